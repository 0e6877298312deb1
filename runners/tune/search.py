"""Rounds of new configurations against the best so far, and then a final."""

import math
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from runners.tune.candidates import Block, Candidate, Candidates, blocks_of, propose
from runners.tune.space import Space

FINAL_SHARE = 0.2  # of the runs
ELITE = 3
FINALISTS = 6
IDLE_ROUNDS = 3  # with nothing new to run, after which the space counts as used up
CONFIDENCE = 0.95  # one-sided, that a configuration is worse than the leader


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


# One race: all run on the same blocks, the worse are dropped, and the rest get twice as many.


def race(
    pool: Candidates,
    candidates: list[Candidate],
    blocks: list[Block],
    first: int,
    limit: int,
    elite: list[Candidate],
) -> list[Candidate]:
    """Those that did not fail, the best first. The study's runs stay within `limit`.

    As in irace, the `elite` are not dropped before the others have had as many runs as they.
    """
    alive = [candidate for candidate in candidates if not candidate.error]
    depth = 0
    proven = {candidate: len(candidate.costs) for candidate in elite}
    dropped: list[Candidate] = []
    while alive and (deeper := _affordable(pool, alive, blocks[: max(first, 2 * depth)], limit)) > depth:
        depth = deeper
        pool.run(alive, blocks[:depth])
        safe = [candidate for candidate in alive if proven.get(candidate, 0) > depth]
        alive, losers = _judge(
            pool, [candidate for candidate in alive if not candidate.error], blocks[:depth], safe
        )
        dropped = losers + dropped
        if len(alive) == 1:
            break
    return alive + dropped if depth else []


def _affordable(pool: Candidates, alive: list[Candidate], blocks: list[Block], limit: int) -> int:
    depths = range(1, len(blocks) + 1)
    return bisect_right(depths, limit - pool.used, key=lambda depth: pool.price(alive, blocks[:depth]))


def _judge(
    pool: Candidates, alive: list[Candidate], blocks: list[Block], safe: list[Candidate]
) -> tuple[list[Candidate], list[Candidate]]:
    """Those that go on, and the others. Half go on at most, and none that is clearly behind the leader."""
    if not alive:
        return [], []
    gaps = np.array([pool.gaps(candidate, blocks) for candidate in alive])
    order = np.argsort(gaps.mean(axis=1), kind="stable")
    ranked = [alive[row] for row in order]
    gaps = gaps[order]
    behind = gaps.mean(axis=1) - gaps[0].mean()
    margin = _margin(gaps[: max(2, len(gaps) // 2)])
    close = [
        candidate
        for candidate, lag in zip(ranked, behind, strict=True)
        if lag <= margin and candidate not in safe
    ]
    going = {*safe, *close[: max(2 - len(safe), math.ceil((len(alive) - len(safe)) / 2))]}
    return [own for own in ranked if own in going], [own for own in ranked if own not in going]


def _margin(gaps: np.ndarray) -> float:
    """The least significant difference of two rows' means, in an analysis of variance with blocks."""
    rows, blocks = gaps.shape
    if (freedom := (rows - 1) * (blocks - 1)) < 1:
        return math.inf
    residuals = gaps - gaps.mean(axis=0) - gaps.mean(axis=1, keepdims=True) + gaps.mean()
    return stdtrit(freedom, CONFIDENCE) * math.sqrt(2 * (residuals**2).sum() / freedom / blocks)
