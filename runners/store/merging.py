"""Several folders read as one store, and a sentence on each conflict between them."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtsp.support.console import LISTED, plural
from runners.store.contents import Contents, StoredFile
from runners.store.folder import read_every_copy
from runners.store.revisions import identity_of, normal_form
from runners.store.spec import Spec
from runners.store.table import ColumnTable

log = logging.getLogger(__name__)


def read_results(sources: Iterable[str | os.PathLike[str]]) -> Contents:
    """Read folders or single files, changing nothing. The first one's labels and names count."""
    paths = [Path(os.path.expanduser(source)) for source in sources]
    copies, apart = _with_unlike_code_apart(paths, list(map(read_every_copy, paths)))
    parts = [Contents.union([own]) for own in copies]
    stored = _joined(paths, parts)
    notes = (*_repeats(copies, stored), *apart[:LISTED], *_other_names(paths, parts)[:LISTED])
    for note in notes:
        log.warning("%s", note)
    return replace(stored, notes=notes)


def read_for_comparison(sources: Iterable[str | os.PathLike[str]], *, warn: bool = False) -> Contents:
    """Like `read_results`, but revisions that differ only in comments become one.

    The notes also say which revision is the current one, and with `warn` they are logged too.
    """
    stored = _with_equal_code_pooled(read_results(sources))
    notes = list(dict.fromkeys(_revision_notes(stored)))[:LISTED]
    if warn:
        for note in notes:
            log.warning("%s", note)
    return stored.noting(notes)


def _joined(paths: list[Path], parts: list[Contents]) -> Contents:
    origins = tuple(
        StoredFile(path, frozenset(part["specs"].texts("id")))
        for path, part in zip(paths, parts, strict=True)
    )
    if len(parts) == 1:
        return replace(parts[0], origins=origins)
    whole = Contents.concatenate(parts)
    most = Counter[str]()
    for part in parts:
        most |= Counter(part.planned)
    specs = whole["specs"].distinct()
    planned = np.array([most[key] for key in specs.texts("id")], specs["planned"].dtype)
    firsts = {
        "specs": ColumnTable(specs.columns | {"planned": planned}),
        "instances": whole["instances"].distinct(),
    }
    return Contents(Contents.union([whole]).tables | firsts, origins=origins)


def _repeats(parts: list[Contents], stored: Contents) -> Iterator[str]:
    """A sentence on the runs that were done more than once, of which `stored` has the first to finish."""
    if sum(len(part["runs"]) for part in parts) == len(stored["runs"]):
        return
    kept = dict(zip(stored["runs"]["id"].tolist(), stored["runs"]["cost"].tolist(), strict=True))
    repeats: dict[tuple[bytes, float], bool] = {}  # the runs of a copied file are no repeats
    for part in parts:
        runs = part["runs"].without(stored["runs"], "started")
        rows = zip(runs["id"].tolist(), runs["started"].tolist(), runs["cost"].tolist(), strict=True)
        repeats |= {(run, started): cost != kept[run] for run, started, cost in rows}
    if repeats:
        has_teams = b"island_rank" in stored["runs"]["detail_names"]
        timing = (
            " To time island runs on several numbers of ranks, launch it with cores=[1,2]."
            if has_teams
            else ""
        )
        yield (
            f"Dropped {plural(len(repeats), 'run')} with the same settings and seed as another run, which "
            f"finished first and is kept; {sum(repeats.values()):,} had a different cost. "
            f"For further independent runs, launch the grid with another seed=, or with more runs=.{timing}"
        )


def _other_names(paths: list[Path], parts: list[Contents]) -> list[str]:
    """Where two folders have the same specification under two names."""
    if len(parts) < 2:
        return []
    firsts: dict[str, tuple[Path, Spec]] = {}
    notes = []
    for path, part in zip(paths, parts, strict=True):
        for spec in map(Spec.from_json, part["specs"]["json"].tolist()):
            home, first = firsts.setdefault(spec.id, (path, spec))
            if first.name != spec.name:
                notes.append(f"What {path} calls {spec.name} is called {first.name} here, as in {home}.")
    return list(dict.fromkeys(notes))


def _with_unlike_code_apart(paths: list[Path], parts: list[Contents]) -> tuple[list[Contents], list[str]]:
    """Give a later folder's runs a revision of their own, where other code has made them under the same one.

    Runs that both folders have decide: the code is the same if their costs are. Without any, the text does.
    """
    if len(parts) < 2:
        return parts, []
    first_costs: dict[bytes, float] = {}
    first_forms: dict[tuple[str, str], Hashable] = {}
    separated = []
    notes = []
    for number, (path, part) in enumerate(zip(paths, parts, strict=True), 1):
        specs = part.specs
        runs = part["runs"].among("spec", [key for key, spec in specs.items() if not spec.budget.time_limit])
        agrees = defaultdict(list)
        for run, key, cost in zip(
            runs["id"].tolist(), runs.texts("spec"), runs["cost"].tolist(), strict=True
        ):
            if run in first_costs:
                agrees[specs[key].lineage, specs[key].revision].append(cost == first_costs[run])
        first_costs = dict(zip(runs["id"].tolist(), runs["cost"].tolist(), strict=True)) | first_costs
        unlike = set()
        for version, spec in {(spec.lineage, spec.revision): spec for spec in specs.values()}.items():
            form = normal_form(spec.code, part.sources(spec.code)) if spec.code else None
            has_same_text = first_forms.setdefault(version, form) == form
            if not (all(agrees[version]) if agrees[version] else has_same_text):
                unlike.add(version)
                cause = "other costs for the same seeds" if agrees[version] else "other code"
                notes.append(
                    f"{path} has {cause} under revision {spec.revision} of {spec.name}, so its runs are kept "
                    f"apart as revision {spec.revision}~{number}."
                )
        replacements = {
            key: replace(spec, revision=f"{spec.revision}~{number}")
            for key, spec in specs.items()
            if (spec.lineage, spec.revision) in unlike
        }
        separated.append(_respecified(part, replacements, suffix=f"~{number}") if replacements else part)
    return separated, notes


def _with_equal_code_pooled(stored: Contents) -> Contents:
    """Two folders give code that differs only in comments two revisions. The better placed one stands for
    both, and takes over the other's runs where it lacks them."""
    identities: dict[tuple[str, str, str], Hashable] = {}
    firsts: dict[Hashable, Spec] = {}
    replacements: dict[str, Spec] = {}
    for spec in sorted(stored.specs.values(), key=lambda spec: spec.age):
        if spec.code:
            if (key := (spec.lineage, spec.revision, spec.code)) not in identities:
                identities[key] = identity_of(spec, stored.sources(spec.code))
            first = firsts.setdefault(identities[key], spec)
            if first.revision != spec.revision and first.code != spec.code:
                replacements[spec.id] = replace(spec, revision=first.revision, code=first.code, age=0)
    if not replacements:
        return stored
    pooled = _respecified(stored, replacements)
    note = (
        f"Two revisions of {', '.join(dict.fromkeys(spec.name for spec in replacements.values()))} differ "
        "only in comments or layout, and count as one. A run that both have counts once."
    )
    return pooled.noting([note])


def _respecified(stored: Contents, replacements: dict[str, Spec], suffix: str = "") -> Contents:
    """With the specifications of these ids replaced. Their runs' ids get the `suffix`."""
    specs = stored["specs"]
    keys = specs.texts("id")
    names = {key: replacements[key].id if key in replacements else key for key in keys}
    texts = [
        replacements[key].to_json().encode() if key in replacements else text
        for key, text in zip(keys, specs["json"], strict=True)
    ]
    renamed = {"id": np.array([names[key] for key in keys], "S"), "json": np.array(texts, "S")}
    tables = {name: _passed_on(stored[name], names, suffix) for name in ("runs", "failures")}
    tables["specs"] = ColumnTable(specs.columns | renamed).distinct(np.isin(keys, list(replacements)))
    origins = tuple(StoredFile(path, frozenset(names[key] for key in own)) for path, own in stored.origins)
    return Contents(stored.tables | tables, stored.notes, origins)


def _passed_on(table: ColumnTable, names: dict[str, str], suffix: str) -> ColumnTable:
    """The rows under their specifications' new ids. A row that was moved gives way to one that was not."""
    owners = np.array([names.get(key, key) for key in table.texts("spec")], "S")
    is_moved = owners != table["spec"]
    ids = np.where(is_moved, np.char.add(table["id"], suffix.encode()), table["id"])
    order = np.argsort(is_moved, kind="stable")
    keys = np.char.add(owners, table["run"].astype("S"))[order]
    kept = np.sort(order[np.unique(keys, return_index=True)[1]])
    return ColumnTable(table.columns | {"spec": owners, "id": ids}).take(kept)


def _revision_notes(stored: Contents) -> Iterator[str]:
    """Which revision counts as current and why, wherever there is a choice or the code has moved on."""
    revisions = stored.revisions
    counts = defaultdict[tuple[str, str], int](int)
    for key, spec in stored.specs.items():
        counts[spec.lineage, spec.revision] += len(stored.done.get(key, ()))

    def described(spec: Spec) -> str:
        runs = plural(counts[spec.lineage, spec.revision], "run")
        home = stored.origins[revisions.standing(spec).folder].path
        return (
            f"{spec.revision} ({runs} in {home})" if len(stored.origins) > 1 else f"{spec.revision} ({runs})"
        )

    for lineage in dict.fromkeys(spec.lineage for spec in stored.specs.values()):
        current, *others = revisions.ranked(lineage)
        if (successor := revisions.successor(current)).lineage != lineage:
            yield (
                f"The runs of {current.name}, revision {described(current)}, count as older: the file of "
                f"{successor.name} no longer defines their function or class."
            )
        elif others:
            yield (
                f"{current.name} has {1 + len(others)} revisions. The current one is {described(current)}: "
                f"{_reason(stored, current, others[0])}. "
                f"Counted as older: {', '.join(map(described, others))}."
            )
        elif revisions.is_present(current) is False:
            yield f"The code of {current.name} has changed since its runs, of revision {current.revision}."


def _reason(stored: Contents, current: Spec, rival: Spec) -> str:
    revisions = stored.revisions
    if revisions.is_present(current):
        return "it is the code as it now stands"
    cause = "cannot be seen from here" if revisions.is_present(current) is None else "is none of them"
    own = revisions.standing(current)
    other = revisions.standing(rival)
    if own.folder != other.folder:
        return f"the present code {cause}, and its folder is named first"
    return (
        f"the present code {cause}, and it {'was launched last' if own == other else 'has the higher number'}"
    )
