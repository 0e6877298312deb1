"""What a user's operator can ask for, its own parameters, and the readings of GRASP."""

import dataclasses

import numba
import numpy as np
import pytest

import mtsp
from mtsp.algorithms.pso import Hapso
from mtsp.algorithms.pso.search import SwarmSearch
from runners.config.keywords import config_from
from runners.config.schema import GridConfig
from runners.plan import plan_grid

PROBLEM = mtsp.Problem(mtsp.read_instance("eil51"), 3, distance="rounded")
ALONE = {"two_opt": 0, "relink": 0, "swap": 0}


@numba.njit
def follow(walk, d, rng, progress, gbest, pbest, share=0.5, *, steps=2, mode="near", both=True):
    guide = gbest if rng.random() < share + progress and both else pbest
    for _ in range(steps if mode == "near" else 1):
        i = rng.integers(1, len(walk) - 1)
        if walk[i]:
            j = np.flatnonzero(walk == guide[i])[0]
            walk[i], walk[j] = walk[j], walk[i]


@numba.njit
def scribble(walk, d, rng, gbest):
    gbest[1] = 0


def cost_of(walk, d):
    return d[walk[:-1], walk[1:]].sum()


def test_an_operator_sees_its_particle_s_pbest_the_gbest_and_the_share_that_is_spent():
    calls = []

    def shuffle(walk, d, rng, gbest, pbest, progress):
        before = cost_of(walk, d)
        rng.shuffle(walk[1:4])
        calls.append((before, cost_of(walk, d), cost_of(pbest, d), cost_of(gbest, d), progress))
        assert not (gbest.flags.writeable or pbest.flags.writeable)

    mtsp.solve(PROBLEM, "apso", particles=4, iterations=25, operators=shuffle, **ALONE)
    bests = [call[0] for call in calls[:4]]
    for number, (_, after, pbest, gbest, progress) in enumerate(calls):
        assert (pbest, gbest, progress) == (bests[number % 4], min(bests), number / 100)
        bests[number % 4] = min(pbest, after)
    calls.clear()
    mtsp.solve(PROBLEM, "apso", particles=4, evaluations=50, operators=shuffle, **ALONE)
    assert [call[-1] for call in calls] == [count / 50 for count in range(4, 50)]
    calls.clear()
    mtsp.solve(PROBLEM, "apso", seconds=0.3, operators=shuffle, **ALONE)
    shares = [call[-1] for call in calls]
    assert shares == sorted(shares) and 0 < shares[-1] <= 1


@pytest.mark.parametrize(
    "values", [{}, {"follow__share": 0, "follow__steps": 7.0, "follow__both": False, "follow__mode": "far"}]
)
@pytest.mark.parametrize("budget", [{"iterations": 120}, {"evaluations": 4003}])
def test_compiled_and_plain_operators_agree_on_any_number_of_workers(values, budget):
    results = [
        mtsp.solve(PROBLEM, "island_apso", operators=operator, workers=workers, **budget, **values)
        for operator, workers in ((follow, 1), (follow, 3), (follow.py_func, 2))
    ]
    assert len({(str(own.routes), own.details["follow_improvements"].item()) for own in results}) == 1


def test_parameters_and_weights_reach_the_operator_however_they_are_given():
    def routes(algorithm, **parameters):
        return str(mtsp.solve(PROBLEM, algorithm, iterations=60, **parameters).details)

    made = Hapso(operators=follow, follow__share=0.1, follow__weight=3)
    assert routes(made) == routes("hapso", operators={follow: 3}, follow__share=0.1)
    assert routes(made) == routes(dataclasses.replace(made, alpha=0.4))
    assert routes(made) != routes("hapso", operators={follow: 3})
    chain = mtsp.Chain(["hapso"], hapso__operators=follow, hapso__follow__weight=0)
    assert mtsp.solve(PROBLEM, chain, iterations=9).details["hapso__follow_uses"] == 0


def test_a_grid_sweeps_them_and_an_unset_one_is_no_part_of_the_id():
    def parameters(**given):
        config = config_from(
            {"instances": ["eil51"], "m": 2, "algorithms": ["hapso"], "algorithm": {"hapso": given}}
        )
        return [job.spec.parameters for job in plan_grid(GridConfig.parse(config))]

    plain = {"particles": 50, "alpha": 0.4, "operators": f"{__name__}.follow"}
    assert parameters(operators=plain["operators"]) == [plain]
    assert parameters(operators=plain["operators"], follow__share=[1, 1.0, 0.2]) == [
        plain | {"follow__share": share} for share in (1.0, 0.2)
    ]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"operators": follow, "follow__shar": 1}, "Did you mean 'follow__share'"),
        ({"operators": follow, "follow__gbest": 1}, "follow__gbest"),
        ({"operators": follow, "follow__share": "high"}, "like its default"),
        ({"operators": follow, "follow__weight": -1}, "follow__weight must be"),
        ({"follow__share": 1}, "operators is not set"),
        ({"operators": lambda walk, d, rng, g_best: None}, "has no default"),
        ({"operators": scribble}, "numba cannot compile scribble"),
        ({"grasp_runs": 51}, "grasp_runs must be"),
        ({"grasp_iterations": 0}, "grasp_iterations must be"),
        ({"grasp_runs": 1, "initial": lambda d, rng: None}, "takes the place of GRASP"),
    ],
)
def test_a_wrong_parameter_is_named(parameters, message):
    with pytest.raises(mtsp.InputError, match=message):
        mtsp.solve(PROBLEM, "hapso", iterations=2, **parameters)


def first_walks(problem, seed, **parameters):
    with mtsp.Clock(mtsp.Budget(0)) as clock:
        algorithm = Hapso(**parameters)
        algorithm.prepare(problem)
        search: SwarmSearch = algorithm.start(problem, np.random.default_rng(seed), clock)
        return search.save_state()["walks"], clock.evaluations.count


@pytest.mark.parametrize("seed", range(5))
def test_a_grasp_returns_the_shortest_of_its_tours_and_the_particles_share_them(seed):
    singles, _ = first_walks(PROBLEM, seed, particles=12)
    lengths = np.array([cost_of(np.pad(walk[walk > 0], 1), PROBLEM.matrix) for walk in singles])
    best = [4 * run + lengths[4 * run : 4 * run + 4].argmin() for run in range(3)]
    walks, evaluations = first_walks(PROBLEM, seed, particles=7, grasp_runs=3, grasp_iterations=4)
    assert np.array_equal(walks, singles[[best[particle % 3] for particle in range(7)]]) and evaluations == 12
    assert np.array_equal(first_walks(PROBLEM, seed, particles=12, grasp_runs=12)[0], singles)


@pytest.mark.parametrize("algorithm", ["hapso", "island_hapso"])
@pytest.mark.parametrize("evaluations", [10, 95, 1003])
@pytest.mark.parametrize("settings", [{}, {"depots": [1, 2, 3]}])
def test_the_tours_of_a_grasp_count_towards_the_evaluations(algorithm, evaluations, settings):
    problem = mtsp.Problem(PROBLEM.instance, 3, **settings)
    for grasp in ({"grasp_iterations": 7}, {"grasp_runs": 1}):
        assert mtsp.solve(problem, algorithm, evaluations=evaluations, **grasp).evaluations == evaluations
