"""The parameters of `Lns`, which documents them, and the kinds of problem that its search tells apart."""

from dataclasses import dataclass

from mtsp.errors import InputError, require_number, require_whole
from mtsp.model.front import FRONT_SIZE
from mtsp.model.problem import Problem
from mtsp.plugins.functions import optional

SECONDS_PER_ITERATION = 5e-6  # roughly, on any instance
SMALL = 400  # cities; below this annealing alone gets the details right
FEWEST_INDIVIDUALS = 4  # this and the next are what the crossover needs to find differing edges
FEWEST_CITIES = 12
FEW_ROUTES = 7  # up to this many, a population finds better regions for them than an annealing does
LONG_ROUTE = 500  # cities; the same holds for any number of routes that are this long


def is_large(problem: Problem) -> bool:
    return problem.city_count >= SMALL


def expected_routes(problem: Problem) -> int:
    """How many routes a good solution has. The search may still open more.

    Where a salesman may idle and only the total length of closed routes from one depot counts, a further
    route only adds a trip.
    """
    fewest, most = problem.size_range
    is_plain = problem.features <= {"idle", "min_salesmen", "salesman_cost", "forbidden_edges"}
    if fewest or not is_plain or problem.objective != "minsum":
        return problem.m
    return max(problem.min_salesmen, -(-problem.city_count // most))


def has_many_routes(problem: Problem) -> bool:
    return expected_routes(problem) > max(FEW_ROUTES, problem.city_count / LONG_ROUTE)


def balances_routes(problem: Problem) -> bool:
    """Whether the objective is the longest of several routes."""
    return problem.m > 1 and problem.objective_type.is_longest


def needs_variant_kernels(problem: Problem) -> bool:
    """Only they price a piece of a route that is turned round on asymmetric distances, and keep an
    archive."""
    return (
        problem.is_variant
        or problem.objective_type.has_front
        or (is_large(problem) and not problem.instance.symmetric)
    )


def has_rules(problem: Problem) -> bool:
    """Whether a route can break any rule but that it needs a city."""
    fewest, most = problem.size_range
    is_bounded = problem.m > 1 and (fewest > 1 or most < problem.city_count - (problem.m - 1) * fewest)
    return is_bounded or bool(problem.features & {"windows", "max_length"})


@dataclass(frozen=True)
class LnsParameters:
    removed: int = 10
    string: int = 10
    neighbours: int = 6
    round_length: float = 0.7
    hot: float = 2.5
    cold: float = 0.02
    population: int = 300
    front_size: int = optional(FRONT_SIZE)

    def __post_init__(self) -> None:
        require_whole("removed", self.removed, 1, 100)
        require_whole("string", self.string, 1, 100)
        require_whole("neighbours", self.neighbours, 1, 24)
        require_whole("population", self.population, 0, 10_000)
        require_whole("front_size", self.front_size, 2, 10_000)
        for name in ("round_length", "hot", "cold"):
            require_number(name, getattr(self, name), 1e-6, 1e6)
        if self.cold > self.hot:
            raise InputError(f"cold ({self.cold:g}) must not be above hot ({self.hot:g}).")


def may_breed(problem: Problem, settings: LnsParameters) -> bool:
    """On a small problem with a rule, a variant or routes to balance, annealing alone does as well."""
    is_free = problem.instance.symmetric and not (
        problem.features or has_rules(problem) or balances_routes(problem)
    )
    has_room = settings.population >= FEWEST_INDIVIDUALS and problem.city_count >= max(
        FEWEST_CITIES, 2 * problem.m
    )
    return has_room and (is_free or is_large(problem))
