"""One race: all run on the same blocks, the worse are dropped, and the rest get twice as many."""

import math
from bisect import bisect_right

import numpy as np
from scipy.special import stdtrit

from runners.tune.candidates import Block, Candidate, Candidates

CONFIDENCE = 0.95  # one-sided, that a configuration is worse than the leader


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
