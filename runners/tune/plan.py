"""All that decides a study, and its record before the first run."""

import hashlib
import json
from dataclasses import dataclass

from runners.config.schema import TuneConfig
from runners.plan import Job
from runners.store.labels import budget_text
from runners.store.study import VERSION, Study
from runners.tune.candidates import Block, blocks_of
from runners.tune.cells import Cell
from runners.tune.tuned_algorithm import TRAINING, TunedAlgorithm


@dataclass(frozen=True)
class StudyPlan:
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
            id=hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16],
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
