"""The one place that decides what may be compared. Every sign, bold value, rank, test and finding asks it.

docs/comparing.md states the rules.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from runners.store.effort import Effort, Ending, counted_evaluations

KEYS = ["cell", "variant"]
OVERRULED = "The algorithms did not have equal effort, and are compared only because of --unequal-effort."
APART = "Not all algorithms had equal effort, and only those that had are compared."
UNEQUAL = "unequal effort"  # the verdict of a pair that may not be compared
# An algorithm has used a further core if its processor time exceeds its wall time by this share of one.
FURTHER_CORE = 0.25
SHORTEST_SECONDS = 0.05  # on a shorter run, the steps of the processor's clock decide that ratio


@dataclass(frozen=True, eq=False)
class Members:
    """In the column `members` of a set that is shown as one cell: the outcomes on its instances."""

    outcomes: pd.DataFrame


def rows_where(runs: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    """It copies the frame only if it leaves a row out."""
    return runs if chosen.all() else runs[chosen]


def with_failures(runs: pd.DataFrame) -> pd.DataFrame:
    """The outcomes of these runs' cells and configurations: each failed run is a further row, with no cost.

    A configuration that never found a solution has no row by which to select it. It counts as selected if
    all the others are.
    """
    if "failures" not in runs:
        return runs
    variants = set(runs["variant"])
    carriers = runs.loc[~runs["cell"].duplicated().to_numpy(), ["cell", "failures"]]
    names = (
        dict(zip(runs["spec"], runs["variant"], strict=True)) if carriers["failures"].map(len).any() else {}
    )
    failed = [
        row | {"cell": cell, "variant": names.get(row["spec"], row["variant"])}
        for cell, rows in carriers.itertuples(index=False)
        for row in rows
        if row["spec"] in names or row["variant"] in variants or row["beside_variants"] == len(variants)
    ]
    outcomes = runs.drop(columns="failures")
    if failed:
        outcomes = pd.concat(
            [outcomes, pd.DataFrame(failed).drop(columns="beside_variants")], ignore_index=True
        )
        outcomes.attrs = runs.attrs
    return outcomes


class Fairness:
    """Of a DataFrame from `load`, any selection of its rows, or what `by_set` makes of one.

    `outcomes` has a row for each run, failed or not, and for a set the runs on its instances. Its column
    `row` is the cell in which a table shows the run.
    """

    def __init__(self, runs: pd.DataFrame) -> None:
        self.outcomes = _on_instances(runs)
        self.variants: list[str] = list(self.outcomes["variant"].unique())
        self._is_waived = "unequal_effort" in runs and bool(runs["unequal_effort"].any())

    def are_comparable(self, *variants: str) -> bool:
        return self._is_waived or self._have_equal_effort(variants)

    @cached_property
    def groups(self) -> list[list[str]]:
        """All configurations, in groups whose members may be compared. The largest group comes first."""
        return [self.variants] if self._is_waived else self.effort_groups

    @cached_property
    def effort_groups(self) -> list[list[str]]:
        """The same by effort alone, even where the user has asked for verdicts at unequal effort."""
        groups: list[tuple[list[str], dict[str, Effort]]] = []
        for variant in self.variants:
            efforts = self._efforts.get(variant, {})
            for members, joint in groups:
                if _fit(joint, efforts):
                    members.append(variant)
                    joint.update(_joined(joint, efforts))
                    break
            else:
                groups.append(([variant], dict(efforts)))
        return sorted((members for members, _ in groups), key=len, reverse=True)

    @property
    def is_overruled(self) -> bool:
        """Whether there are verdicts only because the user has asked for them at unequal effort."""
        return self._is_waived and len(self.effort_groups) > 1

    @property
    def note(self) -> str:
        """For the caption of every table and figure that shows results."""
        return OVERRULED if self.is_overruled else APART if self.groups[1:] else ""

    def group_of(self, variant: str) -> list[str]:
        return next(group for group in self.groups if variant in group)

    def survivors(self, keys: pd.MultiIndex) -> list[str]:
        """By cell and configuration: "k of n" where only k runs found a solution, and otherwise nothing."""
        counts = self.counts.reindex(keys, fill_value=0)
        return [f"{solved} of {solved + failed}" if failed else "" for solved, failed in counts.to_numpy()]

    @cached_property
    def are_times_comparable(self) -> bool:
        """Whether the runs of each cell had the same computing power."""
        if self._is_waived or "computing_power" not in self.outcomes:
            return True
        solved = rows_where(self.outcomes, self.outcomes["cost"].notna())
        return bool((solved.groupby("cell")[["computing_power", "cores"]].nunique() <= 1).all(axis=None))

    @cached_property
    def counts(self) -> pd.DataFrame:
        """By a table's cell and configuration: how many runs are `solved`, and how many have `failed`."""
        costs = self.outcomes.groupby(["row", "variant"], sort=False)["cost"].agg(solved="count", all="size")
        return costs.assign(failed=costs.pop("all") - costs["solved"]).rename_axis(KEYS)

    def best(self, values: pd.Series, *, highest: bool = False, same_runs: bool = False) -> pd.Series:
        """Which of these values, by cell and configuration, to mark as the best of their cell.

        A value over the survivors of failed runs is never marked. A statistic that more runs would move, such
        as the best cost, needs the `same_runs` of each configuration.
        """
        group_of = {variant: number for number, group in enumerate(self.groups) for variant in group}
        cells, variants = (values.index.get_level_values(level) for level in (0, 1))
        rivals = [cells, variants.map(group_of)]
        counts = self.counts.reindex(values.index, fill_value=0)
        runs = counts.sum(axis=1).where(lambda runs: runs > 0)
        eligible = values.astype(float).where(counts["failed"] == 0)
        is_best = np.isclose(
            eligible, eligible.groupby(rivals).transform("max" if highest else "min"), 1e-12, 1e-12
        )
        is_contested = (values.notna() | (counts["failed"] > 0)).groupby(rivals).transform("sum") > 1
        if same_runs:
            is_contested &= runs.groupby(rivals).transform("nunique") == 1
        return is_contested & is_best

    def best_overall(self, values: pd.Series) -> pd.Series:
        """The same for one value of each configuration, such as a mean over cells. Lower is better."""
        eligible = values.where(~values.index.isin(self.failing))
        is_best = pd.Series(False, values.index)
        for group in self.groups:
            if values.reindex(group).count() > 1:
                is_best |= values.index.isin(group) & (eligible <= eligible.reindex(group).min() + 1e-9)
        return is_best

    @cached_property
    def failing(self) -> list[str]:
        """The configurations with a failed run."""
        return list(self.outcomes.loc[self.outcomes["cost"].isna(), "variant"].unique())

    def of(self, variants: Iterable[str]) -> pd.DataFrame:
        """The outcomes of some configurations."""
        return rows_where(self.outcomes, self.outcomes["variant"].isin(list(variants)))

    @cached_property
    def order(self) -> pd.DataFrame:
        """By cell and configuration: the place by the share of failed runs, and then by the mean cost."""
        scores = relative_scores(self.outcomes, complete=False)
        return scores.rank(axis=1)

    def _have_equal_effort(self, variants: Iterable[str]) -> bool:
        joint: dict[str, Effort] = {}
        for efforts in (self._efforts.get(variant, {}) for variant in variants):
            if not _fit(joint, efforts):
                return False
            joint |= _joined(joint, efforts)
        return True

    @cached_property
    def _efforts(self) -> dict[str, dict[str, Effort]]:
        """By configuration and cell. A frame that was not made by `load` states no effort."""
        outcomes = self.outcomes
        if "ended_by" not in outcomes:
            return {}
        is_long = outcomes["seconds"] >= SHORTEST_SECONDS
        groups = outcomes.assign(
            evaluations=counted_evaluations(
                outcomes["evaluations"].to_numpy(), outcomes["iterations"].to_numpy()
            ),
            busy=(outcomes["cpu_seconds"] / outcomes["seconds"]).where(is_long),
            **{f"ended_by_{ending}": outcomes["ended_by"] == ending for ending in Ending},
        ).groupby(KEYS, sort=False)
        table = groups.agg(
            limits=("limits", "first"),
            power=("computing_power", "first"),
            processor=("processor", "first"),
            cores=("cores", "max"),
            busy=("busy", "mean"),
            solved=("cost", "count"),
            counted=("evaluations", "count"),
            evaluations=("evaluations", "mean"),
        )
        endings = groups[[f"ended_by_{ending}" for ending in Ending]].any().to_numpy().tolist()
        ever_solved = set(outcomes.loc[outcomes["cost"].notna(), "variant"])
        efforts: dict[str, dict[str, Effort]] = {variant: {} for variant in self.variants}
        for own, flags in zip(table.itertuples(), endings, strict=True):
            cell, variant = own.Index
            if own.solved or variant not in ever_solved:  # otherwise its other cells tell
                cores = max(own.cores, math.ceil(own.busy - FURTHER_CORE) if own.busy > 1 else 1)
                efforts[variant][cell] = Effort.of(
                    own.limits,
                    [ending for ending, flag in zip(Ending, flags, strict=True) if flag],
                    own.evaluations if own.counted == own.solved else math.nan,
                    (cores, own.power),
                    own.processor,
                )
        return efforts


def relative_scores(outcomes: pd.DataFrame, *, complete: bool = True) -> pd.DataFrame:
    """A row for each cell and a column for each configuration. A lower score is better.

    A score is the mean cost as a multiple of its row's mean, so that large instances do not outweigh small
    ones. A higher share of failed runs scores above all that have a lower share. With `complete`, only the
    cells that every configuration has run are kept.
    """
    costs = outcomes.groupby(KEYS, sort=False)["cost"].agg(["mean", "count", "size"])
    variants = outcomes["variant"].unique()
    failed = (1 - costs["count"] / costs["size"]).unstack(sort=False).reindex(columns=variants)
    means = (
        costs["mean"].map(lambda mean: float(f"{mean:.12g}")).unstack(sort=False).reindex(columns=variants)
    )
    relative = means.div(means.mean(axis=1), axis=0).fillna(1)  # which is at most the number of columns
    scores = relative + (len(variants) + 1) * (failed.rank(axis=1, method="dense") - 1)
    return scores.dropna() if complete else scores


def _fit(joint: Mapping[str, Effort], efforts: Mapping[str, Effort]) -> bool:
    return all(joint[cell].joined(own).is_equal for cell, own in efforts.items() if cell in joint)


def _joined(joint: Mapping[str, Effort], efforts: Mapping[str, Effort]) -> dict[str, Effort]:
    return {cell: joint.get(cell, own).joined(own) for cell, own in efforts.items()}


def _on_instances(runs: pd.DataFrame) -> pd.DataFrame:
    if "row" in runs:
        return runs
    is_set = runs["members"].notna() if "members" in runs else pd.Series(False, runs.index)
    single = with_failures(rows_where(runs, ~is_set))
    parts = [single.assign(row=single["cell"])]
    for cell, members in runs[is_set].drop_duplicates("cell").reindex(columns=["cell", "members"]).to_numpy():
        outcomes = members.outcomes
        never_solved = outcomes.groupby("variant")["cost"].transform("count") == 0
        parts.append(outcomes[outcomes["variant"].isin(runs["variant"]) | never_solved].assign(row=cell))
    outcomes = pd.concat([part for part in parts if len(part)], ignore_index=True) if parts[1:] else parts[0]
    outcomes.attrs = runs.attrs
    return outcomes
