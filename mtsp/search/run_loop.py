"""The one loop that runs every algorithm: it owns the budget, stop requests, checkpoints and the trace."""

from typing import Any, NamedTuple

import numpy as np

from mtsp.errors import Interrupted
from mtsp.search.budget import Clock, reaches
from mtsp.search.chain_search import ChainSearch
from mtsp.search.checkpoint import (
    BadCheckpoint,
    CheckpointStore,
    State,
    prefixed,
    restore_generator,
    state_of_generator,
    under,
)
from mtsp.search.stepping import Stepper

SLICE_SECONDS = 0.02
TEAM_SLICE_SECONDS = 0.1  # under a counted budget; a team waits for its slowest member after each slice
TRACE_STEP = 20  # the trace is sampled whenever the iterations have grown by a twentieth
TARGET_BITS = 7  # a run passes its target by at most 1/64 of its iterations; each look makes a team wait
WORTH_SAVING = 1.0  # seconds; a stop request abandons a younger run


class Point(NamedTuple):
    """One point of the trace."""

    iteration: int
    seconds: float
    cost: float
    evaluations: int


class RunLoop:
    """Advances in slices. Samples fall on fixed iterations, so the trace does not depend on the slices."""

    def __init__(
        self, stepper: Stepper, rng: np.random.Generator, clock: Clock, checkpoints: CheckpointStore | None
    ) -> None:
        self._stepper = stepper
        self._search = stepper.search
        self._rng = rng
        self._clock = clock
        self._checkpoints = checkpoints
        self._done = 0
        self._sample_at = 1
        self._points = [self._point()]
        self.knows_effort = True  # unless it goes on from the checkpoint of a release that did not count it
        if checkpoints and checkpoints.state is not None:
            self._load(checkpoints.state)
        self._saved_at = clock.elapsed
        self._patience = 0.0

    def advance(self) -> list[Point]:
        clock = self._clock
        is_counted = clock.budget.iterations or clock.budget.evaluations
        slice_seconds = TEAM_SLICE_SECONDS if is_counted and clock.members > 1 else SLICE_SECONDS
        size = 1
        limit = 2**62 if clock.budget.iterations is None else clock.budget.iterations
        is_at_target = not self._done and self._has_reached_target()
        while self._done < limit and not (is_at_target or self._search.finished or clock.expired):
            began = clock.elapsed
            stage = self._stage_began()
            look_at = self._next_look()
            done = self._stepper.advance(min(size, min(self._sample_at, look_at, limit) - self._done))
            self._trace_noted_costs()
            self._done += done
            now = clock.elapsed
            aim = min(slice_seconds, clock.remaining / 2)
            size = max(1, min(4 * size, int(aim * done / max(now - began, 1e-9))))
            is_sample = self._done >= self._sample_at or self._stage_began() != stage
            if is_sample:
                self._sample_at = self._done + 1 + (self._done - self._stage_began()) // TRACE_STEP
                if (point := self._point()).cost < self._points[-1].cost:
                    self._add(point)
            if is_sample or self._done >= look_at or not done or not is_counted:
                is_at_target = self._has_reached_target()
            if (
                self._checkpoints
                and now >= min(WORTH_SAVING, self._checkpoints.interval)
                and self._done < limit
                and not is_at_target
            ):
                self._save_if_due(self._checkpoints, now - began)
        self._add(self._point())
        return self._points

    def _trace_noted_costs(self) -> None:
        for seconds, cost in self._clock.noted:
            if cost < self._points[-1].cost:
                self._points.append(Point(self._done, seconds, cost, self._clock.evaluations.count))
        self._clock.noted.clear()

    def _next_look(self) -> int:
        """The next iteration at which the cost is compared with the target.

        It follows from the iterations done alone, so a run ends at the same one whatever its slices, its team
        and its checkpoints were.
        """
        if self._clock.budget.target is None:
            return 2**62
        step = 2 ** max(0, int(self._done).bit_length() - TARGET_BITS)
        return (self._done // step + 1) * step

    def _has_reached_target(self) -> bool:
        target = self._clock.budget.target
        return target is not None and reaches(self._stepper.best_cost(), target)

    def _stage_began(self) -> int:
        """Each stage of a chain is sampled as densely as a run of its own."""
        return self._search.stage_began if isinstance(self._search, ChainSearch) else 0

    def _point(self) -> Point:
        cost = self._stepper.best_cost()  # first, since islands learn each other's evaluations with it
        return Point(self._done, self._clock.elapsed, cost, self._clock.evaluations.count)

    def _add(self, point: Point) -> None:
        if self._points[-1].iteration == point.iteration:
            self._points.pop()
        self._points.append(point)

    def _save_if_due(self, checkpoints: CheckpointStore, slice_seconds: float) -> None:
        """Only between slices, and never after the alarm, which may have cut an iteration short."""
        clock = self._clock
        if 4 * slice_seconds + 5 > self._patience:
            self._patience = 8 * slice_seconds + 6
            checkpoints.expect(self._patience)
        clock.can_pause = True
        pausing = clock.pausing
        if not (pausing or clock.elapsed - self._saved_at >= checkpoints.interval):
            return
        own = self._search.save_state()
        if own is not None and not clock.expired and not self._search.finished:
            progress: dict[str, Any] = {
                "done": (self._done, self._sample_at),
                "points": [point[:3] for point in self._points],
                "seconds": clock.elapsed,
            }
            if self.knows_effort:
                progress["cpu_seconds"] = clock.cpu_seconds
                progress["evaluations"] = [*(p.evaluations for p in self._points), clock.evaluations.count]
            state = {name: np.array(value) for name, value in progress.items()} | prefixed("search", own)
            checkpoints.save(state | {"rng": state_of_generator(self._rng)})
            self._saved_at = clock.elapsed
            if pausing:
                raise Interrupted

    def _load(self, state: State) -> None:
        self.knows_effort = "evaluations" in state
        try:
            self._done, self._sample_at = state["done"].tolist()
            *counts, count = state.get("evaluations", np.zeros(len(state["points"]) + 1, int)).tolist()
            points = zip(state["points"].tolist(), counts, strict=True)
            self._points = [Point(int(at), when, cost, own) for (at, when, cost), own in points]
            self._search.load_state(under("search", state))
            restore_generator(self._rng, state["rng"])
        except (BadCheckpoint, Interrupted):
            raise
        except Exception as error:
            raise BadCheckpoint(f"loading it raised {error!r}") from error
        self._clock.evaluations.count = count
        self._clock.resume(float(state["seconds"]), float(state.get("cpu_seconds", 0)))
