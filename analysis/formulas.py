"""Labels that the user has asked to have set as maths. All other text stays text."""

from collections.abc import Mapping

import pandas as pd


def by_label(formulas: Mapping[str, str], runs: pd.DataFrame) -> dict[str, str]:
    """A formula that is given for an algorithm's name also stands for its label."""
    labels = dict(zip(runs["label"], runs["algorithm"], strict=True))
    return {label: formulas[name] for label, name in labels.items() if name in formulas} | dict(formulas)


def split_formula(text: str, formulas: Mapping[str, str]) -> tuple[str, str]:
    """The formula of the label with which `text` begins, if there is one, and the rest of the text.

    The rest is what tells a variant from its algorithm, such as "alpha=0.2".
    """
    for name in sorted(formulas, key=len, reverse=True):
        rest = text.removeprefix(name)
        if rest != text and (
            not rest or (rest[0] == " " and ("=" in rest[1:].partition(" ")[0] or rest[1:2] == "["))
        ):
            return formulas[name], rest.strip()
    return "", text
