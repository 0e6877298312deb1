"""Loading or compiling the kernels that a problem needs, by short searches on a toy problem."""

from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path

import numpy as np

from mtsp.algorithms.eax.generations import Generations
from mtsp.algorithms.eax.initial_tour import initial_tour
from mtsp.algorithms.eax.mating import Matings, new_mating_arrays, offspring_of
from mtsp.algorithms.eax.population import Softness, forget, new_population, relink
from mtsp.algorithms.lns.annealer import Annealer
from mtsp.algorithms.lns.incumbent import add_points, new_archive, points_in
from mtsp.algorithms.lns.neighbours import with_far_neighbours, with_timely_neighbours
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.start import first_walk
from mtsp.kernels.cache import compiling
from mtsp.kernels.rules import rules_of
from mtsp.kernels.space import REAL
from mtsp.kernels.translate import space_of
from mtsp.model.instance import Instance
from mtsp.model.problem import Problem
from mtsp.support.processes import side_by_side

_FOLDER = Path(__file__).parent


@cache
def warm_up(case: str, *, by_formula: bool, breeds: bool) -> None:
    """`case` is "plain", "variant" or "timed"."""
    toy = _toy_problem(case)
    name = f"{case}-formula" if by_formula else case
    jobs = [partial(job, toy, by_formula) for job in (_anneal, _k_opt, _set_up)]
    folders = [_FOLDER]
    if breeds:
        jobs.append(partial(_cross, toy))
        folders.append(_FOLDER.with_name("eax"))
    with ExitStack() as stack:
        are_cold = [stack.enter_context(compiling(folder, name)) for folder in folders]
        side_by_side(jobs, is_cold=any(are_cold))


def _toy_problem(case: str) -> Problem:
    points = [(i, i * i % 7) for i in range(14)]
    instance = Instance.from_coordinates(points, windows=[(0, 999)] * 14 if case == "timed" else None)
    return Problem(instance, 1, open=case != "plain")


def _annealer(toy: Problem, by_formula: bool) -> Annealer:
    space = space_of(toy)
    if by_formula:
        space = space._replace(kind=REAL, points=np.zeros((len(space.matrix), 3)))
    walk = np.append(np.arange(len(toy.instance)), 0).astype(np.uint32)
    return Annealer(toy, space, LnsParameters(), walk, np.zeros(1, np.uint64), np.zeros(1, np.uint8))


def _anneal(toy: Problem, by_formula: bool) -> None:
    annealer = _annealer(toy, by_formula)
    annealer.run(1)
    annealer.choose_timing(may_defer=True)
    annealer.run(1)


def _k_opt(toy: Problem, by_formula: bool) -> None:
    _annealer(toy, by_formula).k_opt(1)


def _cross(toy: Problem) -> None:
    n = len(toy.instance)
    rules = rules_of(toy)
    space = space_of(toy)
    population = new_population(space, rules, [np.array([*range(n), 0])] * 2)
    arrays = new_mating_arrays(space, rules)

    def mate(matings: Matings, dropped: np.ndarray) -> np.ndarray:
        forget(space, population, dropped)
        offspring = offspring_of(space, population, arrays, matings, np.zeros(1, np.uint8))
        relink(population, offspring.changes)
        return offspring.counts

    generations = Generations(space, population, Softness(np.inf), np.inf)
    generations.breed(mate, np.random.default_rng(0), 2)
    generations.fittest(np.inf)


def _set_up(toy: Problem, by_formula: bool) -> None:
    """The small kernels."""
    space = space_of(toy)
    alarm = np.zeros(1, np.uint8)
    first_walk(toy, space, alarm)
    initial_tour(space, np.random.default_rng(0), alarm)
    with_far_neighbours(space, alarm)
    with_timely_neighbours(toy, space, alarm)
    annealer = _annealer(toy, by_formula)
    annealer.present_walk()
    annealer.soft_cost()
    if toy.features:
        import scipy.optimize  # noqa: F401  (slow, and no part of a run)

        add_points(archive := new_archive(2, 1), points_in(archive), 0.0)
