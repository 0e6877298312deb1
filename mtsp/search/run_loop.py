"""The one loop that runs every algorithm: it owns the budget, stop requests and checkpoints."""

import numpy as np

from mtsp.errors import Interrupted
from mtsp.search import global_random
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
from mtsp.search.score import Scorekeeper
from mtsp.search.stepping import Stepper

SLICE_SECONDS = 0.02
TEAM_SLICE_SECONDS = 0.25  # under a counted budget; a team waits for its slowest member after each slice
TRACE_STEP = 20  # the trace is sampled whenever the iterations have grown by a twentieth
DIVERSITY_STEP = 2  # the diversity is recorded whenever the iterations have grown by a half
TARGET_BITS = 7  # a run passes its target by at most 1/64 of its iterations; each look makes a team wait
WORTH_SAVING = 1.0  # seconds; a stop request abandons a younger run


class RunLoop:
    """Advances in slices. Samples fall on fixed iterations, so the trace does not depend on the slices.

    With `has_users_code`, a checkpoint also holds the generators of `random` and `np.random`.
    """

    def __init__(
        self,
        stepper: Stepper,
        score: Scorekeeper,
        rng: np.random.Generator,
        clock: Clock,
        checkpoints: CheckpointStore | None,
        *,
        has_users_code: bool,
    ) -> None:
        self.done = 0
        self._stepper = stepper
        self._search = stepper.search
        self._chain = stepper.search if isinstance(stepper.search, ChainSearch) else None
        self._score = score
        self._rng = rng
        self._clock = clock
        self._checkpoints = checkpoints
        self._has_users_code = has_users_code
        self._sample_at = 1
        self._growth = getattr(self._search, "SAMPLE_GROWTH", 100 // TRACE_STEP)  # in percent
        score.begin_trace(stepper)
        self._diversity_at = 0
        if checkpoints and checkpoints.state is not None:
            self._load(checkpoints.state)
        else:
            self._record_diversity()
        self._saved_at = clock.elapsed
        self._patience = 0.0

    def advance(self) -> None:
        """To the end of the budget, or until the clock is interrupted."""
        clock = self._clock
        is_counted = clock.budget.iterations or clock.budget.evaluations
        slice_seconds = TEAM_SLICE_SECONDS if is_counted and clock.members > 1 else SLICE_SECONDS
        size = 1
        limit = 2**62 if clock.budget.iterations is None else clock.budget.iterations
        is_at_target = not self.done and self._has_reached_target()
        while self.done < limit and not (is_at_target or self._search.finished or clock.expired):
            self._score.ask_if_due(self._stepper)
            began = clock.elapsed
            stage = self._stage_began()
            look_at = self._next_look()
            done = self._stepper.advance(
                min(size, self._sample_at - self.done, min(look_at, limit) - self.done)
            )
            self._score.trace(self._sample_at)
            if clock.interrupted:
                return
            self.done += done
            now = clock.elapsed
            aim = min(slice_seconds, clock.remaining / 2)
            size = max(1, min(4 * size, int(aim * done / max(now - began, 1e-9))))
            is_sample = self.done >= self._sample_at or self._stage_began() != stage
            if is_sample:
                self._sample_at = self.done + 1 + (self.done - self._stage_began()) * self._growth // 100
                self._score.sample(self._stepper, self.done)
                if self.done >= self._diversity_at:
                    self._record_diversity()
            if is_sample or self.done >= look_at or not done or not is_counted:
                is_at_target = self._has_reached_target()
            if (
                self._checkpoints
                and now >= min(WORTH_SAVING, self._checkpoints.interval)
                and self.done < limit
                and not is_at_target
            ):
                self._save_if_due(self._checkpoints, now - began)

    def finish(self) -> None:
        if self._diversity_at != self._next_diversity():
            self._record_diversity()

    def _record_diversity(self) -> None:
        measure = getattr(self._search, "edge_diversity", None)  # the built-in populations have this
        if measure and (diversity := measure()) is not None:
            self._clock.record("diversity", diversity)
        self._diversity_at = self._next_diversity()

    def _next_diversity(self) -> int:
        return self.done + 1 + self.done // DIVERSITY_STEP

    def _next_look(self) -> int:
        """The next iteration at which the cost is compared with the target.

        It follows from the iterations done alone, so a run ends at the same one whatever its slices, its team
        and its checkpoints were.
        """
        if self._clock.budget.target is None:
            return 2**62
        step = 2 ** max(0, int(self.done).bit_length() - TARGET_BITS)
        return (self.done // step + 1) * step

    def _has_reached_target(self) -> bool:
        target = self._clock.budget.target
        return target is not None and reaches(self._stepper.best_cost(), target)

    def _stage_began(self) -> int:
        """Each stage of a chain is sampled as densely as a run of its own."""
        return self._chain.stage_began if self._chain else 0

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
            self._score.trace(self._sample_at)  # islands hand in their improvements as they save
            state = {
                "done": np.array([self.done, self._sample_at]),
                "seconds": np.array(clock.elapsed),
                "cpu_seconds": np.array(clock.cpu_seconds),
                "rng": state_of_generator(self._rng),
                "diversity_at": np.array(self._diversity_at),
                **prefixed("series", clock.series.save_state()),
            }
            if self._has_users_code:
                state |= prefixed("global_random", global_random.save_state())
            checkpoints.save(state | self._score.save_state() | prefixed("search", own))
            self._saved_at = clock.elapsed
            if pausing:
                raise Interrupted

    def _load(self, state: State) -> None:
        try:
            self.done, self._sample_at = state["done"].tolist()
            self._search.load_state(under("search", state))
            self._score.load_state(state)
            self._clock.series.load_state(under("series", state))
            self._diversity_at = int(state.get("diversity_at", 0))
            restore_generator(self._rng, state["rng"])
            if generators := under("global_random", state):
                global_random.load_state(generators)
            self._clock.resume(float(state["seconds"]), float(state["cpu_seconds"]))
        except (BadCheckpoint, Interrupted):
            raise
        except Exception as error:
            raise BadCheckpoint(f"loading it raised {error!r}") from error
