"""The search of `lns`: it works through the stages of a plan, in steps of a fixed size."""

import math
from typing import NamedTuple

import numpy as np

from mtsp.algorithms.eax.fitness import Softness
from mtsp.algorithms.eax.generations import Generations
from mtsp.algorithms.eax.initial_tour import initial_tour
from mtsp.algorithms.eax.mating import new_mating_arrays
from mtsp.algorithms.lns.annealer import Annealer, Goal
from mtsp.algorithms.lns.archive import Archive
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.candidates import with_far_neighbours, with_timely_neighbours
from mtsp.algorithms.lns.elite import Elite
from mtsp.algorithms.lns.geometry import search_space
from mtsp.algorithms.lns.parameters import LnsParameters, has_rules, is_large
from mtsp.algorithms.lns.plans import BREEDING_COST, FRESH, STRICT, Stage, between, fitted, plan_for
from mtsp.algorithms.lns.start import first_walk, walk_from_tour
from mtsp.algorithms.lns.traits import traits_of
from mtsp.bounds.trips import minmax_bound
from mtsp.kernels.random import new_stream
from mtsp.kernels.rules import rules_of
from mtsp.kernels.translate import routes_of, valid_cost, walk_of
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State, prefixed, restore_generator, state_of_generator, under
from mtsp.search.solver import Search

EPOCH = 300  # iterations; or n / 2 if that is more, since a sweep begins by measuring every route
FEWEST_EPOCHS = 60  # in a budget, so that the temperature and the penalties can still change in small steps
SHORTEST_EPOCH = 20  # iterations
FRESH_COST = 0.3  # of a 2-opt tour; this and the next are in iterations a city
RESERVE = 15  # what a breeding leaves for the last annealing
CHOOSING_WIDTH = 10  # times a breeding's narrowest: the annealing after it evens the routes out as much
RIVALRY = 0.2, 0.6  # where in an annealing islands compete; before, the heat hides the better one
ENFORCING_FROM = 0.6  # the share of an annealing after which a valid solution is due
FIRST_PENALTY = 0.5  # in typical edges
FIRMNESS = 10.0  # see `Softness`; for a plan with firm rules
MIGRANTS = 4  # the latest, which wait for a breeding
_NUMBERS = (
    *("_iteration", "_step_ends", "_annealing", "_cost", "_attempts", "_attempt_cost", "_attempt_began"),
    *("_epochs", "_epochs_done", "_is_enforcing"),
)
_WALKS = ("_walk", "_latest", "_attempt_walk")


class Migrants(NamedTuple):
    position: tuple[int, ...]
    fitness: float  # of a solution under annealing
    walks: np.ndarray


class LnsSearch(Search):
    """A step is an epoch of annealing, or other work that counts as so many iterations. During an epoch the
    temperature and the prices stay the same."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        budget_share: BudgetShare,
        settings: LnsParameters,
        archive: Archive | None = None,
    ) -> None:
        self._problem = problem
        self._cities = len(problem.instance)
        self._rng = rng
        self._stream = new_stream(rng)
        self._budget_share = budget_share
        self._alarm = budget_share.clock.alarm
        self._evaluations = budget_share.clock.evaluations
        self._settings = settings
        self._space = search_space(problem)
        self._traits = traits_of(problem, self._space, self._alarm)
        if not self._traits.tight:
            self._space = with_far_neighbours(self._space, self._alarm)
        elif is_large(problem):
            self._space = with_timely_neighbours(problem, self._space, self._alarm)
        self._first_walk = first_walk(problem, self._space, self._alarm)
        self._annealer = Annealer(
            problem, self._space, self._settings, self._first_walk, self._stream, self._alarm, archive
        )
        self._arrays = new_mating_arrays(self._cities, problem.m)
        self._bound = minmax_bound(problem)
        usual = max(EPOCH, self._cities // 2)
        self._epoch = int(min(usual, max(SHORTEST_EPOCH, budget_share.expected / FEWEST_EPOCHS)))
        self._aim_at(Goal(rules_of(problem).minmax))

        self.elite = Elite()
        self._migrants: list[np.ndarray] = []
        self._iteration = self._step_ends = 0
        self._annealing = True  # whether the present step is an epoch
        self._cost = math.inf
        self._walk = self._first_walk  # the best but for the annealer's
        self._attempts = 0
        self._attempt_began = 0.0  # as a share of the budget
        self._attempt_cost = math.inf
        self._attempt_walk = self._first_walk  # the attempt's best
        self._stages: list[Stage] = []  # of this attempt, from the present one on
        self._latest = self._first_walk  # what the next stage goes on from
        self._epochs = 0  # planned for the present annealing; 0 if there is none
        self._epochs_done = 0.0
        self._is_enforcing = False  # whether the penalty adapted in the last epoch
        self._members: list[np.ndarray] = []  # for the next breeding
        self._generations: Generations | None = None
        self._evaluations.add(1)

    def adopt(self, routes: Routes) -> None:
        """Begin from this solution. Call it before the first iteration."""
        self._walk = walk_of(self._problem, routes).astype(self._first_walk.dtype)
        self._cost = checked_cost(self._problem, routes)
        self._annealer.begin(self._walk)
        self.elite.add(self._cost, self._walk)

    def advance(self, iterations: int) -> int:
        first = self._iteration
        while self._iteration < first + iterations and not self._alarm[0] and self._evaluations.left:
            if self._iteration == self._step_ends:
                self.finished = self.best_cost() <= self._bound + self._space.tolerance
                if self.finished:
                    break
                self._step_ends += self._begin_step()
            count = min(first + iterations, self._step_ends) - self._iteration
            if self._annealing:
                count = self._evaluations.allowed(count)
                self._annealer.run(count)
                self._evaluations.add(count)
            self._iteration += count
        return self._iteration - first

    def best_cost(self) -> float:
        return valid_cost(self._problem, min(self._cost, self._annealer.best_cost))

    def best_walk(self) -> np.ndarray:
        return self._annealer.best_walk() if self._annealer.best_cost < self._cost else self._walk

    def best_routes(self) -> Routes:
        return routes_of(self._problem, self.best_walk())

    def add_elite(self, cost: float, walk: np.ndarray) -> None:
        """Take in another island's result, to go on from and to recombine with."""
        self.elite.add(cost, walk)
        self._migrants = [*self._migrants[1 - MIGRANTS :], walk]

    def migrants(self, most: int) -> Migrants | None:
        """Only the first stage of an exploring attempt is alike on every island. They part before its
        end, since the better of two endings is worth more than a shared one."""
        if not is_large(self._problem) or not self._stages or (stage := self._stages[0]).kind != FRESH:
            return None
        if self._generations:
            is_early = self._generations.width >= self._annealer.edge * stage.wide
            return Migrants(self._position(), 0.0, self._generations.emigrants(most)) if is_early else None
        if not stage.members and RIVALRY[0] * self._epochs < self._epochs_done < RIVALRY[1] * self._epochs:
            return Migrants(self._position(), self._annealer.soft_cost(), self._annealer.present_walk()[None])
        return None

    def add_migrants(self, migrants: Migrants) -> None:
        """Populations trade members, and so are one population. Of two annealings, the fitter goes on in
        both."""
        if migrants.position != self._position() or not (own := self.migrants(1)):
            return
        if self._generations:
            self._generations.take_in(migrants.walks)
        elif migrants.fitness < own.fitness:
            self._anneal_from(migrants.walks[0].copy())

    def save_state(self) -> State:
        lists = "_stages", "_members", "_migrants"
        state = {name: np.array(getattr(self, name)) for name in (*_NUMBERS, *_WALKS, *lists)}
        state["rng"] = state_of_generator(self._rng)
        state |= prefixed("annealer", self._annealer.save_state())
        state |= prefixed("elite", self.elite.save_state())
        return state | prefixed("generations", self._generations.save_state() if self._generations else {})

    def load_state(self, state: State) -> None:
        vars(self).update({name: state[name].item() for name in _NUMBERS})
        vars(self).update({name: state[name] for name in _WALKS})
        self._stages = [
            Stage._make([int(kind), *rest, int(size)]) for kind, *rest, size in state["_stages"].tolist()
        ]
        self._members = list(state["_members"])
        self._migrants = list(state["_migrants"])
        restore_generator(self._rng, state["rng"])
        self._annealer.load_state(under("annealer", state))
        self.elite.load_state(under("elite", state))
        saved = under("generations", state)
        self._generations = Generations.from_state(self._space, self._rules, saved) if saved else None

    def _aim_at(self, goal: Goal) -> None:
        rules = rules_of(self._problem)
        self._has_rules = has_rules(self._problem) or goal.limit < math.inf
        self._rules = rules._replace(
            minmax=goal.minmax,
            variant=rules.variant or self._has_rules,
            max_length=min(rules.max_length, goal.limit),
        )
        budget = self._budget_share.expected / self._cities
        self._plan = plan_for(self._problem, goal, self._traits, self._settings, budget)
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
        if not self._stages:
            self._begin_attempt()
        if not self._epochs:
            self._begin_annealing(self._stages[0])
            if self._stages[0].kind == FRESH:
                return math.ceil(FRESH_COST * self._cities)
        return self._begin_epoch(self._stages[0])

    def _begin_attempt(self) -> None:
        if self._attempt_cost < math.inf:
            self.elite.record(self._attempt_cost, self._attempt_walk)
        plan = self._plan
        spent = min(1.0, self._spent())
        left = self._left()
        halfway = spent + (spent - self._attempt_began) / 2  # of the next attempt, if it is like the last
        is_exploring = self._attempts and self.elite.parent is None and halfway < plan.exploring_share
        if self.elite.walks and not is_exploring:
            share = min(1.0, (1 - spent) / (1 - plan.exploring_share)) ** 2
            self._latest = self.elite.choose(share, self._rng)
            stages = plan.refining(left)
        else:
            stages = plan.exploring(left) if self._attempts else plan.opening(left)
        self._stages = fitted(stages, left)
        self._attempts += 1
        self._attempt_began = spent
        self._attempt_cost = math.inf

    def _begin_annealing(self, stage: Stage) -> None:
        if stage.kind != FRESH:
            self._anneal_from(self._latest)
        elif self._traits.tight:
            self._anneal_from(self._first_walk)
        else:
            tour = initial_tour(self._space, self._rng, self._alarm)
            self._anneal_from(walk_from_tour(self._problem, self._space, *tour, self._rng))
        self._epochs = max(1, round(stage.length * self._cities / self._epoch))
        self._epochs_done = 0.0 if stage.length or not stage.members else 1.0

    def _begin_epoch(self, stage: Stage) -> int:
        stride = 1.0 if stage.members else self._stride()
        progress = min(1.0, (self._epochs_done + stride / 2) / self._epochs)
        edge = self._annealer.edge
        width = stage.wide if stage.members else between(stage.wide, stage.narrow, progress)
        temperature = between(stage.hot, stage.cold, progress)
        self._annealer.set_heat(edge * temperature, edge * width)
        if self._has_rules:
            self._price_rules(stage, progress, edge * width)
        self._annealer.sweep(int(self._plan.sweeps(stage) * self._epoch))
        self._annealing = True
        self._epochs_done += stride
        return self._epoch

    def _stride(self) -> float:
        """How many planned epochs the next one stands for.

        If the attempt would outlast the budget, its annealing cools faster, evenly over what remains, and
        leaves the later stages their share.
        """
        planned = self._epochs - self._epochs_done
        later = sum(stage.cost for stage in self._stages[1:]) * self._cities / self._epoch
        affordable = self._left() * self._cities / self._epoch
        return max(1.0, min(planned, (planned + later) / max(affordable, 1e-9)))

    def _price_rules(self, stage: Stage, progress: float, width: float) -> None:
        """The rules are as soft as the maximum. Where a valid solution is due, a penalty adapts on top."""
        annealer = self._annealer
        plan = self._plan
        is_due = len(self._stages) == 1 or (not stage.members and progress > ENFORCING_FROM)
        adapts = (plan.is_firm or is_due) and stage.kind != STRICT
        if stage.kind == STRICT:
            annealer.insist_on_rules()
        elif adapts and self._is_enforcing:
            annealer.adapt_penalty(self._epoch, max(1.0, plan.FEWEST_ADAPTATIONS / self._epochs))
        else:
            annealer.set_penalty(FIRST_PENALTY * adapts)
        self._is_enforcing = adapts
        if plan.SOFTENS:
            annealer.soften_rules(math.inf if self._traits.tight else width)
        may_defer = plan.SOFTENS and not self._traits.tight and (not is_due or annealer.best_cost < math.inf)
        annealer.choose_timing(may_defer=may_defer and stage.kind != STRICT)

    def _end_annealing(self) -> None:
        stage = self._stages[0]
        cost = self._annealer.best_cost
        walk = self._annealer.best_walk()
        self._note(cost, walk)
        self._epochs = 0
        if stage.members:
            self._members.append(self._annealer.present_walk())
            if len(self._members) >= stage.members or self._left() < BREEDING_COST / 2 * len(self._members):
                self._begin_breeding(stage)
            return
        self._stages = fitted(self._stages[1:], self._left())
        self._latest = walk if cost < math.inf else self._annealer.present_walk()

    def _begin_breeding(self, stage: Stage) -> None:
        if stage.kind != FRESH:
            self._members.append(self._latest)
        if self.elite.parent is not None:  # in an exploring attempt, a finished result would take over
            self._members = self._members + self._migrants
            self._migrants = []
        edge = self._annealer.edge
        softness = Softness(edge * stage.wide, edge, FIRMNESS * self._plan.is_firm)
        self._generations = Generations(
            self._space, self._rules, np.array(self._members), softness, edge * stage.narrow
        )
        self._members = []

    def _can_breed(self, generations: Generations) -> bool:
        has_room = self._left() >= RESERVE and self._evaluations.left > generations.most_children
        return has_room and not generations.is_done

    def _breed(self, generations: Generations) -> int:
        work, children = generations.breed(self._arrays, self._rng, self._stream, self._alarm)
        self._evaluations.add(children)
        self._note(*generations.cheapest())
        return work

    def _end_breeding(self, generations: Generations) -> None:
        self._latest = generations.fittest(CHOOSING_WIDTH * self._annealer.edge * self._stages[0].narrow)
        self._stages = fitted(self._stages[1:], self._left())
        self._generations = None

    def _note(self, cost: float, walk: np.ndarray) -> None:
        if cost < self._attempt_cost - self._space.tolerance:
            self._attempt_cost = cost
            self._attempt_walk = walk.copy()
            if cost < self._cost:
                self._cost = cost
                self._walk = self._attempt_walk

    def _position(self) -> tuple[int, ...]:
        return self._attempts, len(self._stages), self._generations is not None

    def _left(self) -> float:
        """In iterations a city."""
        return self._budget_share.iterations_left(self._iteration) / self._cities

    def _anneal_from(self, walk: np.ndarray) -> None:
        self._cost, self._walk = min(self._cost, self._annealer.best_cost), self.best_walk()
        self._annealer.begin(walk)

    def _spent(self) -> float:
        return self._budget_share.share(self._iteration)
