"""A rival program's solutions are stamped and checked as it prints them."""

import sys

import pytest

import mtsp
from tests.support.commands import PATIENCE

# On a line, the first two cost 14 and 12. The third has a route of three cities, which breaks the cap.
LINE = mtsp.Problem(mtsp.Instance.from_coordinates([(x, 0) for x in range(5)]), 2, max_cities=2)
POOR, FAIR, INVALID = "2 5\\n3 4", "2 3\\n4 5", "2\\n3 4 5"


def rival(save, body, arguments=""):
    script = save(f"import sys, time\n{body}", "rival.py")
    return mtsp.External(f"{sys.executable} {script} {arguments}")


@pytest.mark.parametrize(
    "write", ["print('{}')", "open(sys.argv[1], 'w').write('{}\\n')", "open(sys.argv[1], 'a').write('{}\\n')"]
)
def test_each_improvement_is_a_point_of_the_trace_and_the_best_counts(save, write):
    body = "\ntime.sleep(0.5)\n".join(map(write.format, (POOR, INVALID, FAIR, POOR)))
    result = mtsp.solve(LINE, rival(save, body, "{output}" if "open" in write else ""))
    assert result.trace.cost.tolist() == [14, 12, 12] and result.routes == [[1, 2], [3, 4]]
    assert result.trace.seconds[0] < result.trace.seconds[1] < result.seconds
    assert result.details["invalid_solutions"].tolist() == [1]


def test_routes_of_two_solutions_are_never_joined(save):
    """Each has one route in a poor order. The two good routes, which are printed in a row, would cost 18."""
    longer = mtsp.Problem(mtsp.Instance.from_coordinates([(x, 0) for x in range(7)]), 2)
    assert mtsp.solve(longer, rival(save, "print('3 2 4\\n5 6 7\\n2 3 4\\n6 5 7')")).cost == 20


def test_a_solution_that_the_budget_cuts_short_leaves_the_one_before(save):
    body = f"print('{POOR}\\n2 3')\ntime.sleep({PATIENCE})"
    assert mtsp.solve(LINE, rival(save, body), seconds=1.5).cost == 14


def test_a_target_ends_the_program_also_in_a_chain(save):
    program = rival(save, f"print('{POOR}\\n{FAIR}')\ntime.sleep({PATIENCE})\nsys.exit(1)")
    for algorithm in (program, mtsp.Chain([program, "lns"])):
        result = mtsp.solve(LINE, algorithm, seconds=9999, target=12)
        assert result.trace.cost.tolist() == [14, 12, 12]


def test_a_budget_in_processor_time_is_passed_on_and_waiting_does_not_spend_it(save):
    body = f"assert sys.argv[1] == '0.3'\ntime.sleep(1.5)\nprint('{FAIR}')"
    program = rival(save, body, "{cpu_seconds}")
    assert mtsp.solve(LINE, program, cpu_seconds=0.3).cost == 12
    assert program.default_budget == mtsp.Budget(cpu_seconds=10)
    with pytest.raises(mtsp.InputError, match="needs a budget in cpu_seconds"):
        mtsp.solve(LINE, program, seconds=1)
