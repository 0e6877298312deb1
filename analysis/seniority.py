"""Which of two configurations keeps its colour where both would get the same."""

import numpy as np
import pandas as pd

from mtsp.search.registry import BUILT_IN
from runners.store import Contents
from runners.store.labels import Labels, stopping_text
from runners.store.spec import Spec


def by_seniority(whole: Contents, labels: dict[str, Labels]) -> dict[str, str]:
    """Each variant's algorithm, in the order in which figures give out colours.

    An earlier launch comes first, and within one launch the first variant of each algorithm. A new revision
    takes the place of the old one. Variants that a filter has left out keep their places.
    """
    table = whole["runs"]
    launched = pd.Series(table["started"]).groupby(table["launch"]).transform("min")
    began = launched.groupby(table.texts("spec")).min().to_dict()
    kinds = {
        key: (s.algorithm, repr(s.parameters), stopping_text(s), s.cores) for key, s in whole.specs.items()
    }
    firsts: dict[tuple[str, str, str, int], float] = {}
    for key, kind in kinds.items():
        firsts[kind] = min(began.get(key, np.inf), firsts.get(kind, np.inf))
    leading: dict[str, tuple[str, str, str, int]] = {}
    for kind in sorted(firsts, key=firsts.__getitem__):
        leading.setdefault(kind[0], kind)

    def seniority(spec: Spec) -> tuple[int, float, bool, bool]:
        kind = kinds[spec.id]
        return spec.age, firsts[kind], kind != leading[spec.algorithm], spec.algorithm not in BUILT_IN

    names = {
        kinds[key] + (whole.specs[key].age,): own.configuration for key, own in labels.items() if key in kinds
    }
    variants = {}
    for spec in sorted(whole.specs.values(), key=seniority):
        kind_and_age = (*kinds[spec.id], spec.age)
        variants[names.get(kind_and_age, repr(kind_and_age))] = spec.algorithm
    return variants
