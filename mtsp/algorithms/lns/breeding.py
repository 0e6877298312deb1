"""`lns` with a population: annealing makes the members, and edge assembly crossover breeds them."""

import math
from dataclasses import replace

import numpy as np

from mtsp.algorithms.eax.generations import Generations
from mtsp.algorithms.eax.initial_tour import initial_tour
from mtsp.algorithms.eax.mating import new_mating_arrays
from mtsp.algorithms.eax.rules import rules_for
from mtsp.algorithms.lns.annealer import Annealer, Goal
from mtsp.algorithms.lns.archive import Archive
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.candidates import with_far_neighbours
from mtsp.algorithms.lns.geometry import is_one_way, is_sparse, search_space, with_timely_neighbours
from mtsp.algorithms.lns.parameters import LnsParameters, balances_routes, has_rules, is_large
from mtsp.algorithms.lns.plans import (
    BREEDING_COST,
    FEW_ROUTES,
    Planner,
    Stage,
    Traits,
    fitted,
)
from mtsp.algorithms.lns.search import LnsSearch, Migrants
from mtsp.algorithms.lns.small_minmax import SmallMinmaxPlanner
from mtsp.algorithms.lns.start import walk_from_tour
from mtsp.kernels.space import Space
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State, prefixed, under

EPOCH = 300  # iterations, or n / 2 if that is more
FOUNDER_COST = 0.3  # this and the next in iterations a city
RESERVE = 15  # what breeding leaves for the last annealing
CHOOSING_WIDTH = 10  # times the narrowest: the annealing after a breeding evens out as much
RIVALRY = 0.2, 0.6  # of an annealing: where islands compete. Before, the heat hides which is better.
HURRY = 0.4  # the last share of a variant's breeding, in which the width narrows whatever the progress
ENFORCING_FROM = 0.6  # of an annealing
FIRST_PENALTY = 0.5  # in typical edges
FIRMNESS = 10.0  # see `RouteRules`; only where a broken rule is hard to repair
TIGHT_REMOVED = 1.5  # times as many cities are removed under tight windows
CROWDED_NEIGHBOURS = 1.6  # times as many are tried where many routes of a small min-max problem interleave
TIGHT = 0.5  # the lateness and waiting of a tour that ignores the windows, relative to its travel and service
_NUMBERS = ("_line_cost", "_line_began", "_breeding_left", "_epochs_done")
_COUNTS = ("_lines", "_epochs", "_is_enforcing")


class Breeding(LnsSearch):
    """Works through the `Planner`'s lines of descent."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        budget_share: BudgetShare,
        settings: LnsParameters,
        archive: Archive | None = None,
    ) -> None:
        alarm = budget_share.clock.alarm
        space = search_space(problem)
        self._is_tight = _has_tight_windows(problem, space, alarm)
        if self._is_tight and is_large(problem):
            space = with_timely_neighbours(problem, space, alarm)
            settings = replace(settings, removed=min(100, round(TIGHT_REMOVED * settings.removed)))
        elif not self._is_tight:
            space = with_far_neighbours(space, alarm)
        if balances_routes(problem) and problem.m > FEW_ROUTES and not is_large(problem):
            settings = replace(settings, neighbours=min(24, round(CROWDED_NEIGHBOURS * settings.neighbours)))
        super().__init__(problem, space, rng, budget_share, settings, archive)
        self._cities = len(problem.instance)
        self._epoch = max(EPOCH, len(problem.instance) // 2)
        self._arrays = new_mating_arrays(self._cities, problem.m)
        self._is_one_way = is_one_way(space)
        self._is_sparse = is_sparse(problem, space)
        self._aim_at(Goal(problem.objective_type.choose(minsum=False, minmax=True, pareto=False)))
        self._tasks: list[Stage] = []  # of this line, from the present one on
        self._members: list[np.ndarray] = []  # for the next generation
        self._generations: Generations | None = None
        self._latest = self._first_walk  # what the next task goes on from
        self._line_cost = math.inf
        self._line_walk = self._first_walk  # the line's best
        self._lines = 0
        self._line_began = 0.0
        self._epochs = 0  # planned for the present annealing; 0 if there is none
        self._epochs_done = 0.0
        self._is_enforcing = False
        self._breeding_left = 0.0  # what was left when the present breeding began

    def migrants(self, most: int) -> Migrants | None:
        """Only the first task of a long line from nothing is alike on every island. They part before its
        end, since the better of two endings is worth more than a shared one."""
        if self._planner.small or not self._tasks or not (task := self._tasks[0]).fresh:
            return None
        if self._generations:
            is_early = self._generations.width >= self._annealer.edge * task.wide
            return Migrants(self._stage(), 0.0, self._generations.emigrants(most)) if is_early else None
        if not task.members and RIVALRY[0] * self._epochs < self._epochs_done < RIVALRY[1] * self._epochs:
            return Migrants(self._stage(), self._annealer.soft_cost(), self._annealer.present_walk()[None])
        return None

    def add_migrants(self, migrants: Migrants) -> None:
        """Populations trade members, and so are one population. Of two annealings, the fitter goes on in
        both."""
        if migrants.stage != self._stage() or not (own := self.migrants(1)):
            return
        if self._generations:
            self._generations.take_in(migrants.walks)
        elif migrants.fitness < own.fitness:
            self._anneal_from(migrants.walks[0].copy())

    def save_state(self) -> State:
        own = {name: np.array(getattr(self, name)) for name in (*_NUMBERS, *_COUNTS, "_tasks", "_members")}
        own |= {"latest": self._latest, "line_walk": self._line_walk}
        return (
            super().save_state()
            | own
            | prefixed("generations", self._generations.save_state() if self._generations else {})
        )

    def load_state(self, state: State) -> None:
        super().load_state(state)
        vars(self).update({name: state[name].item() for name in (*_NUMBERS, *_COUNTS)})
        tasks = state["_tasks"].tolist()
        self._tasks = [Stage(bool(fresh), int(members), *rest) for fresh, members, *rest in tasks]
        self._members = list(state["_members"])
        self._latest = state["latest"]
        self._line_walk = state["line_walk"]
        self._generations = (
            Generations.from_state(self._space, self._rules, saved)
            if (saved := under("generations", state))
            else None
        )

    def _aim_at(self, goal: Goal) -> None:
        problem = self._problem
        self._has_rules = has_rules(problem) or goal.limit < math.inf
        balanced = self._has_rules or (goal.minmax and problem.m > 1)
        variant = self._has_rules or bool(problem.features) or not problem.instance.symmetric
        rules = rules_for(problem, variant=variant, minmax=goal.minmax, edge=self._annealer.edge)
        is_costly = has_rules(problem) and not goal.minmax and problem.m > FEW_ROUTES and is_large(problem)
        self._is_firm = self._is_tight or is_costly
        self._rules = rules._replace(
            max_length=min(rules.max_length, goal.limit), firmness=FIRMNESS * self._is_firm
        )
        traits = Traits(balanced, self._is_tight, is_costly, self._is_one_way, self._is_sparse)
        planner = SmallMinmaxPlanner if goal.minmax and problem.m > 1 and not is_large(problem) else Planner
        self._planner = planner(problem, self._settings, self._rng, traits)
        if not self._has_rules:
            self._annealer.insist_on_rules()

    def _begin_step(self) -> int:
        if self._epochs and self._epochs_done >= self._epochs:
            self._end_annealing()
        if self._generations and not self._can_breed(self._generations):
            self._end_breeding(self._generations)
        self._annealing = False
        if self._generations:
            return self._breed(self._generations)
        if not self._tasks:
            self._change_line()
        if not self._epochs:
            self._begin_annealing(self._tasks[0])
            if self._tasks[0].fresh:
                return math.ceil(FOUNDER_COST * self._cities)
        return self._begin_epoch(self._tasks[0])

    def _change_line(self) -> None:
        if self._line_cost < math.inf:
            self.elite.record(self._line_cost, self._line_walk)
        spent = min(1.0, self._spent())
        planner = self._planner
        exploring = self.elite.parent is None and planner.explores(spent, spent - self._line_began)
        if not self._lines and self.elite.walks:  # from `adopt`
            self._latest = next(iter(self.elite.walks.values()))
            tasks = planner.refining(self._left(), False)
        elif exploring or not self.elite.walks:
            tasks = planner.exploring(self._lines, self._left(), has_solution=bool(self.elite.walks))
        else:
            self._latest = self.elite.choose(
                min(1.0, (1 - spent) / (1 - planner.exploring_share)) ** 2, self._rng
            )
            tasks = planner.refining(self._left(), bool(self._migrants))
        self._tasks = fitted(tasks, self._left())
        self._lines = self._lines + 1
        self._line_began = spent
        self._line_cost = math.inf

    def _begin_annealing(self, task: Stage) -> None:
        if not task.fresh:
            self._anneal_from(self._latest)
        elif self._is_tight:
            self._anneal_from(self._first_walk)
        else:
            tour = initial_tour(self._space, self._rng, self._alarm)
            self._anneal_from(walk_from_tour(self._problem, self._space, *tour, self._rng))
        self._epochs = max(1, round(task.length * self._cities / self._epoch))
        self._epochs_done = 0.0 if task.length or not task.members else 1.0

    def _begin_epoch(self, task: Stage) -> int:
        stride = 1.0 if task.members else self._stride()
        progress = min(1.0, (self._epochs_done + stride / 2) / self._epochs)
        edge = self._annealer.edge
        width = task.wide if task.members else task.wide * (task.narrow / task.wide) ** progress
        temperature = task.hot * (task.cold / task.hot) ** progress
        self._annealer.set_heat(edge * temperature, edge * width, self._planner.short_route_rate)
        if self._has_rules:
            self._price_rules(task, progress, edge * width)
        self._annealer.sweep(int(self._planner.sweep_starts * self._epoch))
        self._annealing = True
        self._epochs_done += stride
        return self._epoch

    def _stride(self) -> float:
        """How many planned epochs the next one stands for.

        If the line would outlast the budget, its annealing cools faster, evenly over what remains, and leaves
        the later tasks their share.
        """
        planned = self._epochs - self._epochs_done
        later = sum(task.cost for task in self._tasks[1:]) * self._cities / self._epoch
        affordable = self._left() * self._cities / self._epoch
        return max(1.0, min(planned, (planned + later) / max(affordable, 1e-9)))

    def _price_rules(self, task: Stage, progress: float, width: float) -> None:
        """The rules are as soft as the maximum. Where a valid solution is due, a penalty adapts on top."""
        annealer = self._annealer
        is_due = len(self._tasks) == 1 or (not task.members and progress > ENFORCING_FROM)
        if not (self._is_firm or is_due):
            annealer.set_penalty(0.0)
        elif self._is_firm or self._is_enforcing:
            annealer.adapt_penalty(self._epoch)
        else:
            annealer.set_penalty(FIRST_PENALTY)
        self._is_enforcing = is_due
        annealer.soften_rules(math.inf if self._is_tight else width)
        annealer.choose_timing(may_defer=not self._is_tight and (not is_due or annealer.best_cost < math.inf))

    def _end_annealing(self) -> None:
        task = self._tasks[0]
        cost = self._annealer.best_cost
        walk = self._annealer.best_walk()
        self._note(cost, walk)
        self._epochs = 0
        if task.members:
            self._members.append(self._annealer.present_walk())
            if len(self._members) >= task.members or self._left() < BREEDING_COST / 2 * len(self._members):
                self._begin_breeding(task)
            return
        self._tasks = fitted(self._tasks[1:], self._left())
        self._latest = walk if cost < math.inf else self._annealer.present_walk()

    def _begin_breeding(self, task: Stage) -> None:
        if not task.fresh:
            self._members.append(self._latest)
        if self.elite.parent is not None:  # in a line from nothing, a finished result would take over
            self._members = self._members + self._migrants
            self._migrants = []
        edge = self._annealer.edge
        self._breeding_left = self._left()
        self._generations = Generations(
            self._space, self._rules, np.array(self._members), edge * task.wide, edge * task.narrow
        )
        self._members = []

    def _can_breed(self, generations: Generations) -> bool:
        has_room = self._left() >= RESERVE and self._evaluations.left > generations.most_children
        return has_room and not generations.is_done and self._overrun() < 1

    def _overrun(self) -> float:
        """From 0 to 1 over the last part of a variant's time for this breeding. The later tasks need the
        rest."""
        if not self._rules.variant:
            return 0.0
        later = sum(task.cost for task in self._tasks[1:])
        reserved = self._breeding_left * later / (later + self._tasks[0].members * BREEDING_COST)
        return min(
            1.0, max(0.0, 1 - (self._left() - reserved) / (HURRY * (self._breeding_left - reserved) + 1e-9))
        )

    def _breed(self, generations: Generations) -> int:
        work, children = generations.breed(self._arrays, self._rng, self._stream, self._alarm)
        generations.hurry(self._annealer.edge * self._tasks[0].wide, self._overrun())
        self._evaluations.add(children)
        self._note(*generations.cheapest(self._problem.salesman_cost, self._problem.min_salesmen))
        return work

    def _end_breeding(self, generations: Generations) -> None:
        self._latest = generations.fittest(CHOOSING_WIDTH * self._annealer.edge * self._tasks[0].narrow)
        self._tasks = fitted(self._tasks[1:], self._left())
        self._generations = None

    def _note(self, cost: float, walk: np.ndarray) -> None:
        if cost < self._line_cost - self._space.tolerance:
            self._line_cost = cost
            self._line_walk = walk.copy()
            if cost < self._cost:
                self._cost = cost
                self._walk = self._line_walk

    def _stage(self) -> tuple[int, ...]:
        return self._lines, len(self._tasks), self._generations is not None

    def _left(self) -> float:
        """In iterations a city."""
        return self._budget_share.iterations_left(self._iteration) / self._cities


def _has_tight_windows(problem: Problem, space: Space, alarm: np.ndarray) -> bool:
    """Whether the windows, more than the places, decide the order of the cities."""
    if problem.instance.windows is None:
        return False
    rng = np.random.default_rng(0)
    walk = walk_from_tour(problem, space, *initial_tour(space, rng, alarm), rng)
    return (
        Annealer(problem, space, LnsParameters(), walk, np.zeros(1, np.uint64), alarm).delay_share() > TIGHT
    )
