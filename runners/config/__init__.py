"""From the command line and the bundled config files, through Hydra, to a typed `GridConfig`."""

from pathlib import Path
from typing import Any

BUNDLED = Path(__file__).resolve().parents[2] / "conf"  # by path: a user's own `conf` may shadow the name

# In a clone, a user's experiments lie in the same folder as these.
SHIPPED_EXPERIMENTS = (
    *("default", "table5", "small", "ablation", "islands", "islands_time"),
    *("readings", "speedup", "speedup_weak", "hybrids", "fronts"),
    *("capped", "minmax", "mtsplib", "mtsplib_minmax", "multi_depot", "time_windows"),
    *("minsum", "minmax_large", "asymmetric", "asymmetric_minmax", "carter_brown", "carter_brown_minmax"),
    *("large", "large_minmax", "streets", "random_minmax", "random_minmax_small"),
)


def bundled_algorithms() -> dict[str, dict[str, Any]]:
    import yaml

    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    paths = sorted((BUNDLED / "algorithm").glob("*.yaml"))
    return {path.stem: yaml.load(path.read_bytes(), loader) for path in paths}
