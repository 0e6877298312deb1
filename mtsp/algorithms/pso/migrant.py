"""How another swarm's gBest enters this one."""

import numpy as np

from mtsp.algorithms.pso.swarm import Swarm, remember, span
from mtsp.kernels.jit import entry
from mtsp.kernels.space import Space
from mtsp.kernels.walks import copy, objective, path_length


@entry
def settle(space: Space, swarm: Swarm, walk: np.ndarray, particles: np.ndarray) -> None:
    """Make `walk` the position and the pBest of these particles. gBest alone would steer none of them."""
    for particle in particles:
        copy(walk, swarm.walks[particle])
        lengths = swarm.lengths[particle]
        for r in range(len(lengths)):
            lengths[r] = path_length(space, swarm.walks[particle][span(swarm, r)])
            swarm.settled[particle, r] = False
        swarm.best_costs[particle] = np.inf
        remember(swarm, particle, walk, objective(lengths, swarm.minmax), space.tolerance)
