"""Variation of a two-part chromosome: an order of the cities, and how many each salesman takes."""

from typing import NamedTuple

import numpy as np

from mtsp.kernels.jit import inlined, kernel
from mtsp.kernels.random import below


class Chromosome(NamedTuple):
    order: np.ndarray
    sizes: np.ndarray


class CrossoverArrays(NamedTuple):
    fewest: int  # the bounds on a size
    most: int
    kept: np.ndarray  # per city: it comes from the mother
    segments: np.ndarray  # per salesman: the start and the length of the segment kept


@kernel
def tcx(
    mother: Chromosome, father: Chromosome, child: Chromosome, bench: CrossoverArrays, stream: np.ndarray
) -> None:
    """Each route keeps a segment of the mother's; the other cities are dealt out in the father's order."""
    for city in mother.order:
        bench.kept[city] = False
    first = 0
    for r in range(len(mother.sizes)):
        length = 1 + below(stream, mother.sizes[r])
        start = first + below(stream, mother.sizes[r] - length + 1)
        bench.segments[r, 0] = start
        bench.segments[r, 1] = length
        for city in mother.order[start : start + length]:
            bench.kept[city] = True
        first += mother.sizes[r]
    _draw_sizes(child.sizes, len(child.order), bench, stream)
    written = read = 0
    for r in range(len(child.sizes)):
        for k in range(child.sizes[r]):
            if k < bench.segments[r, 1]:
                child.order[written] = mother.order[bench.segments[r, 0] + k]
            else:
                while bench.kept[father.order[read]]:
                    read += 1
                child.order[written] = father.order[read]
                read += 1
            written += 1


@inlined
def _draw_sizes(sizes: np.ndarray, cities: int, bench: CrossoverArrays, stream: np.ndarray) -> None:
    """A random share of the other cities for each salesman, such that all can stay within the bounds."""
    spare = cities
    room = 0
    for r in range(len(sizes)):
        sizes[r] = max(bench.fewest, bench.segments[r, 1])
        spare -= sizes[r]
        room += bench.most - sizes[r]
    for r in range(len(sizes)):
        room -= bench.most - sizes[r]
        low = max(0, spare - room)
        high = min(spare, bench.most - sizes[r])
        extra = low + below(stream, high - low + 1)
        sizes[r] += extra
        spare -= extra


@kernel
def mutate(child: Chromosome, bench: CrossoverArrays, stream: np.ndarray) -> None:
    """Swap two cities, reverse a stretch, move a city, or pass one place to another salesman."""
    order, sizes = child
    a = below(stream, len(order))
    b = below(stream, len(order))
    kind = below(stream, 4)
    if kind == 0:
        order[a], order[b] = order[b], order[a]
    elif kind == 1:
        for k in range((abs(a - b) + 1) // 2):
            i = min(a, b) + k
            j = max(a, b) - k
            order[i], order[j] = order[j], order[i]
    else:
        step = 1 if b > a else -1
        for k in range(a, b, step):
            order[k], order[k + step] = order[k + step], order[k]
        giver = _salesman_at(sizes, a)
        taker = _salesman_at(sizes, b)
        if kind == 3 and sizes[giver] > bench.fewest and sizes[taker] < bench.most:
            sizes[giver] -= 1
            sizes[taker] += 1


@inlined
def _salesman_at(sizes: np.ndarray, index: int) -> int:
    r = 0
    while index >= sizes[r]:
        index -= sizes[r]
        r += 1
    return r
