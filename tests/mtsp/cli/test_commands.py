import json

import pytest

from tests.support.commands import run

TOWNS = """name,lat,lon
Ankara,39.93,32.86
Konya,37.87,32.49
İzmir,38.42,27.14
$Van$,38.49,43.38
Muş,38.73,41.49
"""
SQUARE = "name,x,y\nA,0,0\nB b,3,0\nC,3,4\nD,0,4\n"


def test_solve_prints_json_that_check_accepts(save, tmp_path):
    towns = save(TOWNS)
    options = [
        "-m",
        2,
        "--depot",
        "Konya",
        "--objective",
        "minmax",
        "--iterations",
        2000,
        "--plot",
        tmp_path / "map.png",
    ]
    text = run("mtsp", "solve", towns, *options, "--json", stderr=None)
    solved = json.loads(text)
    assert sorted(map(sorted, solved["routes"])) == [[0, 2], [3, 4]]
    assert sorted(map(sorted, solved["route_names"])) == [["$Van$", "Muş"], ["Ankara", "İzmir"]]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    checked = json.loads(run("mtsp", "check", towns, save(text, "routes.json"), "--json"))
    assert (checked["valid"], checked["cost"]) == (True, solved["cost"])


def test_the_summary_uses_the_file_s_names_on_any_terminal(save):
    output = run(
        "mtsp",
        "solve",
        save(TOWNS),
        "-m",
        4,
        "--algorithm",
        "hapso",
        "--set",
        "alpha=0.2",
        env={"PYTHONIOENCODING": "ascii"},
    )
    assert "Ankara -> Konya -> Ankara" in output and "Total length" in output


@pytest.mark.parametrize(
    "solution",
    [
        "2 3\n4\n",
        "Route #1: 1 2 3 1\nRoute #2: 1 4 1\nCost 20\n",
        "A -> B b -> C -> A\nD\n",
        "[[1, 2], [3]]",
        "TOUR_SECTION\n1 2 3 -1\n1 4 -1\n-1\nEOF\n",
        "DIMENSION: 5\nTOUR_SECTION\n3\n5\n4\n1\n2\n-1\n",
    ],
)
def test_check_reads_each_form_of_solution(save, solution):
    assert "Valid. Total length: 20\n" in run("mtsp", "check", save(SQUARE), save(solution, "routes.txt"))


def test_check_tells_an_invalid_solution_from_an_unreadable_one(save):
    square = save(SQUARE)
    assert "D (position 3) is never visited" in run("mtsp", "check", square, save("2\n3\n", "r"), code=1)
    assert "max_cities is 2" in run(
        "mtsp", "check", square, save("2 3 4\n2\n", "r"), "--max-cities", "paper", code=1
    )
    assert "Invalid" in run("mtsp", "check", square, save("2\n3\n4\n2\n", "r"), code=1)
    assert "r, line 2: unknown city" in run("mtsp", "check", square, save("2 3\n9\n", "r"), code=2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere.tsp", "-m", 2], "is not a file"),
        (["berlin52", "-m", 52], "from 1 to 51"),
        (["berlin52", "-m", 2, "--algorithm", "hpso"], "Did you mean 'hapso'"),
        (["berlin52", "-m", 2, "--set", "heat=1"], "Valid choices: cold, front_size, hot"),
        (["berlin52", "-m", 2, "--seconds", -1], "seconds must be"),
        (["berlin52", "-m", 2, "--plot", "no/such/folder.png"], "cannot write"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(arguments, cause):
    output = run("mtsp", "solve", *arguments, code=2)
    assert cause in output and output.count("\n") == 1
