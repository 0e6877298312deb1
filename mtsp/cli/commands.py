"""What each command does."""

import logging
from argparse import Namespace
from pathlib import Path
from typing import Any

from mtsp.bounds import best_bound
from mtsp.cli import fronts, output
from mtsp.cli import show as showing
from mtsp.errors import InputError, InvalidSolution
from mtsp.io.instances import locate, read_file
from mtsp.io.reading import READING_KEYS, Options, Reading
from mtsp.io.solutions import read_solution, stated_settings
from mtsp.io.text import read_text
from mtsp.model.front import FrontPoint
from mtsp.model.problem import Problem
from mtsp.model.salesmen import check_list, choose_depots
from mtsp.model.settings import SETTINGS, salesmen_in
from mtsp.reference.best_known import Catalogue
from mtsp.search import driver, registry
from mtsp.search.budget import LIMITS, reaches
from mtsp.support.console import Exit, complain
from mtsp.support.processes import allow_helpers

log = logging.getLogger(__name__)


def solve(arguments: Namespace) -> int:
    problem = _problem(arguments)
    settings = _chosen(vars(arguments))
    algorithm = registry.resolve(arguments.algorithm, arguments.set)
    output.require_plot_path(arguments.plot)
    fronts.require_usable_point(problem, arguments.point)
    budget = {name: getattr(arguments, name) for name in LIMITS}
    gap = arguments.target_gap
    budget["target"] = arguments.target if gap is None else Catalogue().target_for(problem, gap)
    start = _start(arguments, problem)
    allow_helpers()
    try:
        result = driver.solve(
            problem, algorithm, seed=arguments.seed, workers=arguments.workers, start=start, **budget
        )
    except (InvalidSolution, RuntimeError) as error:
        complain(f"{arguments.algorithm} failed: {error}")
        return Exit.FAILED
    name = "island_lns" if arguments.algorithm == "lns" and arguments.workers > 1 else arguments.algorithm
    run = {"algorithm": name, "seed": arguments.seed} | {limit: getattr(result, limit) for limit in LIMITS}
    if budget["target"] is not None:
        run |= {"target": budget["target"], "target_reached": reaches(result.cost, budget["target"])}
    if result.lower_bound is not None:
        run |= {"lower_bound": result.lower_bound, "optimal": result.optimal}
    distance = settings.get("distance", "native")
    if result.front:
        report = output.describe_point(problem, result.front, arguments.point, distance)
    else:
        report = output.describe(problem, result.routes, distance)
    _show(arguments, problem, report | run)
    return Exit.COMPLETE


def bound(arguments: Namespace) -> int:
    problem = _problem(arguments)
    report = output.describe_bound(problem, best_bound(problem, arguments.seconds))
    print(output.as_json(report) if arguments.json else output.bound_as_text(problem, report))
    return Exit.COMPLETE


def check(arguments: Namespace) -> int:
    instance = _read(arguments).instance
    text = read_text(Path(arguments.solution), arguments.encoding)
    stated = stated_settings(text)
    if unused := [key for key in stated if key not in (*SETTINGS, *output.REPORT_KEYS)]:
        log.warning("%s: these keys are not used: %s.", arguments.solution, ", ".join(unused))
    given = _chosen(vars(arguments))
    if given.keys() & {"depot", "depots"}:
        stated = {key: value for key, value in stated.items() if key not in ("depot", "depots")}
    settings: dict[str, Any] = {"max_cities": None} | _chosen(stated) | given
    m = stated.get("m") if arguments.m is None else arguments.m
    several = "depots" in settings or (len(set(instance.depots)) > 1 and "depot" not in settings)
    depots = choose_depots(instance, m if several else 1, settings.get("depot"), settings.get("depots"))
    ends = list(map(instance.position, check_list("ends", settings.get("ends")) or ())) or instance.ends
    routes, numbering = read_solution(text, instance, depots, arguments.numbering, ends)
    if not routes:
        raise InputError(f"{arguments.solution} holds no route.")
    output.require_plot_path(arguments.plot)
    if m is None and not (instance.may_idle and instance.stated_salesmen):  # the file's fleet is its own m
        m = len(depots) if several else salesmen_in(settings) or len(routes)
    try:
        if m and not several and len(routes) >= len(instance) and settings.get("min_cities", 1):
            raise InvalidSolution(f"there are {len(routes)} routes for {len(instance) - 1} cities.")
        problem = Problem(instance, m, **settings)
        routes = _with_idle(problem, routes)
        report = output.describe(problem, routes, distance := settings.get("distance", "native"))
        fronts.require_usable_point(problem, arguments.point)
        if "front" in stated and problem.objective_type.has_front:
            front = fronts.stated_front(problem, stated["front"])
            same = [k for k, point in enumerate(front, 1) if point.routes == routes]
            report = output.describe_point(
                problem, front, arguments.point or next(iter(same), None), distance
            )
        elif "front" in stated:
            log.warning(
                "%s: the front is not used under the objective %s.", arguments.solution, problem.objective
            )
    except InvalidSolution as error:
        verdict = {"valid": False, "error": str(error), "numbering": numbering}
        print(
            output.as_json(verdict)
            if arguments.json
            else f"{output.numbering_line(numbering)}\nInvalid: {error}"
        )
        return Exit.FAILED
    claimed = {"stated_cost": stated["cost"]} if isinstance(stated.get("cost"), int | float) else {}
    _show(arguments, problem, {"valid": True, "numbering": numbering} | report | claimed)
    return Exit.COMPLETE


def show(arguments: Namespace) -> int:
    reading = _read(arguments)
    print(output.as_json(showing.facts(reading)) if arguments.json else showing.as_text(reading))
    return Exit.COMPLETE


def _start(arguments: Namespace, problem: Problem) -> list[list[int]] | list[FrontPoint] | None:
    if arguments.start is None:
        if arguments.numbering:
            log.warning("--numbering has no effect without --start.")
        return None
    text = read_text(Path(arguments.start), arguments.encoding)
    try:
        if "front" in (stated := stated_settings(text)):
            return fronts.usable_points(problem, stated["front"], arguments.start)
        routes = read_solution(
            text, problem.instance, problem.depots, arguments.numbering, problem.ends
        ).routes
        routes = _with_idle(problem, routes)
        problem.route_lengths(routes)
    except InvalidSolution as error:
        raise InputError(f"the start in {arguments.start} is not a valid solution: {error}") from None
    return routes


def _with_idle(problem: Problem, routes: list[list[int]]) -> list[list[int]]:
    """A file need not list the salesmen who stay idle."""
    return routes if problem.min_cities else routes + [[]] * (problem.m - len(routes))


def _problem(arguments: Namespace) -> Problem:
    instance = _read(arguments).instance
    settings = _chosen(vars(arguments))
    if arguments.m is None and not instance.stated_salesmen and not salesmen_in(settings):
        raise InputError(f"{instance.name} does not state its number of salesmen: give -m.")
    return Problem(instance, arguments.m, **settings)


def _read(arguments: Namespace) -> Reading:
    options = Options.parse(**{name: getattr(arguments, name) for name in READING_KEYS})
    return read_file(locate(arguments.instance, None), arguments.encoding, options)


def _chosen(values: dict[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in SETTINGS if name in values}


def _show(arguments: Namespace, problem: Problem, report: dict[str, Any]) -> None:
    print(output.as_json(report) if arguments.json else output.as_text(problem, report), flush=True)
    if arguments.plot:
        output.save_plot(problem, report, arguments.plot)
