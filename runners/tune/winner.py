"""`best.yaml`, the winner as an algorithm file."""

import re
import textwrap
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from mtsp.search import chain
from mtsp.support.files import digest
from runners.store import Folder, StoreError
from runners.tune.candidates import Values
from runners.tune.tuned_algorithm import TunedAlgorithm

FILE = "best.yaml"
EARLIER = "earlier"


def algorithm_file(tuned: TunedAlgorithm, values: Values, notes: list[str]) -> bytes:
    entry = {"_target_": tuned.entry.target}
    is_chain = tuned.entry.target in chain.TARGETS  # there a list is one value; elsewhere it is a sweep
    entry |= {
        name: _literal([own] if isinstance(own, list) and not is_chain else own)
        for name, own in (tuned.fixed | values).items()
    }
    budget = tuned.entry.budget.written
    lines = [
        line
        for note in notes
        for line in textwrap.wrap("".join(c if c.isprintable() else " " for c in note), 100)
    ]
    entry |= {
        name: hidden
        for name, own in (tuned.fixed | values).items()
        if (hidden := tuned.variables.hidden(own)) != own
    }
    body = OmegaConf.to_yaml(OmegaConf.create(entry | ({"budget": budget} if budget else {})))
    return ("".join(f"# {line}\n" for line in lines) + body).encode(errors="replace")


def replace_file(store: Folder, content: bytes | None) -> None:
    """With no content, there is no winner for now."""
    path = store.path.parent / FILE
    if copy := keep_aside(store, path, content):
        print(f"The earlier {FILE} is kept as {copy}.")
    if content:
        store.write_file(path, content)
    else:
        store.remove([path])


def keep_aside(store: Folder, path: Path, unless: bytes | None = None) -> Path | None:
    """Copy a file that is about to go, such as another study's, or one that the user has edited."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror}.") from None
    if content == unless:
        return None
    copy = store.path / EARLIER / f"{path.stem}-{digest(content, 8)}{path.suffix}"
    store.write_file(copy, content)
    return copy


def _literal(value: Any) -> Any:
    """Hydra would take `${` for the start of a reference."""
    if isinstance(value, list):
        return list(map(_literal, value))
    if isinstance(value, dict):
        return {key: _literal(inner) for key, inner in value.items()}
    return (
        re.sub(r"(\\*)\$\{", lambda found: found[1] * 2 + r"\${", value) if isinstance(value, str) else value
    )
