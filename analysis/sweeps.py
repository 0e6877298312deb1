"""The runs of an algorithm whose parameters a grid has swept."""

from itertools import combinations
from typing import Any

import pandas as pd

from analysis.fairness import rows_where
from analysis.frame import percent_above, reference_cost
from mtsp.errors import require_choice
from mtsp.plugins.functions import OPTIONAL
from mtsp.search.registry import BUILT_IN, fields_of, find_class
from runners.store.labels import value_text


def swept_parameters(runs: pd.DataFrame) -> list[tuple[str, str]]:
    """Each algorithm and parameter that has several values. The algorithm that was run first comes first."""
    swept = []
    for algorithm, group in runs.drop_duplicates("variant").groupby("algorithm", sort=False):
        settings = _settings(group)
        swept += [(algorithm, name) for name in settings if settings[name].nunique() > 1]
    order = list(dict.fromkeys([*runs.attrs.get("variants", {}).values(), *runs["algorithm"].unique()]))
    return sorted(swept, key=lambda pair: order.index(pair[0]))


def crossed_parameters(runs: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Each algorithm with two parameters that were swept against each other."""
    variants = runs.drop_duplicates("variant")
    crossed = []
    for (algorithm, first), (other, second) in combinations(swept_parameters(runs), 2):
        if algorithm == other:
            pairs = _settings(variants[variants["algorithm"] == algorithm])[[first, second]].dropna()
            if len(pairs.drop_duplicates()) >= max(4, pairs.nunique().sum()):
                crossed.append((algorithm, first, second))
    return crossed


def sweep_of(
    runs: pd.DataFrame, algorithm: str, parameters: list[str]
) -> tuple[pd.DataFrame, list[list[Any]]]:
    """The algorithm's runs, and the values of each parameter in order.

    The runs get the columns `excess`, which is the gap to the best known or found; `place_0`, `place_1`, ...,
    which locate a run's value of each parameter; and `others`, which names all else that was varied.
    """
    swept = [name for owner, name in swept_parameters(runs) if owner == algorithm]
    for parameter in parameters:
        require_choice("swept parameter", parameter, swept)
    runs = runs.assign(excess=percent_above(runs["cost"], reference_cost(runs)))
    own = rows_where(runs, runs["algorithm"] == algorithm)
    variants = own.drop_duplicates("variant")
    settings = dict(zip(variants["variant"], parameters_with_defaults(variants), strict=True))
    settings = {variant: given for variant, given in settings.items() if given.keys() >= set(parameters)}
    own = rows_where(own, own["variant"].isin(settings))
    others = {variant: variant for variant in settings}
    axes = []
    for number, parameter in enumerate(parameters):
        texts = {variant: value_text(given[parameter]) for variant, given in settings.items()}
        values = _ordered(list({texts[name]: given[parameter] for name, given in settings.items()}.values()))
        places = {value_text(value): place for place, value in enumerate(values)}
        own = own.assign(**{f"place_{number}": own["variant"].map(texts).map(places)})
        others = {name: rest.replace(f" {parameter}={texts[name]}", "", 1) for name, rest in others.items()}
        axes.append(values)
    return own.assign(others=own["variant"].map(others)), axes


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _settings(variants: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        [{name: repr(value) for name, value in own.items()} for own in parameters_with_defaults(variants)]
    )


def parameters_with_defaults(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """A built-in algorithm's optional parameters are stored only where they are set."""
    classes = {target: find_class(target) for target in runs["target"].unique() if target in BUILT_IN}
    defaults = {
        name: {f.name: f.default for f in fields_of(kind) if f.metadata.get(OPTIONAL)}
        for name, kind in classes.items()
    }
    return [
        defaults.get(target, {}) | own for target, own in zip(runs["target"], runs["parameters"], strict=True)
    ]


def _ordered(values: list[Any]) -> list[Any]:
    """Numbers rise, and any other values follow in the order of the config."""
    return sorted(filter(is_number, values)) + [value for value in values if not is_number(value)]
