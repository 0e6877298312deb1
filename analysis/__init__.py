"""From stored runs to tables, statistics and figures. Each is a function of what `load` gives."""

from importlib import import_module
from typing import Any

from mtsp_cli import pin_packages

pin_packages()

# Imported on first use, so that `load` and `--help` do not wait for SciPy and Matplotlib.
_HOMES = {
    "load": "frame",
    "series": "frame",
    "series_curves": "figures.series",
    "summarise": "tables.summary",
    "table": "report.shaped",
    "by_cell": "tables.summary",
    "by_set": "sets",
    "summarise_details": "tables.details",
    "paper_layout": "tables.summary",
    "against_published": "tables.published",
    "check_claims": "statistics.claims",
    "compare": "statistics.pairwise",
    "win_tie_loss": "statistics.pairwise",
    "against_control": "statistics.control",
    "rank_algorithms": "statistics.ranking",
    "bootstrap_means": "statistics.intervals",
    "anytime": "anytime_measures",
    "speedup": "parallel.measures",
    "front_indicators": "front_quality",
    "price_of_balance": "front_quality",
    "fronts": "figures.fronts",
    "attainment": "figures.fronts",
    "boxplots": "figures.boxplots",
    "set_boxplots": "figures.sets",
    "best_tours": "figures.tours",
    "schedules": "figures.schedules",
    "convergence": "figures.convergence",
    "time_to_target": "figures.targets",
    "island_convergence": "figures.islands",
    "speedup_curves": "figures.speedup",
    "parameter_effect": "figures.sweep",
    "parameter_map": "figures.sweep_map",
    "performance_profile": "figures.profile",
    "scalability": "figures.scalability",
    "critical_difference": "figures.ranks",
    "timeline": "figures.timeline",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analysis' has no attribute '{name}'")
    return getattr(import_module(f"analysis.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
