"""What an author chooses of a table: on the command line, in Python, or under `tables` in an experiment."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

from mtsp.errors import InputError, require_choice, require_whole

VALUES = (
    *("mean", "mean_std", "best", "worst", "median", "std", "gap", "certified_gap", "hit_rate"),
    *("runs", "seconds", "cpu_seconds", "evaluations"),
)
MOST_DIGITS = 12


@dataclasses.dataclass
class TableChoices:
    rows: Sequence[str] = ("m", "instance")
    columns: Sequence[str] = ("variant",)
    values: Sequence[str] = ("mean",)
    where: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # the values to keep, by label
    order: Sequence[str] = ()  # values of labels, which then come first
    rename: Mapping[str, str] = dataclasses.field(default_factory=dict)
    digits: int | None = None
    caption: str | None = None
    control: str | None = None

    def __post_init__(self) -> None:
        for name in ("rows", "columns", "values", "order"):
            setattr(self, name, texts(getattr(self, name)))
        if not isinstance(self.where, Mapping) or not isinstance(self.rename, Mapping):
            raise InputError("a table's where and rename must be mappings, such as {m: [2, 3]}.")
        self.rename = {str(old): str(new) for old, new in self.rename.items()}
        self.caption = None if self.caption is None else str(self.caption)
        for value in self.values:
            require_choice("value", value, VALUES)
        names = [*self.rows, *self.columns, *self.values]
        if not self.rows or not self.values or len(set(names)) < len(names):
            raise InputError("a table needs rows and values, and takes each label and value once.")
        if self.digits is not None:
            require_whole("digits", self.digits, 0, MOST_DIGITS)


def texts(given: Any) -> list[str]:
    """One value counts as a list of one."""
    return list(map(str, given if isinstance(given, list | tuple) else [given]))


def table_choices(tables: Any) -> dict[str, TableChoices]:
    """From the key `tables` of a config. Each name becomes that of a file."""
    if not isinstance(tables, Mapping) or not all(isinstance(own, Mapping) for own in tables.values()):
        raise InputError("tables must give choices by name, such as {sweep: {rows: [alpha]}}.")
    for name, own in tables.items():
        if not re.fullmatch(r"[A-Za-z0-9_-]+", str(name)):
            raise InputError(f"the name of the table '{name}' may have only letters, digits, - and _.")
        for key in own:
            require_choice(f"key of tables.{name}", key, [f.name for f in dataclasses.fields(TableChoices)])
    return {str(name): TableChoices(**own) for name, own in tables.items()}
