"""A study: its plan, the search on the training cells, the test on the others, and the record of both."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from mtsp.search.budget import Budget
from mtsp.support.console import plural
from mtsp.support.files import digest
from runners.config.schema import TuneConfig
from runners.plan import Job
from runners.store.effort import Effort
from runners.store.labels import budget_text
from runners.store.study import VERSION, ConfigurationRecord, Pair, Study
from runners.tune.candidates import Block, Candidate, Candidates, Values, blocks_of
from runners.tune.cells import Cell
from runners.tune.evaluator import Done, Evaluator
from runners.tune.search import search
from runners.tune.tuned_algorithm import TEST, TRAINING, TunedAlgorithm
from runners.tune.verdict import gain_of, slowness, verdict


@dataclass(frozen=True)
class StudyPlan:
    """All that decides a study."""

    tuned: TunedAlgorithm
    training: list[Cell]
    test: list[Cell]
    tune: TuneConfig
    seed: int

    def default_jobs(self) -> list[Job]:
        return [self.tuned.job(self.tuned.defaults, cell, TRAINING) for cell in (*self.training, *self.test)]

    def test_blocks(self) -> list[Block]:
        """As many for each cell, if there are enough for all."""
        pairs = self.tune.test_runs // 2
        cells = len(self.test)
        return blocks_of(cells, pairs // cells * cells or pairs)

    def blank_record(self) -> Study:
        specs = [job.spec for job in self.default_jobs()]
        space = {name: vars(dimension) for name, dimension in self.tuned.space.items()}
        identity = [
            [spec.id for spec in specs],
            len(self.training),
            space,
            self.tune.runs,
            self.tune.test_runs,
        ]
        return Study(
            version=VERSION,
            id=digest(json.dumps(identity)),
            algorithm=self.tuned.entry.name,
            budget=budget_text(specs[0].budget),
            space=space,
            training=sorted(map(str, self.training)),
            test=sorted(str(self.test[block.cell]) for block in self.test_blocks() if not block.run),
            allowed=self.tune.runs,
            used=0,
            configurations=[],
            ranking=[],
            complete=False,
            pairs=[],
            gain=None,
            findings=[],
        )


class StudyRun:
    """Carries a plan out. It is the search's `CostSource`."""

    def __init__(self, plan: StudyPlan, evaluator: Evaluator) -> None:
        self._plan = plan
        self._tuned = plan.tuned
        self._evaluator = evaluator
        self._pool = Candidates(self, plan.tuned.defaults)
        self._blank = plan.blank_record()

    def refusal(self, values: Values) -> str:
        return self._tuned.refusal(values, [*self._plan.training, *self._plan.test])

    def costs(self, wanted: Sequence[tuple[Values, Block]]) -> list[float | str]:
        results = self._results(wanted, self._plan.training, TRAINING)
        return [result if isinstance(result, str) else result.cost for result in results]

    def records(self) -> Iterator[Study]:
        """One after each round, and last the complete one."""
        plan = self._plan
        ranking = []
        runs = plan.tune.runs - 2 * len(plan.test_blocks())
        for ranking in search(self._pool, self._tuned.space, len(plan.training), runs, plan.seed):
            ranking = _sound(ranking)
            yield self._record(ranking)
        yield self._conclude(ranking)

    def _conclude(self, ranking: list[Candidate]) -> Study:
        pool = self._pool
        blocks = self._plan.test_blocks()
        if not ranking:
            return self._record([], ["There is no winner: every configuration failed."])
        if (winner := ranking[0]) is pool.defaults:
            return self._record(
                ranking, ["No gain: nothing beat the defaults in training, so they win untested."]
            )
        wanted = [(candidate.values, block) for candidate in (pool.defaults, winner) for block in blocks]
        results = self._results(wanted, self._plan.test, TEST)
        pool.used += len(results)
        sides = results[: len(blocks)], results[len(blocks) :]
        for candidate, side in zip((pool.defaults, winner), sides, strict=True):
            candidate.error = candidate.error or next((own for own in side if isinstance(own, str)), "")
        if not winner.error:
            rows = zip(blocks, *sides, strict=True)
            return self._tested(
                ranking,
                [(b, old, new) for b, old, new in rows if isinstance(old, Done) and isinstance(new, Done)],
            )
        failed = f"#{winner.number} won in training and failed in the test"
        if pool.defaults.error:
            return self._record([], [f"There is no winner: {failed}, and the defaults failed too."])
        return self._record(
            list(dict.fromkeys([pool.defaults, *ranking])), [f"No gain: {failed}, so the defaults win."]
        )

    def _tested(self, ranking: list[Candidate], trials: list[tuple[Block, Done, Done]]) -> Study:
        """Each trial has the defaults' run and the winner's."""
        cells = self._plan.test
        pairs = [
            Pair(
                cell=str(cells[cell]),
                instance=cells[cell].instance,
                run=run,
                defaults=old.cost,
                winner=new.cost,
            )
            for (cell, run), old, new in trials
        ]
        held_out = {cell.digest for cell in self._plan.training}.isdisjoint(cell.digest for cell in cells)
        if refusal := self._unequal_effort(trials):
            return self._record(ranking, [refusal])
        findings = verdict(pairs, held_out)
        if trials and self._tuned.plain.fields["budget"].time_limit is None:
            findings += slowness([old.seconds for _, old, _ in trials], [new.seconds for _, _, new in trials])
        return self._record(ranking, findings) | {"pairs": pairs, "gain": gain_of(pairs)}

    def _unequal_effort(self, trials: list[tuple[Block, Done, Done]]) -> str:
        """Why the test gives no verdict; empty if both sides had equal effort in each cell."""
        budget = self._tuned.plain.fields["budget"]
        for cell in dict.fromkeys(block.cell for block, _, _ in trials):
            sides = zip(*((old, new) for block, old, new in trials if block.cell == cell), strict=True)
            usual, winner = (_effort_of(side, budget) for side in sides)
            if not usual.joined(winner).is_equal:
                is_counted = max(usual.most, winner.most) < math.inf
                used = (
                    f", with {winner.most:,.0f} evaluations against {usual.most:,.0f}" if is_counted else ""
                )
                limit = f"evaluations={usual.most:.0f}" if is_counted else "cpu_seconds=SECONDS"
                return (
                    f"No verdict: on {self._plan.test[cell]} the winner and the defaults did not have equal "
                    f"effort{used}. For a fair study, tune with budget.{limit} as the only limit."
                )
        return ""

    def _results(
        self, wanted: Sequence[tuple[Values, Block]], cells: list[Cell], seeds: int
    ) -> list[Done | str]:
        self._tuned.require_same_code()
        return self._evaluator.results(
            [(self._tuned.job(own, cells[b.cell], seeds), b.run) for own, b in wanted]
        )

    def _record(self, ranking: list[Candidate], findings: list[str] | None = None) -> Study:
        """With findings, it is complete."""
        pool = self._pool
        record = self._blank.copy()
        ranking = _sound(ranking)  # the test can add failures
        behind = pool.behind(ranking[:1])
        record["used"] = pool.used
        record["ranking"] = [candidate.number for candidate in ranking]
        record["configurations"] = [
            ConfigurationRecord(
                values=own.values,
                runs=len(own.costs),
                behind=float(behind[own].mean()) if own in behind else None,
                history=[(used, float(behind[own][:runs].mean())) for used, runs in own.history if runs],
                error=own.error,
            )
            for own in pool.candidates
        ]
        record["complete"] = findings is not None
        record["findings"] = [*(findings or ()), *self._failures()]
        return record

    def _failures(self) -> list[str]:
        pool = self._pool
        if not (errors := Counter(candidate.error for candidate in pool.candidates if candidate.error)):
            return []
        failed = f"{errors.total():,} of {plural(len(pool.candidates), 'configuration')} failed and lost"
        if pool.defaults.error:
            failed += ", the defaults too"
        return [f"{failed}. Most often: {errors.most_common(1)[0][0]}"]


def _effort_of(runs: Sequence[Done], budget: Budget) -> Effort:
    processors = frozenset(run.processor for run in runs)
    return Effort.of(
        budget, {run.ending for run in runs}, fmean(run.evaluations for run in runs), 1, processors
    )


def _sound(ranking: list[Candidate]) -> list[Candidate]:
    return [candidate for candidate in ranking if candidate.costs and not candidate.error]
