"""Which of a grid's cells train, and which are kept for the test."""

import logging
from collections import defaultdict
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mtsp.errors import InputError
from mtsp.model.problem import Problem
from runners.config.schema import GridConfig
from runners.plan.grid import plan_cells
from runners.plan.instances import Source, find_instances
from runners.store.labels import distinct_names, label_cells

log = logging.getLogger(__name__)


class Cell(NamedTuple):
    source: Source
    problem: Problem
    instance: str  # its name, with a piece of its hash if another has the same
    label: str

    @property
    def digest(self) -> str:
        return self.source.instance.digest

    def __str__(self) -> str:
        return self.label


def split_cells(config: GridConfig, named: list[str] | None) -> tuple[list[Cell], list[Cell]]:
    """The training cells and the test cells. Instances with the same cities are on the same side."""
    sources = find_instances(config)
    if others := [name for name in named or () if not any(source.names.match(name) for source in sources)]:
        sources += find_instances(replace(config, instances=[*others], generate=None, chosen=frozenset()))
    problems = {problem.key: (source, problem) for source, problem in plan_cells(config, sources)}
    names = distinct_names(
        {key.digest: source.instance.name for key, (source, _) in reversed(problems.items())}
    )
    labels = label_cells(problems, names, {key.digest: own.instance for key, (_, own) in problems.items()})
    cells = [
        Cell(source, problem, names[key.digest], labels[key]) for key, (source, problem) in problems.items()
    ]
    if named is None:
        by_size = sorted(cells, key=lambda cell: (len(cell.source.instance), cell.digest))
        held = set(list(dict.fromkeys(cell.digest for cell in by_size))[1::3])
    else:
        held = {source.instance.digest for source in sources if any(map(source.names.match, named))}
    training, test = ([cell for cell in cells if (cell.digest in held) == side] for side in (False, True))
    if not training:
        raise InputError("tune.test_instances leaves no instance to train on.")
    if not test:
        log.warning("no instance is kept out of training, so the test has only new seeds. Add an instance.")
    return _in_turns(training, config.seed), _in_turns(test or training, config.seed)


def _in_turns(cells: list[Cell], seed: int) -> list[Cell]:
    """Shuffled, with the instances taking turns, so that the first few are a fair sample."""
    cells = sorted(cells, key=lambda cell: (cell.digest, cell.problem.m, cell.label))
    by_instance = defaultdict(list)
    for index in np.random.default_rng(seed).permutation(len(cells)):
        by_instance[cells[index].digest].append(cells[index])
    return [cell for turn in zip_longest(*by_instance.values()) for cell in turn if cell]
