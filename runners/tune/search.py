"""Rounds of new configurations against the best so far, and then a final."""

import math
from collections.abc import Iterator

import numpy as np

from runners.tune.candidates import Block, Candidate, Candidates, blocks_of
from runners.tune.proposals import propose
from runners.tune.race import race
from runners.tune.space import Space

FINAL_SHARE = 0.2  # of the runs
ELITE = 3
FINALISTS = 6
IDLE_ROUNDS = 3  # with nothing new to run, after which the space counts as used up


def search(pool: Candidates, space: Space, cells: int, runs: int, seed: int) -> Iterator[list[Candidate]]:
    """The ranking after each round, the best first, and last that of the final. It is empty if all failed."""
    rng = np.random.default_rng(seed)
    limit = runs - round(FINAL_SHARE * runs)
    scale = runs ** (1 / 3)
    first = max(2, round(scale / 5))  # runs before anyone is dropped
    batch = max(4, round(0.8 * math.sqrt(runs) / first))
    blocks = blocks_of(cells, runs)
    leaders: list[Candidate] = []
    idle = 0
    while idle < IDLE_ROUNDS and (room := (limit - pool.used) // first - len(leaders) - 1) > 1:
        before = pool.used
        known = [candidate.values for candidate in ranking(pool, leaders)]
        new = list(map(pool.enter, propose(space, known, min(batch, room), int(rng.integers(2**31)))))
        depth = round(scale * (0.85 + 1.7 * pool.used / limit))  # later races must tell closer rivals apart
        candidates = list(dict.fromkeys([*leaders, pool.defaults, *new]))
        leaders = race(pool, candidates, _shuffled(blocks[:depth], rng), first, limit, leaders)[:ELITE]
        idle = idle + 1 if pool.used == before else 0
        yield ranking(pool, leaders)
    finalists = [pool.defaults, *ranking(pool, leaders)[:FINALISTS]]
    depth = max(len(own.costs) for own in finalists)
    depth = max(1, min(depth, (runs - pool.used) // (2 * len(finalists))))
    final = race(pool, list(dict.fromkeys(finalists)), blocks, depth, runs, [])
    yield ranking(pool, final[:1])


def ranking(pool: Candidates, leaders: list[Candidate]) -> list[Candidate]:
    """The leaders, then the others by how far behind they may well be, and last those that failed."""
    behind = pool.behind(leaders)
    spread = float(np.mean([behind[leader].std() for leader in leaders])) if leaders else 0.0

    def place(candidate: Candidate) -> tuple[bool, float]:
        if candidate.error or candidate not in behind:
            return True, math.inf
        return False, behind[candidate].mean() + spread / math.sqrt(len(candidate.costs))

    return [*leaders, *sorted((own for own in pool.candidates if own not in leaders), key=place)]


def _shuffled(blocks: list[Block], rng: np.random.Generator) -> list[Block]:
    """So that no cell always judges first. Within a cell the runs keep their order."""
    return sorted(blocks, key=lambda block: (block.run, rng.random()))
