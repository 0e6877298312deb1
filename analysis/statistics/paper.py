"""Our runs beside the paper's Table 5, and its claims tested against them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from scipy.stats import binomtest

from analysis.fairness import Fairness
from analysis.statistics import ALPHA, state_p
from analysis.statistics.pairwise import compare, runs_needed
from analysis.summary import by_cell, summarise
from mtsp.io import read_instance
from mtsp.io.instances import BUNDLED
from mtsp.model.problem import Problem
from mtsp.model.settings import ProblemKey
from mtsp.search.budget import Budget

PUBLISHED = Path(__file__).parent.parent / "data" / "table5_published.csv"
ALGORITHMS = ("apso", "hapso", "ga", "aco")
PAPER_PARAMETERS = {"apso": {"particles": 50}, "hapso": {"particles": 50, "alpha": 0.4}}
PAPER_BUDGET = Budget(iterations=2000)
PAPER_CELLS = 15


def paper_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs made on the paper's problems with its settings, labelled by the paper's names."""
    specs = runs[~runs["outdated"].astype(bool)].drop_duplicates("spec")
    specs = specs[
        specs["target"].isin(ALGORITHMS) & (specs["limits"] == PAPER_BUDGET) & specs["max_cities"].notna()
    ]
    names: dict[str, str] = {}
    variants: dict[str, str] = {}  # one of each algorithm, that of the latest launch
    for spec in specs.itertuples():
        name = _paper_problems().get(spec.problem.key)
        as_published = spec.parameters == PAPER_PARAMETERS.get(spec.target, spec.parameters)
        if name and as_published and variants.setdefault(spec.target, spec.variant) == spec.variant:
            names[spec.spec] = name
    chosen = runs[runs["spec"].isin(names)]
    instance = chosen["spec"].map(names).astype(str)
    return chosen.assign(
        instance=instance, cell=instance + " m=" + chosen["m"].astype(str), variant=chosen["target"]
    )


def against_published(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on the paper's cells beside the figures of its Table 5, with the deviation in percent.

    A row is one statistic (`best`, `worst` or `mean`) of one algorithm. The published GA and ACO means belong
    to a different problem, without the paper's cap.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> table = analysis.against_published(runs)
    >>> table.query("m == 2 and instance == 'berlin52' and statistic == 'mean'")["published"].tolist()[:2]
    [9872.9, 8268.4]
    """
    keys = ["m", "instance", "algorithm", "statistic"]
    published = pd.read_csv(PUBLISHED).melt(["m", "instance"], value_name="published")
    published[["algorithm", "statistic"]] = published["variable"].str.split("_", expand=True)
    summary = summarise(paper_runs(runs)).rename(columns={"variant": "algorithm"})
    ours = summary.melt(keys[:3], ["best", "worst", "mean"], "statistic", "ours")
    table = published.merge(summary[["m", "instance", "lower_bound"]].drop_duplicates()).merge(
        ours, "left", keys
    )
    return table.assign(deviation=100 * (table["ours"] / table["published"] - 1))[
        [*keys, "ours", "published", "deviation", "lower_bound"]
    ]


@cache
def _paper_problems() -> dict[ProblemKey, str]:
    cells = pd.read_csv(PUBLISHED).groupby("instance")["m"]
    instances = {name: read_instance(BUNDLED / f"{name}.tsp") for name, _ in cells}
    return {Problem(instances[name], m, distance="rounded").key: name for name, ms in cells for m in ms}


class ClaimResult(NamedTuple):
    points_its_way: bool | None  # None: these runs cannot tell
    evidence: str
    significant: bool = True

    def __str__(self) -> str:
        if self.points_its_way is None:
            return "not tested"
        if not self.points_its_way:
            return "does not hold"
        return "holds" if self.significant else "is not confirmed"


def check_claims(runs: pd.DataFrame) -> pd.DataFrame:
    """Test each of the paper's claims, and give its `evidence` and a `verdict`.

    The verdict is "holds", "does not hold", "not tested", or "is not confirmed" where the runs point the
    claim's way but not significantly.

    Parameters
    ----------
    runs
        The DataFrame from `load`, or any selection of its rows.

    Examples
    --------
    >>> runs = analysis.load("results/small")
    >>> analysis.check_claims(runs)["verdict"].iloc[0]
    'holds'
    """
    ours = paper_runs(runs)
    claims = {
        "HAPSO beats APSO in every cell": _beats_apso(ours),
        "HAPSO is more stable than APSO": _is_more_stable(ours),
        "HAPSO beats the published GA and ACO figures in most cells": _beats_published(runs),
        "HAPSO beats GA and ACO in most cells when they solve the same problem": _beats_measured(ours),
    }
    rows = [(claim, str(verdict), verdict.evidence) for claim, verdict in claims.items()]
    return pd.DataFrame(rows, columns=["claim", "verdict", "evidence"])


def _of(count: int, cells: int) -> str:
    return f"{count} of {cells} cells" + (f" (the paper has {PAPER_CELLS})" if cells < PAPER_CELLS else "")


def _means(ours: pd.DataFrame, variants: list[str], statistic: str = "mean") -> pd.DataFrame:
    """Empty unless the configurations may be compared."""
    fairness = Fairness(ours)
    is_fair = fairness.are_comparable(*variants) and not set(variants) & set(fairness.failing)
    return by_cell(ours if is_fair else ours[:0], statistic).reindex(columns=variants).dropna()


def _wins(tests: pd.DataFrame) -> pd.Series:
    """By cell, how many others HAPSO beats significantly."""
    winners = tests["first"].where(
        tests["verdict"] == "win", tests["second"].where(tests["verdict"] == "loss")
    )
    return (winners == "hapso").groupby(tests["cell"]).sum()


def _beats_apso(ours: pd.DataFrame) -> ClaimResult:
    means = _means(ours, ["hapso", "apso"])
    tests = compare(ours[ours["variant"].isin(["apso", "hapso"])])
    if means.empty:
        return ClaimResult(None, "It needs runs of both with the paper's settings, at equal effort.")
    lower = int((means["hapso"] < means["apso"]).sum())
    wins = int(_wins(tests).sum())
    evidence = f"Its mean is lower in {_of(lower, len(means))}, and significantly so in {wins}"
    if lower == len(means) and (tests["verdict"] == "too few runs").any():
        return ClaimResult(
            None, f"{evidence}; some have too few runs for a test, which needs {runs_needed(2)} of each."
        )
    return ClaimResult(lower == len(means), f"{evidence}.", wins == len(means))


def _is_more_stable(ours: pd.DataFrame) -> ClaimResult:
    spreads = _means(ours, ["hapso", "apso"], "std")
    if len(spreads) < 6:
        return ClaimResult(None, "A sign test needs six cells with at least two runs of both.")
    relative = (spreads / _means(ours, ["hapso", "apso"])).dropna()
    lower, relatively = (int((table["hapso"] < table["apso"]).sum()) for table in (spreads, relative))
    higher = int((spreads["hapso"] > spreads["apso"]).sum())
    p = binomtest(lower, lower + higher).pvalue if lower + higher else 1.0
    evidence = f"Its standard deviation is lower in {_of(lower, len(spreads))} (sign test, {state_p(p)})"
    caveat = "Cells of one instance are not independent, so this speaks of these instances only."
    return ClaimResult(
        lower > higher, f"{evidence}, and relative to the mean in {relatively}. {caveat}", p < ALPHA
    )


def _beats_published(runs: pd.DataFrame) -> ClaimResult:
    table = against_published(runs).query("statistic == 'mean'").set_index(["m", "instance"])
    hapso = table.query("algorithm == 'hapso'")["ours"].dropna()
    if hapso.empty:
        return ClaimResult(None, "It needs runs of HAPSO with the paper's settings.")
    rivals = table.query("algorithm in ['ga', 'aco']")["published"].groupby(["m", "instance"]).min()
    lower = int((hapso < rivals[hapso.index]).sum())
    caveat = "Those figures come from another paper and a different problem."
    return ClaimResult(
        2 * lower > len(hapso), f"Its mean is below both in {_of(lower, len(hapso))}. {caveat}"
    )


def _beats_measured(ours: pd.DataFrame) -> ClaimResult:
    means = _means(ours, ["hapso", "ga", "aco"])
    if means.empty:
        return ClaimResult(None, "It needs runs of hapso, ga and aco, at equal effort.")
    lower = means[["ga", "aco"]].gt(means["hapso"], axis=0)
    both = int(lower.all(axis=1).sum())
    each = f"below ga's in {lower['ga'].sum()} and below aco's in {lower['aco'].sum()}"
    clear = int((_wins(compare(ours[ours["variant"].isin(means.columns)])) == 2).sum())
    evidence = f"Its mean is below both of ours in {_of(both, len(means))}: {each}."
    if both:
        evidence += f" It beats both significantly in {clear}."
    return ClaimResult(2 * both > len(means), evidence, 2 * clear > len(means))
