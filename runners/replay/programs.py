"""The code that a stored run needs: the user's present code, or on request that in the store."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from mtsp.errors import InputError
from mtsp.plugins import HASH_ONLY, code_of, is_trusted
from mtsp.plugins.modules import is_installed
from mtsp.search.chain import SEPARATOR
from runners.plan import Program
from runners.plan.configurations import sources_of
from runners.store import Contents
from runners.store.revisions import normal_form
from runners.store.spec import Spec, pickle_name

FLAG = "--stored-code"


class Unrepeatable(InputError):
    """The code that made a run is not to be had."""


class Programs:
    def __init__(self, stored: Contents, folder: Path, allowed: bool) -> None:
        self._stored = stored
        self._folder = folder
        self._allowed = allowed
        self._sources: dict[str, dict[str, bytes]] = {}
        self._revisions: dict[tuple[str, str], str] = {}  # the present one, by lineage and stored revision

    def revision_note(self, spec: Spec) -> str:
        """To go with a difference. It is empty unless the run is repeated by another revision."""
        present = self._revisions.get((spec.lineage, spec.revision))
        return (
            f"It was made by revision {spec.revision}, and replayed by revision {present}." if present else ""
        )

    def sources(self, spec: Spec) -> dict[str, bytes]:
        if spec.code not in self._sources:
            self._sources[spec.code] = self._stored.sources(spec.code) if spec.code else {}
        return self._sources[spec.code]

    def for_spec(self, spec: Spec, *, any_revision: bool = False) -> Program:
        """A failed run is also worth repeating with code that has changed since."""
        if self._allowed and self.sources(spec):
            pickled = self.sources(spec).get(pickle_name(spec.target, spec.parameters))
            return Program(False, "", pickled, str(self._unpacked(spec)))
        remedy = f"If you trust these results, {FLAG} runs the code that they hold."
        if not self._allowed and (foreign := next(_foreign_code(spec), None)):
            raise InputError(f"{spec.algorithm} runs {foreign}. {remedy}")
        try:
            return self._present(spec, any_revision)
        except InputError as error:
            if self.sources(spec):
                raise InputError(f"{error}\n{remedy}") from None
            raise Unrepeatable(error) from None

    def _unpacked(self, spec: Spec) -> Path:
        home = self._folder / "".join(filter(str.isalnum, spec.code))
        if not home.exists():
            for name, content in self.sources(spec).items():
                if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
                    raise InputError(
                        f"the results hold a file named {name}, which lies outside their folder."
                    )
                (home / name).parent.mkdir(parents=True, exist_ok=True)
                if name.endswith(HASH_ONLY):
                    _link_to_present(name.removesuffix(HASH_ONLY), home)
                else:
                    (home / name).write_bytes(content)
                    (home / name).chmod(0o755)
        return home

    def _present(self, spec: Spec, any_revision: bool) -> Program:
        """The project's own code may be of any revision. The user's must be what the store holds, if any."""
        algorithm = spec.build_algorithm()
        revision = algorithm.revision()
        code = code_of(algorithm)
        sources = self.sources(spec)
        if revision != spec.revision:
            is_edited = sources and normal_form(spec.code, sources) != normal_form(code.id, sources_of(code))
            if is_edited and not any_revision:
                raise InputError(
                    f"the run needs revision {spec.revision} of {spec.algorithm}, not {revision}."
                )
            self._revisions[spec.lineage, spec.revision] = revision
        return Program(is_trusted(algorithm, code.id), code.id, normal_id=code.normal_id)


def _foreign_code(spec: Spec) -> Iterator[str]:
    """What a specification would run, in any of its stages, that is neither the project's nor the user's
    own."""
    values = [("", spec.target), *spec.parameters.items(), *spec.setup.items()]
    while values:
        name, value = values.pop()
        if isinstance(value, dict):
            values += [*value.items(), *((name, key) for key in value)]
        elif isinstance(value, list):
            values += [(name, item) for item in value]
        elif isinstance(value, str) and name.rpartition(SEPARATOR)[2] in ("command", "binary"):
            yield f"the command `{value}`"
        elif isinstance(value, str):
            for dotted in re.findall(r"(?<!\S)[^\W\d]\w*(?:\.\w+)+(?![^\s:])", value):
                if is_installed(dotted.partition(".")[0]):
                    yield f"{dotted}, which is a library's code"


def _link_to_present(name: str, home: Path) -> None:
    """The store has only the file's hash, so the replay takes the user's own file of that name."""
    if Path(name).is_file():
        (home / name).symlink_to(Path(name).absolute())
    elif not name.startswith("elsewhere/"):  # such a file is named by its whole path
        raise InputError(f"the run needs the file {name}, which the results do not hold. Put it here.")
