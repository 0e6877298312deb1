"""All that a table can show of each cell and configuration: its values, and their marks."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.bounds import is_below
from analysis.fairness import KEYS, UNEQUAL, Fairness
from analysis.frame import percent_above
from analysis.summary import summary_by
from analysis.tables.quoted import FIGURES, mean_ranks_with, quoted_name
from analysis.tables.table import FORMATS
from mtsp.model.objectives import uncapitalised
from mtsp.model.problem import cost_title
from mtsp.model.tolerances import proves

STATISTICS = {
    "best": "Best",
    "worst": "Worst",
    "mean": "Mean",
    "std": "Standard deviation",
    "median": "Median",
    "gap": "Gap to the best known, %",
    "certified_gap": "Certified gap to the lower bound, %",
    "hit_rate": "Hit rate, %",
    "seconds": "Seconds a run",
}
EFFORTS = {"evaluations": "evaluations", "cpu_seconds": "CPU seconds"}
FOOTER = {
    **{"wins": "wins (+)", "ties": "ties (=)", "losses": "losses (\u2212)", "untested": "untested (?)"},
    **{"mean_rank": "mean rank", "wilcoxon_p": "Wilcoxon p", "wilcoxon_p_holm": "p (Holm)"},
}


class CellStatistics:
    """Of some runs, and of the `quoted` figures that `with_cells` has placed beside them."""

    def __init__(self, runs: pd.DataFrame, quoted: pd.DataFrame | None = None) -> None:
        self.runs = runs
        self.quoted = quoted if quoted is not None and len(quoted) else None
        self.fairness = Fairness(runs)

    @cached_property
    def ours(self) -> pd.DataFrame:
        """`summarise`, the mean efforts, and the marks `incomplete`, `survivors` and `wins_STATISTIC`."""
        fairness = self.fairness
        cells = summary_by(self.runs, fairness).set_index(KEYS)
        efforts = self.runs.groupby(KEYS)[list(EFFORTS)]
        cells = cells.join(efforts.mean().where(efforts.count().eq(efforts.size(), axis=0)))
        for name in STATISTICS:
            rules = {"highest": name == "hit_rate", "same_runs": name in ("best", "worst")}
            cells[f"wins_{name}"] = fairness.best(cells[name], **rules)
        return cells.assign(
            wins_hit_rate=cells["wins_hit_rate"] & (cells["hit_rate"] > 0),
            wins_seconds=cells["wins_seconds"] & fairness.are_times_comparable,
            incomplete=cells["runs"] + cells["failed"] < cells["planned"],
            survivors=fairness.survivors(cells.index),
            quoted=None,
        ).reset_index()

    @cached_property
    def theirs(self) -> pd.DataFrame:
        """The quoted figures, in the same columns. `quoted` has their algorithm's name."""
        if self.quoted is None:
            return self.ours[:0]
        by_cell = self.runs.groupby("cell")[["best_known", "best_found"]].first()
        reference = self.quoted["cell"].map(by_cell["best_known"].fillna(by_cell["best_found"]))
        return self.quoted[["cell", "lower_bound", *FIGURES]].assign(
            variant=self.quoted["algorithm"].map(quoted_name),
            gap=percent_above(self.quoted["mean"], reference),
            quoted=self.quoted["algorithm"],
        )

    def footer(
        self, tests: pd.DataFrame | None, control: str | None
    ) -> dict[str, dict[str, tuple[Any, str]]]:
        """The lines under a table: by title and configuration, a value and its text. `tests` are those of
        `against_control`."""
        lines = {}
        if tests is not None:
            unequal = tests.loc[tests["verdict"] == UNEQUAL, "variant"]
            totals = tests[~tests["variant"].isin(unequal)].drop_duplicates("variant").set_index("variant")
            lines = {key: totals[key] for key in FOOTER}
            if not (tests["verdict"] == "too few runs").any():
                del lines["untested"]
            if tests["variant"].nunique() == 2:
                del lines["wilcoxon_p_holm"]
        if self.quoted is not None:
            group = self.fairness.group_of(control) if control else self.fairness.groups[0]
            lines["mean_rank"] = mean_ranks_with(self.fairness, group, self.quoted)
        return {
            FOOTER[key]: {name: (value, FORMATS[key](value)) for name, value in line.dropna().items()}
            for key, line in lines.items()
        }


def marks_against(bounds: Any, costs: Any) -> dict[str, Any]:
    """A `Column`'s marks for optimal and impossible costs, but only those that occur."""
    bounds = np.asarray(bounds, float)
    costs = np.asarray(costs, float)
    impossible = is_below(costs, bounds)
    marks = {"optimal": proves(bounds, costs) & ~impossible, "impossible": impossible}
    return {name: flags.tolist() for name, flags in marks.items() if flags.any()}


def objective_note(runs: pd.DataFrame) -> str:
    """What the costs are. Where cells differ in that, the commonest kind comes last."""
    cells = runs.drop_duplicates("cell")
    titles = pd.Series(
        [f"{uncapitalised(cost_title(p))} ({p.objective})" for p in cells["problem"]], cells["cell"]
    )
    *rarer, commonest = reversed(titles.value_counts().index)
    listed = [f"{title} in {', '.join(titles.index[titles == title])}; " for title in rarer]
    return f"Objective: {''.join(listed)}{commonest}{' elsewhere' if rarer else ''}."
