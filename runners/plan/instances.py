"""The instances that a config names: files, globs, folders, stacks and generated ones."""

import glob
import logging
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mtsp.errors import InputError
from mtsp.io.instances import BUNDLED, MissingInstance, bundled_names, download_of, locate, read_all, stem
from mtsp.io.reading import READING_KEYS, Options
from mtsp.io.review import unmatched
from mtsp.model.generate import generate
from mtsp.model.instance import Instance
from runners.config.schema import Generate, GridConfig, Names

SET_SIZE = 10  # this many instances of one size from one source are reported as a set
GRID_KEYS = {
    "--format": "format=FORM",
    "--columns": "columns.ROLE=HEADING",
    "--part": "part=NAME",
    "--ignore": "ignore=[NAME]",
    "--time-unit": "time_unit=UNIT",
    "--no-road": "no_road=NUMBER",
    "--distance": "problem.distance=NAME",
    "--depot": "problem.depot=CITY",
    "--measure": "problem.measure=NAME",
    "--open": "problem.open=true",
    "--speeds": "problem.speeds=[X,...]",
}

log = logging.getLogger(__name__)


class Source(NamedTuple):
    instance: Instance
    names: Names
    form: str = ""  # of a file of the user's
    group: str = ""  # the set that it is reported in
    ignored: frozenset[str] = frozenset()  # the entries of `ignore` that name something in its file


def find_instances(config: GridConfig) -> list[Source]:
    sources = []
    missing = []
    for given in config.instances:
        if not isinstance(given, str):
            sources += _as_sets(
                [Source(one, Names((one.name,))) for one in given], given[0].name.partition("#")[0]
            )
            continue
        try:
            sources += _read(given, config)
        except MissingInstance:
            missing.append(given)
    if missing:
        place = (
            f"in {config.instance_dir}" if config.instance_dir else "in a folder and set instance_dir=FOLDER"
        )
        remedy = f"Give paths, or put the files {place}. Bundled: {', '.join(bundled_names())}."
        if public := [name for name in missing if download_of(name)]:
            remedy = f"To download: mtsp fetch {' '.join(public)}\n  {remedy}"
        raise InputError(f"no file was found for {', '.join(missing)}. {remedy}")
    if config.generate:
        sources += [
            source for cities in config.generate.cities for source in _generated(config.generate, cities)
        ]
    _warn_of_unused(config, sources)
    if not (sources := [source for source in sources if not any(map(source.names.match, config.skip))]):
        raise InputError("skip leaves no instance.")
    _warn_of_twins(sources)
    return sources


def with_grid_keys(error: InputError) -> InputError:
    """The same error, with the keys of a grid that stand for the flags that it advises."""
    keys = [key for flag, key in GRID_KEYS.items() if flag in str(error)]
    return InputError(f"{error}\n  In a grid, write {' or '.join(keys)}.") if keys else error


def _read(given: str, config: GridConfig) -> list[Source]:
    with suppress(MissingInstance):
        path = locate(given, config.instance_dir)
        return _as_sets(_in_file(path, given, config), stem(path))
    paths = _expanded(given, config.instance_dir)
    sources = []
    unusable = {}
    for path in paths:
        try:
            if not any(map(_file_names(path).match, config.skip)):
                sources += _in_file(path, given, config)
        except InputError as error:
            unusable[path.name] = error
    if unusable:
        causes = "".join(f"\n  {error}" for error in list(unusable.values())[:5])
        skip = ",".join([*config.skip, *unusable])
        raise InputError(
            f"{given} has files that are no instance. To leave them out: 'skip=[{skip}]'{causes}"
        )
    return _as_sets(sources, given.rstrip("/"))


def _expanded(given: str, folder: str | None) -> list[Path]:
    """The files of a folder or a glob, in the order in which people count."""
    for base in filter(None, [os.curdir, folder]):
        root = os.path.expanduser(base)
        pattern = os.path.expanduser(given)
        pattern = os.path.join(glob.escape(pattern), "*") if Path(root, pattern).is_dir() else pattern
        paths = [Path(root, name) for name in glob.glob(pattern, root_dir=root, recursive=True)]
        if files := [path for path in paths if path.is_file() or (path.is_symlink() and not path.exists())]:
            return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))
    raise MissingInstance(given)


def _in_file(path: Path, given: str, config: GridConfig) -> list[Source]:
    bundled = path.parent == BUNDLED
    by_name = [f"bundled/{given}"] if given in bundled_names() else []
    names = (stem(path), path.name, str(path), given, *by_name)
    options = Options() if bundled else config.reading_for(Names(names))
    try:
        readings = read_all(path, config.encoding, options)
    except InputError as error:
        raise with_grid_keys(error) from None
    return [
        Source(
            r.instance,
            Names((r.instance.name, *names)),
            "" if bundled else r.description,
            ignored=frozenset(options.ignore) - set(unmatched(options.ignore, [r])),
        )
        for r in readings
    ]


def _generated(wanted: Generate, cities: int) -> list[Source]:
    instances = generate(wanted.kind, cities, wanted.number, wanted.seed)
    name = instances[0].name.partition("#")[0]
    return _as_sets([Source(instance, Names((instance.name, name))) for instance in instances], name)


def _as_sets(sources: list[Source], name: str) -> list[Source]:
    sizes = Counter(len(source.instance) for source in sources)
    groups = {
        n: f"{name} n={n}" if len(sizes) > 1 else name for n, count in sizes.items() if count >= SET_SIZE
    }
    return [source._replace(group=groups.get(len(source.instance), "")) for source in sources]


def _warn_of_unused(config: GridConfig, sources: list[Source]) -> None:
    """Of the keys that say where files are and how to read them."""
    files = [source for source in sources if source.form]
    for key in ("instance_dir", "encoding", *READING_KEYS):
        if getattr(config, key) and not files and config.is_chosen(key):
            log.warning("%s has no effect: this grid reads no file of yours.", key)
    for rule in config.exceptions:
        if rule.reading and not any(rule in config.rules_for(source.names) for source in files):
            log.warning(
                "%s in the exception for %s has no effect: that is no file of yours.",
                ", ".join(rule.reading),
                rule.instances[0],
            )
    wanted = {name for source in files for name in config.reading_for(source.names).ignore}
    for name in sorted(wanted.difference(*(source.ignored for source in files))):
        log.warning("ignore names '%s', but no file of this grid has anything of that name.", name)
    known = [source.names for source in sources] + [_file_names(path) for path in _listed_files(config)]
    for pattern in config.skip:
        if not any(names.match(pattern) for names in known):
            log.warning("skip names %s, which is no instance of this grid.", pattern)


def _listed_files(config: GridConfig) -> Iterator[Path]:
    for given in config.instances:
        with suppress(MissingInstance):
            if config.skip and isinstance(given, str):
                yield from _expanded(given, config.instance_dir)


def _file_names(path: Path) -> Names:
    return Names((path.name, stem(path), str(path)))


def _warn_of_twins(sources: list[Source]) -> None:
    first: dict[tuple[str, str], Instance] = {}
    for instance, *_ in sources:
        twin = first.setdefault((instance.digest, instance.metric), instance)
        if twin.name != instance.name:
            log.warning(
                "%s has the same cities as %s, so they count as one instance.", instance.name, twin.name
            )
