"""A solution as text, JSON or a picture."""

import io
import json
import math
import os
import textwrap
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mtsp.cli.fronts import describe_front, front_table
from mtsp.errors import InputError
from mtsp.io.solutions import NUMBERINGS
from mtsp.io.units import clock_text
from mtsp.model.check import distances_and_durations, stops_of, timetable
from mtsp.model.definition import Routes
from mtsp.model.front import FrontPoint
from mtsp.model.problem import Problem, cost_title, rules_of
from mtsp.model.settings import SETTINGS
from mtsp.model.tolerances import Bound
from mtsp.plot import draw_front, draw_schedule, draw_solution
from mtsp.reference.best_known import Catalogue
from mtsp.support.console import format_bound, format_cost, plural
from mtsp.support.files import OutputFolder

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
LISTED_CITIES = 100  # of one route in the summary
_WRAPPER = textwrap.TextWrapper(100, "  ", "  ", break_on_hyphens=False)

REPORT_KEYS = (  # beside the problem's settings, what `--json` may write
    *("instance", "m", "cost", "best_known", "best_published", "best_known_remark", "lower_bound", "optimal"),
    *("routes", "route_ids", "route_names"),
    *("route_lengths", "route_distances", "route_durations", "start_times"),
    *("algorithm", "seed", "iterations", "seconds", "evaluations", "cpu_seconds", "target", "target_reached"),
    *("front", "point"),
    *("valid", "numbering", "stated_cost"),
)

Report = dict[str, Any]


def describe(problem: Problem, routes: Routes, distance: str) -> Report:
    instance = problem.instance
    lengths = problem.route_lengths(routes)
    report = {
        "instance": instance.name,
        "m": problem.m,
        "objective": problem.objective,
        "min_cities": problem.min_cities,
        "max_cities": problem.max_cities,
        "distance": distance,
        **_variant_settings(problem),
        "cost": problem.cost(routes),
        **_known_values(problem),
        "route_lengths": lengths,
        "routes": routes,
        "route_ids": [[instance.ids[city] for city in route] for route in routes],
    }
    if instance.names:
        report["route_names"] = [[instance.names[city] for city in route] for route in routes]
    if problem.is_timed:
        report["route_distances"], report["route_durations"] = distances_and_durations(problem, routes)
        visits = (timetable(problem, salesman, list(route))[1:] for salesman, route in enumerate(routes))
        report["start_times"] = [[visit.start for visit in own] for own in visits]
    return report


def describe_point(
    problem: Problem, front: Sequence[FrontPoint], number: int | None, distance: str
) -> Report:
    """One point's routes, with the whole front and its cost."""
    whole = describe_front(problem, front, number)
    return describe(problem, front[whole["point"] - 1].routes, distance) | whole


def describe_bound(problem: Problem, bound: Bound) -> Report:
    named = {"instance": problem.instance.name, "m": problem.m, "objective": problem.objective}
    return named | {"lower_bound": bound.value, "method": bound.method} | _known_values(problem)


def _known_values(problem: Problem) -> Report:
    catalogue = Catalogue()
    best, published = (
        catalogue.find(problem.key, len(problem.instance), ours=ours) for ours in (True, False)
    )
    values: Report = {"best_known": best and best.cost}
    if published and published != best:
        values["best_published"] = published.cost
    if best and best.remark:
        values["best_known_remark"] = best.remark
    return values


def _variant_settings(problem: Problem) -> Report:
    ids = problem.instance.ids
    key = problem.key
    settings = {
        name: [ids[city] for city in value] if SETTINGS[name].names_cities else value
        for name, value in key.variant().items()
    }
    return settings | ({} if key.depots else {"depot": ids[key.depot]})


def as_json(report: Report) -> str:
    """One key a line."""
    return "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in report.items()) + "\n}"


def as_text(problem: Problem, report: Report) -> str:
    lines = _heading(problem)
    if "algorithm" in report:
        lines.append("{algorithm}, seed {seed}: {iterations:,} iterations, {seconds:.2f} s".format(**report))
    if "target" in report:
        outcome = "is reached" if report["target_reached"] else "is not reached within the budget"
        lines.append(f"The target of {format_cost(report['target'])} {outcome}.")
    if "numbering" in report:
        lines.append(numbering_line(report["numbering"]))
    lines += ["", ("Valid. " if "valid" in report else "") + _verdict(problem, report), ""]
    lines += [front_table(report)] if "front" in report else []
    for salesman, route in enumerate(report["routes"]):
        lines.append(
            f"Route {salesman + 1}: {_measures(problem, report, salesman)}, {plural(len(route), 'stop')}"
        )
        lines.append(_itinerary(problem, salesman, route))
    return "\n".join(lines)


def bound_as_text(problem: Problem, report: Report) -> str:
    verdict = f"Lower bound: {format_bound(report['lower_bound'])} ({report['method']})"
    if report["best_known"]:
        share = 100 * report["lower_bound"] / report["best_known"]
        verdict += f", {share:.2f}% of the best known {format_cost(report['best_known'])}"
    return "\n".join([*_heading(problem), "", verdict])


def numbering_line(numbering: str) -> str:
    return f"Numbering: {NUMBERINGS[numbering]} (--numbering {numbering})"


def metric_name(metric: str) -> str:
    return "great-circle (km)" if metric == "great_circle" else metric


def _heading(problem: Problem) -> list[str]:
    instance = problem.instance
    fewest = problem.min_cities
    most = problem.max_cities
    metric = metric_name(problem.metric)
    depots = ", ".join(instance.labels[depot] for depot in problem.homes)
    noun = "depots" if len(problem.homes) > 1 else "depot"
    return [
        f"{instance.name}: {len(instance):,} cities, {noun} {depots}, {metric} distances",
        f"m={problem.m}, with {f'{fewest} to {most}' if most else f'{fewest} or more'} cities each"
        + "".join(f"; {rule}" for rule in rules_of(problem)),
    ]


def _measures(problem: Problem, report: Report, salesman: int) -> str:
    if not problem.is_timed:
        return f"length {format_cost(report['route_lengths'][salesman])}"
    distance, duration = (
        format_cost(report[f"route_{kind}s"][salesman]) for kind in ("distance", "duration")
    )
    return f"distance {distance}, duration {duration} {problem.instance.time_unit or ''}".strip()


def _itinerary(problem: Problem, salesman: int, route: list[int]) -> str:
    labels = problem.instance.labels
    if not route:
        return f"  idle at {labels[problem.depots[salesman]]}"
    stops = [labels[city] for city in stops_of(problem, salesman, route)]
    if problem.is_timed:
        unit = problem.instance.time_unit
        show = partial(clock_text, unit=unit) if unit else format_cost
        visits = zip(stops, timetable(problem, salesman, route), strict=True)
        stops = [f"{stop}@{show(visit.start)}" for stop, visit in visits]
    if len(route) > LISTED_CITIES:
        stops[LISTED_CITIES + 1 : len(route) + 1] = ["... (--json lists all)"]
    return _WRAPPER.fill(" -> ".join(stops))


def _verdict(problem: Problem, report: Report) -> str:
    verdict = f"{cost_title(problem)}: {format_cost(report['cost'])}"
    if report["best_known"]:
        gap = round(100 * (report["cost"] / report["best_known"] - 1), 2) + 0.0
        published = (
            f"; published {format_cost(report['best_published'])}" if "best_published" in report else ""
        )
        published += f"; {report['best_known_remark']}" if "best_known_remark" in report else ""
        verdict += f" (best known {format_cost(report['best_known'])}, gap {gap:+.2f}%{published})"
    elif "front" not in report:
        for distance, value in Catalogue().under_other_distances(problem).items():
            verdict += f" (no best known here; with --distance {distance} it is {format_cost(value.cost)})"
    if "lower_bound" in report:
        verdict += (
            ". Proven optimal"
            if report["optimal"]
            else f". Lower bound {format_bound(report['lower_bound'])}"
        )
    if "stated_cost" in report and not math.isclose(report["stated_cost"], report["cost"], rel_tol=5e-6):
        verdict += f"; the file states {report['stated_cost']}"
    return verdict


def require_plot_path(path: str | None) -> None:
    """Refuse before the search, not after it."""
    if path and Path(path).suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"the plot {path} must end in {', '.join(PLOT_SUFFIXES)}.")
    if path and not os.access(Path(path).parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is missing or not writable.")
    if path:
        OutputFolder(Path(path).parent).require_free([Path(path).name])


def save_plot(problem: Problem, report: Report, path: str) -> None:
    from matplotlib.figure import Figure

    timed = problem.is_timed
    has_front = "front" in report
    figure = Figure(figsize=(7 + 6 * (timed + has_front), 6), layout="constrained")
    panels = list(figure.subplots(1, 1 + timed + has_front, squeeze=False)[0])
    if has_front:
        draw_front(panels.pop(0), [FrontPoint(**point) for point in report["front"]], report["point"] - 1)
    axes, *beside = panels
    draw_solution(axes, problem, report["routes"], labels=len(problem.instance) <= 60)
    for other in beside:
        draw_schedule(other, problem, report["routes"])
    note = "\nPositions are estimated from the distances" if problem.instance.coordinates is None else ""
    axes.set_title(
        f"{report['instance']}, m={problem.m}. {_verdict(problem, report)}{note}",
        fontsize=10,
        parse_math=False,
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(content := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=150)
    OutputFolder(Path(path).parent).write({Path(path).name: content.getvalue()})
