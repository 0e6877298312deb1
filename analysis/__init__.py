"""From stored runs to tables, statistics and figures. Each is a function of what `load` gives."""

from importlib import import_module
from typing import Any

from mtsp_cli import pin_packages

pin_packages()

# Imported on first use, so that `load` and `--help` do not wait for SciPy and Matplotlib.
_NAMES = {
    "frame": ("load", "series"),
    "sets": ("by_set",),
    "summary": ("summarise", "by_cell", "paper_layout", "bootstrap_means", "summarise_details"),
    "anytime_measures": ("anytime",),
    "speedup_measures": ("speedup",),
    "front_quality": ("front_indicators", "price_of_balance"),
    "statistics.pairwise": ("compare", "win_tie_loss"),
    "statistics.control": ("against_control",),
    "statistics.ranking": ("rank_algorithms",),
    "statistics.paper": ("against_published", "check_claims"),
    "tables.shaped": ("table",),
    "figures.results": ("boxplots", "set_boxplots", "best_tours", "schedules"),
    "figures.progress": ("convergence", "series_curves", "island_convergence", "time_to_target"),
    "figures.across_cells": ("critical_difference", "performance_profile", "scalability"),
    "figures.sweeps": ("parameter_effect", "parameter_map"),
    "figures.fronts": ("fronts", "attainment"),
    "figures.cores": ("speedup_curves", "timeline"),
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analysis' has no attribute '{name}'")
    return getattr(import_module(f"analysis.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
