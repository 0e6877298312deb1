"""One step of one particle, on routes that the caller has checked."""

import numpy as np

from mtsp.algorithms.pso.choice import new_choice
from mtsp.algorithms.pso.iteration import iterate
from mtsp.algorithms.pso.relink import new_path
from mtsp.algorithms.pso.swarm import new_swarm
from mtsp.kernels.random import new_stream
from mtsp.kernels.translate import routes_of, space_of, walk_of
from mtsp.kernels.two_opt import new_scratch
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem


def apply_once(
    problem: Problem, routes: Routes, best: Routes, weights: list[float], rng: np.random.Generator
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The particle's position and its pBest afterwards."""
    swarm = new_swarm(problem, 1, new_stream(rng), len(weights), np.array(list(map(len, routes))))
    swarm.walks[0] = walk_of(problem, routes)
    swarm.lengths[0] = problem.route_lengths(routes)
    swarm.bests[:] = walk_of(problem, best)
    swarm.best_costs[:] = problem.cost(best)
    scratch = new_scratch(len(problem.instance), np.zeros(1, np.uint8))
    iterate(space_of(problem), swarm, new_path(swarm), scratch, new_choice(weights, swarm.walks.shape[1]), 1)
    return routes_of(problem, swarm.walks[0]), routes_of(problem, swarm.bests[0])
