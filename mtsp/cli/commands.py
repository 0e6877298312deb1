"""What `solve` and `check` do."""

from argparse import Namespace
from typing import Any

from mtsp import driver, registry
from mtsp.cli import output
from mtsp.console import Exit, complain
from mtsp.errors import InputError, InvalidSolution
from mtsp.io import read_instance, read_routes
from mtsp.io.solutions import read_settings
from mtsp.problem import Problem

SETTINGS = ("objective", "max_cities", "min_cities", "distance", "depot")


def solve(arguments: Namespace) -> int:
    instance = read_instance(arguments.instance, encoding=arguments.encoding)
    settings = _chosen(vars(arguments))
    problem = Problem(instance, arguments.m, **settings)
    algorithm = registry.resolve(arguments.algorithm, dict(arguments.set))
    output.require_plot_path(arguments.plot)
    budget = {"iterations": arguments.iterations, "seconds": arguments.seconds}
    try:
        result = driver.solve(problem, algorithm, seed=arguments.seed, **budget)
    except (InvalidSolution, RuntimeError) as error:
        complain(f"{arguments.algorithm} failed: {error}")
        return Exit.FAILED
    run = {
        "algorithm": arguments.algorithm,
        "seed": arguments.seed,
        "iterations": result.iterations,
        "seconds": result.seconds,
    }
    _show(
        arguments, problem, output.describe(problem, result.routes, settings.get("distance", "native")) | run
    )
    return Exit.COMPLETE


def check(arguments: Namespace) -> int:
    instance = read_instance(arguments.instance, encoding=arguments.encoding)
    stated = read_settings(arguments.solution, arguments.encoding)
    settings: dict[str, Any] = {"max_cities": None} | _chosen(stated) | _chosen(vars(arguments))
    depot = 0 if settings.get("depot") is None else instance.position(settings["depot"])
    routes = read_routes(arguments.solution, instance, depot, encoding=arguments.encoding)
    if not routes:
        raise InputError(f"{arguments.solution} holds no route.")
    output.require_plot_path(arguments.plot)
    m = stated.get("m", len(routes)) if arguments.m is None else arguments.m
    try:
        if len(routes) >= len(instance):
            raise InvalidSolution(f"there are {len(routes)} routes for {len(instance) - 1} cities.")
        problem = Problem(instance, m, **settings)
        report = output.describe(problem, routes, settings.get("distance", "native"))
    except InvalidSolution as error:
        print(
            output.as_json({"valid": False, "error": str(error)}) if arguments.json else f"Invalid: {error}"
        )
        return Exit.FAILED
    claimed = {"stated_cost": stated["cost"]} if isinstance(stated.get("cost"), int | float) else {}
    _show(arguments, problem, {"valid": True} | report | claimed)
    return Exit.COMPLETE


def _chosen(values: dict[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in SETTINGS if name in values}


def _show(arguments: Namespace, problem: Problem, report: dict[str, Any]) -> None:
    print(output.as_json(report) if arguments.json else output.as_text(problem, report), flush=True)
    if arguments.plot:
        output.save_plot(problem, report, arguments.plot)
