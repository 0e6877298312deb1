"""`mtsp fetch NAME... [+experiment=NAME]`: download public instances to where grids find them."""

import os
import shutil
import sys
from pathlib import Path

from mtsp.errors import InputError
from mtsp.io.instances import (
    FOLDER_VARIABLE,
    ORIGIN,
    Download,
    MissingInstance,
    bundled_names,
    cache_folder,
    download_of,
    locate,
)
from mtsp.support.console import Exit, Parser, plural, run_command

MIRROR_VARIABLE = "MTSP_MIRROR"
TIMEOUT_SECONDS = 30


def main() -> int:
    parser = Parser(
        prog="mtsp fetch",
        description=f"Download instances into {cache_folder()}, or the folder that {FOLDER_VARIABLE} names.",
    )
    parser.add_argument(
        "names", nargs="+", metavar="NAME", help="an instance, or a grid's key such as +experiment=minmax"
    )
    parser.add_argument(
        "--mirror",
        default=os.environ.get(MIRROR_VARIABLE),
        metavar="PLACE",
        help=f"an address or a folder that has the files (default: {MIRROR_VARIABLE})",
    )
    arguments = parser.parse_intermixed_args()
    names = [name for name in arguments.names if "=" not in name and name not in bundled_names()]
    if keys := [key for key in arguments.names if "=" in key]:
        names += _lacking(keys)
    if others := [name for name in names if not download_of(name)]:
        raise InputError(
            f"no address is known for {', '.join(others)}. Put the files in a folder, and set instance_dir."
        )
    downloads = list(dict.fromkeys(filter(None, map(download_of, names))))
    for download in downloads:
        _bring(download, arguments.mirror)
    print(f"{plural(len(downloads), 'instance')} in {cache_folder()}")
    return Exit.COMPLETE


def _lacking(keys: list[str]) -> list[str]:
    """The instances of a grid that are not at hand, or that an earlier fetch has brought."""
    from runners.config.compose import compose_config
    from runners.config.schema import GridConfig

    config = GridConfig.parse(compose_config(keys))
    lacking = []
    for name in [name for name in config.instances if isinstance(name, str)]:
        try:
            if locate(name, config.instance_dir).parent == cache_folder():
                lacking.append(name)
        except MissingInstance:
            if not any(mark in name for mark in "*?/") and not os.path.isdir(name):
                lacking.append(name)
    return lacking


def _bring(download: Download, mirror: str | None) -> None:
    """A file gets its name only once it is whole and has its hash, so an interrupted command can be
    repeated."""
    import pooch

    pooch.get_logger().setLevel("WARNING")
    source = f"{mirror.rstrip('/')}/{download.file}" if mirror else ORIGIN + download.path
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=TIMEOUT_SECONDS) if "://" in source else _copy
    try:
        pooch.retrieve(source, download.sha256, download.file, cache_folder(), downloader=downloader)
    except ValueError:
        raise InputError(
            f"{source} is not the file that it should be: its SHA-256 differs. It is not kept."
        ) from None
    except OSError as error:  # those of the library requests too
        raise InputError(
            f"cannot fetch {source}: {error.strerror or type(error).__name__}. The same command goes on from "
            "here. With no internet, fetch on another machine, copy its folder, and give that as --mirror."
        ) from None


def _copy(source: str, target: str, _pooch: object) -> None:
    shutil.copyfile(Path(source).expanduser(), target)


if __name__ == "__main__":
    sys.exit(run_command(main))
