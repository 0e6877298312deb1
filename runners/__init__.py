"""From a config to planned runs, their execution, and the results store.

The public interface is the commands `runners.grid`, `runners.status` and `runners.replay`.
"""

__all__: list[str] = []
