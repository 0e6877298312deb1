"""The edges that a better solution may use, as the variables of a two-index model in layers.

A layer holds the routes of one depot, or that of one salesman where a route's own length matters.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from mtsp.bounds.lp import EdgeLp
from mtsp.bounds.relaxation import Relaxation
from mtsp.kernels.translate import is_minmax
from mtsp.model.problem import Problem
from mtsp.model.tolerances import exceeds

DEPOT = -1
MOST_VARIABLES = 200_000  # past this the model is not built, and the program's bound stands


class Network(NamedTuple):
    """Cities are numbered as in the relaxation. Without `directed`, DEPOT is never a head."""

    relaxation: Relaxation
    directed: bool
    salesmen: list[list[int]]  # of each layer
    layers: np.ndarray  # this and the rest per edge
    tails: np.ndarray
    heads: np.ndarray
    lengths: np.ndarray

    @property
    def undirected(self) -> tuple[np.ndarray, np.ndarray]:
        return np.minimum(self.tails, self.heads), np.maximum(self.tails, self.heads)


class Cycle(NamedTuple):
    """A route, or a loop that misses the depot."""

    cities: list[int]
    edges: list[int]
    is_route: bool


def build_network(relaxation: Relaxation, program: EdgeLp, cutoff: float) -> Network | None:
    problem = relaxation.problem
    n = len(relaxation.cities)
    directed = problem.open or not problem.instance.symmetric or "windows" in problem.features
    apart = is_minmax(problem) or problem.max_length is not None
    at_homes = [[s for s in range(problem.m) if problem.depots[s] == home] for home in problem.homes]
    salesmen = [[s] for s in range(problem.m)] if apart else at_homes
    total = cutoff * (relaxation.routes[1] if is_minmax(problem) else 1)
    useful = program.bound + program.reduced <= total * (1 + 1e-9)
    if useful.sum() * len(salesmen) * (1 + directed) > MOST_VARIABLES:
        return None
    starts = np.flatnonzero(useful[:n])
    ends = np.flatnonzero(useful[n : 2 * n])
    tails, heads = (own[2 * n :][useful[2 * n :]] for own in (program.tails, program.heads))
    if directed:
        tails, heads = np.r_[tails, heads, ends], np.r_[heads, tails, np.full(len(ends), DEPOT)]
    tails = np.r_[np.full(len(starts), DEPOT), tails]
    heads = np.r_[starts, heads]
    parts = []
    for layer, own in enumerate(salesmen):
        positions = np.append(relaxation.cities, problem.depots[own[0]])
        lengths = np.where(
            problem.open & (heads == DEPOT), 0, problem.matrix[positions[tails], positions[heads]]
        )
        kept = np.isfinite(lengths) & (lengths <= cutoff) & _in_time(problem, positions, tails, heads)
        parts.append((np.full(kept.sum(), layer), tails[kept], heads[kept], lengths[kept]))
    return Network(relaxation, directed, salesmen, *map(np.concatenate, zip(*parts, strict=True)))


def _in_time(problem: Problem, positions: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    windows = problem.instance.windows
    service = problem.instance.service
    a = positions[tails]
    b = positions[heads]
    if windows is None:
        return np.ones(len(tails), bool)
    arrivals = (
        windows[a, 0] + (0 if service is None else service[a] * (tails != DEPOT)) + problem.matrix[a, b]
    )
    return ~exceeds(arrivals, windows[b, 1]) | (heads == DEPOT)


def cycles_of(tails: np.ndarray, heads: np.ndarray, counts: np.ndarray, *, directed: bool) -> list[Cycle]:
    """Of a whole-number solution that gives each city two edges. The routes come first."""
    left = Counter({edge: int(counts[edge]) for edge in np.flatnonzero(counts).tolist()})
    onward = defaultdict(list)
    for edge in left:
        onward[int(tails[edge])].append((edge, int(heads[edge])))
        if not directed:
            onward[int(heads[edge])].append((edge, int(tails[edge])))
    cycles = []
    for first in sorted(onward):
        while any(left[edge] for edge, _ in onward[first]):
            stops = [first]
            edges = list[int]()
            while len(stops) == 1 or stops[-1] != first:
                edge, stop = next(step for step in onward[stops[-1]] if left[step[0]])
                left[edge] -= 1
                stops = [*stops, stop]
                edges = [*edges, edge]
            cycles.append(Cycle([stop for stop in stops[1:] if stop != DEPOT], edges, first == DEPOT))
    return cycles
