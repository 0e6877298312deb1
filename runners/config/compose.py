"""Hydra's composition. Unlike `hydra.main`, the Compose API makes no folders and runs on one rank."""

import logging
import os
import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from omegaconf.resolvers import oc

from mtsp.errors import InputError, unknown
from mtsp.io.text import read_text
from mtsp.model.settings import SETTINGS
from mtsp.support.console import listed
from mtsp.support.processes import collecting_rarely
from runners.config import BUNDLED, SHIPPED_EXPERIMENTS, bundled_algorithms
from runners.config.arguments import for_hydra, gather
from runners.config.origins import Resolved, dotted_keys, is_among, settle
from runners.process.variables import Variables, reference_to

DEFAULT_EXPERIMENT = "default"
PAPER_NAME = "table5"
OWN_NAME = "grid"  # of a grid that differs from the paper's in one of these keys:
_GRID_KEYS = ("instances", "generate", "m", "algorithms", "algorithm", "problem", "exceptions")

log = logging.getLogger(__name__)


@collecting_rarely()
def compose_config(
    overrides: list[str], config_dir: Path | None = None, now: datetime | None = None
) -> Resolved:
    """The resolved config as plain data. A user's file wins over a bundled one of the same name.

    `now` is the time that `${now:...}` stands for.
    """
    if config_dir and not config_dir.is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder.")
    given = gather(overrides)
    experiment = given.pop("experiment", None)
    own = [folder for folder in (config_dir or Path("conf"), Path()) if folder.resolve() != BUNDLED]
    used: dict[Path, DictConfig] = {}  # the user's files
    try:
        choices = _algorithms(own, given, used)
        chosen = _experiment(experiment, own, used) if experiment else DEFAULT_EXPERIMENT
        choices.append(f"+experiment@_global_={chosen}")
        with (
            warnings.catch_warnings(action="ignore"),
            initialize_config_dir(str(BUNDLED), version_base="1.3"),
        ):
            config = compose(
                "config", choices + [for_hydra(*pair) for pair in given.items() if pair[0] != "m"]
            )
            if "m" in given:  # Hydra would not put a mapping in the place of a list
                config.m = None
                config.m = compose(None, [for_hydra("m", given["m"])]).m
        if OmegaConf.is_dict(by_instance := OmegaConf.select(config, "m.0")) and len(config.m) == 1:
            config.m = by_instance  # out of the list of `_load_with_parents`
        patterns = _resolve_now_as(now or datetime.now(), config)
        named = config.name or (experiment and _stem(experiment))
        tuned = OmegaConf.select(config, "tune.algorithm")
        config.name = named or (f"tune_{tuned}" if tuned else PAPER_NAME)
        if isinstance(config.problem, DictConfig):
            defaults = {name: setting.default for name, setting in SETTINGS.items()}
            config.problem = defaults | _as_written(config.problem)
        resolved = Resolved(OmegaConf.to_container(config, resolve=True, throw_on_missing=True))  # type: ignore[arg-type]
        resolved.variables = _variables_of(config, resolved)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, TypeError) as error:
        raise error if isinstance(error, InputError) else InputError(_explain(error)) from None
    experiments = [node for path, node in used.items() if path.parent.name != "algorithm"]
    resolved.uses_now = bool(patterns)
    resolved.in_files = frozenset(key for node in experiments for key in dotted_keys(_as_written(node)))
    resolved.overrides = frozenset(key for pair in given.items() for key in _keys_of(*pair))
    _warn_of_unread_files(own, used)
    if not named and not tuned:
        retitle(resolved)
    return settle(resolved)


def _resolve_now_as(time: datetime, config: DictConfig) -> list[str]:
    """Replace Hydra's resolver. The list gets each pattern that is resolved from now on."""
    patterns = []

    def formatted(pattern: str) -> str:
        patterns.append(pattern)
        return time.strftime(pattern)

    OmegaConf.register_new_resolver("now", formatted, replace=True)
    OmegaConf.clear_cache(config)
    return patterns


def _variables_of(config: DictConfig, resolved: Resolved) -> Variables:
    """Resolve each text again, with a reference in the place of each environment variable's value."""
    values = {}
    references = {}

    def referring(name: str, *default: Any) -> Any:
        if name not in os.environ:
            return oc.env(name, *default)
        values[name] = os.environ[name]
        return reference_to(name)

    def visit(node: Any, plain: Any) -> None:
        for key, value in plain.items() if isinstance(plain, dict) else enumerate(plain):
            with suppress(OmegaConfBaseException, TypeError, KeyError):  # a variable held a key or a list
                if isinstance(value, dict | list):
                    visit(node[key], value)
                elif isinstance(value, str) and node[key] != value:
                    references[value] = node[key]

    if "oc.env" in repr(_as_written(config)):
        OmegaConf.register_new_resolver("oc.env", referring, replace=True)
        try:
            visit(config, resolved)
        finally:
            OmegaConf.register_new_resolver("oc.env", oc.env, replace=True)
    return Variables(values, references)


def retitle(config: Resolved) -> None:
    """A grid of one's own does not bear the paper's name. Its default folder stays where it was."""
    if any(is_among(key, config.overrides) for key in _GRID_KEYS):
        config["name"] = OWN_NAME


def _as_written(node: DictConfig) -> Any:
    return OmegaConf.to_container(node)


def _keys_of(key: str, value: str) -> list[str]:
    """Those that an override sets, also where its value is a mapping."""
    if not value.startswith("{"):
        return [key]
    parsed = OverridesParser.create().parse_override(f"key={value}").value()
    return list(dotted_keys({key: parsed}))


def _warn_of_unread_files(own: list[Path], used: Collection[Path]) -> None:
    """All in the user's config folder but the experiments, of which a launch reads one."""
    paths = sorted(own[0].rglob("*.y*ml")) if own and own[0] != Path() else []
    if unread := [str(path) for path in paths if path.parent.name != "experiment" and path not in used]:
        log.warning(
            "not read: %s. Settings go in %s, chosen by +experiment=NAME, and a file in %s needs a _target_.",
            listed(unread),
            own[0] / "experiment" / "NAME.yaml",
            own[0] / "algorithm",
        )


def _files(group: str, folders: list[Path]) -> dict[str, Path]:
    found = [path for folder in reversed(folders) for path in sorted((folder / group).glob("*.y*ml"))]
    return {path.stem: path for path in found if re.fullmatch(r"[\w-]+", path.stem, re.ASCII)}


def _algorithms(own: list[Path], given: dict[str, str], used: dict[Path, DictConfig]) -> list[str]:
    """Hydra's choices. A user's folder may hold files meant for another program.

    The bundled files go in as one, which takes Hydra half the time.
    """
    bundled = bundled_algorithms()
    choices = []
    wanted = given.get("algorithms", "") + given.get("tune.algorithm", "")
    for name, path in _files("algorithm", own).items():
        try:
            node = _load(path)
        except InputError:
            if name in bundled or name in wanted or b"_target_" in path.read_bytes():
                raise
            continue
        if name in bundled:
            node = OmegaConf.merge(bundled.pop(name), node)  # type: ignore[assignment]
        if "_target_" in node:
            used[path] = node
            choices.append(f"+algorithm@algorithm.{name}={_register('algorithm', f'own_{name}', node)}")
    return [f"+algorithm={_register('algorithm', 'all_bundled', OmegaConf.create(bundled))}", *choices]


def _experiment(name: str, own: list[Path], used: dict[Path, DictConfig]) -> str:
    """Hydra's choice. The user's files that it stands for are added to `used`."""
    bundled = _files("experiment", [BUNDLED])
    files = {other: path for other, path in bundled.items() if other not in SHIPPED_EXPERIMENTS}
    files |= _files("experiment", own)
    loose = [Path(name), Path(f"{name}.yaml")] if name not in bundled else []
    path = files.get(_stem(name) if "/" not in name else "") or next(filter(Path.is_file, loose), None)
    if path:
        return _register("experiment", "own_choice", _load_with_parents(path, files, used))
    if _stem(name) in bundled and "/" not in name:
        return _stem(name)
    raise unknown("experiment", name, {*files, *bundled})


def _load_with_parents(
    path: Path, others: dict[str, Path], used: dict[Path, DictConfig], below: tuple[Path, ...] = ()
) -> DictConfig:
    """An experiment may build on others of the user's, which Hydra then has to know.

    One beside it comes first.
    """
    node = _load(path)
    if node.pop("hydra", None) is not None:
        log.warning("%s: the key hydra has no effect here. Results go to output_dir.", path)
    if OmegaConf.is_dict(node.get("m")):  # Hydra puts only a list in the place of an earlier layer's list
        node.m = [node.m]
    used[path] = node
    beside = {
        own.stem: own
        for own in sorted(path.parent.glob("*.y*ml"))
        if own.parent.resolve() != BUNDLED / "experiment"
    }
    below = (*below, path.resolve())
    others = {name: other for name, other in (others | beside).items() if other.resolve() not in below}
    for index, parent in enumerate(node.get("defaults") or ()):
        if isinstance(parent, str) and (other := others.get(_stem(parent))):
            name = f"own_parent_{abs(hash((other, below)))}"
            node.defaults[index] = _register(
                "experiment", name, _load_with_parents(other, others, used, below)
            )
    return node


def _register(group: str, name: str, node: DictConfig) -> str:
    ConfigStore.instance().store(name, node, group, package="_global_" if group == "experiment" else None)
    return name


def _load(path: Path) -> DictConfig:
    try:
        node = OmegaConf.create(read_text(path).content)
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(f"{where}: not valid YAML: {getattr(error, 'problem', None) or error}") from None
    if not isinstance(node, DictConfig):
        raise InputError(f"{path} must hold keys and values, not a list.")
    return node


def _stem(name: str) -> str:
    return re.sub(r"\.ya?ml$", "", Path(name).name)


def _explain(error: Exception) -> str:
    cause = " ".join(str(error).split("\n\n")[0].split("\nSee http")[0].split())
    if override := getattr(error, "override", None):
        return f"cannot parse '{override.lstrip('+')}': {cause}"
    return f"bad config: {cause.replace('++', '')}"
