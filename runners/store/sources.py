"""The user's files that a store keeps, and whether two revisions differ only in comments and layout."""

import re
from collections.abc import Hashable, Mapping

from mtsp.plugins import DATA_MARK, is_code_of
from mtsp.plugins.normal_form import normal_hash, normal_outline
from mtsp.search.registry import BUILT_IN
from runners.store.spec import CHAIN, Spec

OUTLINE = "outline.txt"  # among the sources: the classes and functions that have no file
Sources = Mapping[str, bytes]


def files_among(sources: Sources) -> dict[str, bytes]:
    """Without the outline, and without the algorithms that were given as objects."""
    return {
        name: content
        for name, content in sources.items()
        if name != OUTLINE and not re.fullmatch(r"[0-9a-f]{16}\.pickle", name)
    }


def identity_of(spec: Spec, sources: Sources) -> Hashable:
    """A value that is equal for two revisions of one lineage that differ only in comments and layout."""
    return spec.lineage, without_code_hashes(spec), normal_form(spec.code, sources)


def normal_form(code: str, sources: Sources) -> Hashable:
    """A value that is equal for two code ids whose code differs only in comments and layout."""
    files = files_among(sources)
    outline = sources.get(OUTLINE, b"").decode(errors="replace")
    if not is_code_of(code, files, outline):  # a file was too large to be stored
        return code
    hashes = frozenset((name, normal_hash(name, content)) for name, content in files.items())
    return hashes, normal_outline(outline), code.partition(DATA_MARK)[2]


def without_code_hashes(spec: Spec) -> str:
    """The part of a revision that does not come from the user's code, such as a built-in's `REVISION`."""
    revision = re.sub(rf"{re.escape(DATA_MARK)}[0-9a-f]{{8}}", "", spec.revision)
    hashes = re.findall("[0-9a-f]{8}", spec.code.partition(DATA_MARK)[0])
    is_composite = spec.target == CHAIN or spec.target in BUILT_IN  # its parts may have hashes of their own
    if hashes and is_composite and "lkh" not in spec.stages:  # the hash of LKH-3's binary must stay
        hashes = [r"\b[0-9a-f]{8}\b"]
    return re.sub(rf"\+?(?:{'|'.join(hashes)})", "", revision) if hashes else revision
