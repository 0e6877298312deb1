"""From a config to planned runs, their execution, and the results store.

The public interface is `run`, and the commands `grid`, `tune`, `bounds`, `status`, `replay` and `drop`.
"""

from typing import TYPE_CHECKING, Any

from mtsp_cli import pin_packages

if TYPE_CHECKING:
    from runners.api import Launch, run

__all__ = ["Launch", "run"]

pin_packages()


def __getattr__(name: str) -> Any:
    """On first use, so that a command has its signal handlers before the slow imports."""
    if name not in __all__:
        raise AttributeError(f"module 'runners' has no attribute '{name}'")
    from runners import api

    return getattr(api, name)
