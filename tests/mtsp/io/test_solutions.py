"""Other solvers' files of routes."""

import mtsp
from mtsp.io.solutions import stated_settings
from mtsp.io.text import read_text

MILS = """The instance is: results/square_2_7.txt
The number of customer: 4  and the number of salesmen is: 2
The objective is:\x20
12.5
The running time is:\x20
3
Route 0: 0-1-0
Route 1: 0-3-2-0
"""


def test_a_solution_of_mils_gives_its_routes_and_the_cost_that_it_states(tmp_path):
    (path := tmp_path / "square_2_7.txt").write_text(MILS)
    square = mtsp.Instance.from_coordinates([(0, 0), (0, 3), (4, 3), (4, 0)])
    assert mtsp.read_routes(path, square) == [[1], [3, 2]]
    assert stated_settings(read_text(path)) == {"cost": 12.5}
