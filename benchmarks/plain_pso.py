"""APSO and HAPSO written the obvious way: the full cost after each step and a full-scan 2-opt.

The tests' oracle and the benchmark's baseline. It shares only the random stream and the route sizes with
the product, which on whole-number distances must give the very same routes.
"""

import numpy as np
from numba import njit

from mtsp.algorithms.pso.swarm import route_sizes
from mtsp.kernels.random import below, new_stream, shuffle


@njit
def cost(d, walk, minmax):
    total = longest = length = 0.0
    for i in range(1, len(walk)):
        length += d[walk[i - 1], walk[i]]
        if walk[i] == 0:
            total = total + length
            longest = max(longest, length)
            length = 0.0
    return longest if minmax else total


@njit
def two_opt(d, route):
    improved = True
    while improved:
        improved = False
        for i in range(len(route) - 3):
            for j in range(i + 2, len(route) - 1):
                a = route[i]
                b = route[i + 1]
                c = route[j]
                e = route[j + 1]
                if d[a, c] + d[b, e] < d[a, b] + d[c, e] - 1e-9:
                    route[i + 1 : j + 1] = route[i + 1 : j + 1][::-1].copy()
                    improved = True


@njit
def grasp(d, tour, alpha, stream):
    for step in range(1, len(tour) - 1):
        costs = d[tour[step - 1]][tour[step:-1]]
        shortlist = np.flatnonzero(costs <= costs.min() + alpha * (costs.max() - costs.min()))
        chosen = step + shortlist[below(stream, len(shortlist))]
        tour[step], tour[chosen] = tour[chosen], tour[step]
    two_opt(d, tour)


@njit
def relink_steps(walk, target):
    """Turn `walk` into `target`, pausing after each step."""
    for i in range(len(walk)):
        j = i
        same_route = True
        while walk[j] != target[i]:
            same_route = same_route and walk[j] != 0
            j += 1
        while j > i:
            k = j - 1 if same_route else i
            walk[k], walk[j] = walk[j], walk[k]
            j = k
            yield i


@njit
def swap(walk, depots, stream):
    m = len(depots) - 1
    first = below(stream, m)
    second = (first + 1 + below(stream, m - 1)) % m
    i = depots[first] + 1 + below(stream, depots[first + 1] - depots[first] - 1)
    j = depots[second] + 1 + below(stream, depots[second + 1] - depots[second] - 1)
    walk[i], walk[j] = walk[j], walk[i]


@njit
def pso(d, depots, minmax, particles, iterations, alpha, stream):
    walks = np.zeros((particles, depots[-1] + 1), np.int64)
    bests = np.zeros((particles + 1, depots[-1] + 1), np.int64)
    best_costs = np.full(particles + 1, np.inf)

    def remember(particle, walk):
        value = cost(d, walk, minmax)
        for row in (particle, particles):
            if value < best_costs[row] - 1e-9:
                best_costs[row] = value
                bests[row] = walk

    for particle in range(particles):
        tour = np.arange(len(d) + 1) % len(d)
        if alpha < 0:
            shuffle(stream, tour[1:-1])
        else:
            grasp(d, tour, alpha, stream)
        for r in range(len(depots) - 1):
            walks[particle, depots[r] + 1 : depots[r + 1]] = tour[depots[r] + 1 - r : depots[r + 1] - r]
        remember(particle, walks[particle])

    for _ in range(iterations):
        for particle in range(particles):
            walk = walks[particle]
            operator = below(stream, 3)
            if operator == 0:
                for r in range(len(depots) - 1):
                    two_opt(d, walk[depots[r] : depots[r + 1] + 1])
            elif operator == 1:
                step = walk.copy()
                target = bests[particle].copy()
                for _ in relink_steps(step, target):
                    remember(particle, step)
            elif len(depots) > 2:
                swap(walk, depots, stream)
            remember(particle, walk)
    return bests[-1]


def solve(problem, algorithm, seed, iterations=2000, particles=50):
    """The routes of one run. The depot must be the first city."""
    depots = np.concatenate([[0], np.cumsum(route_sizes(problem) + 1)])
    alpha = 0.4 if algorithm == "hapso" else -1.0
    stream = new_stream(np.random.default_rng(seed))
    walk = pso(problem.matrix, depots, problem.objective == "minmax", particles, iterations, alpha, stream)
    return [route[1:].tolist() for route in np.split(walk, depots[1:])[:-1]]
