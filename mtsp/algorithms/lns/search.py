"""The search of `lns`: one attempt after another, each the few phases that its plan names.

`_next_phase` and `_next_attempt` are the whole control flow.
"""

import math

import numpy as np

from mtsp.algorithms.lns.annealer import Annealer, Goal
from mtsp.algorithms.lns.attempt import Attempt, Elite
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.incumbent import Archive
from mtsp.algorithms.lns.parameters import LnsParameters
from mtsp.algorithms.lns.phases import Annealing, Breeding, InitialPopulation, RunningPhase, Workspace
from mtsp.algorithms.lns.plans import Plan, fitted, plan_for
from mtsp.algorithms.lns.start import first_walk, tours_to_compare
from mtsp.algorithms.lns.tasks import LnsTasks
from mtsp.bounds.trips import minmax_bound
from mtsp.kernels.random import new_stream
from mtsp.kernels.rules import rules_of
from mtsp.kernels.translate import routes_of, valid_cost, walk_of
from mtsp.model.check import checked_cost
from mtsp.model.definition import Routes
from mtsp.model.problem import Problem
from mtsp.search.checkpoint import State, prefixed, restore_generator, state_of_generator, under
from mtsp.search.solver import Search
from mtsp.search.team import Team

EPOCH = 300  # iterations; or n / 2 if that is more, since its k-opt searches begin by measuring every route
FEWEST_EPOCHS = 60  # in a budget, so that the temperature and the penalties can still change in small steps
SHORTEST_EPOCH = 20  # iterations
TOURING_SHARE = 0.05  # the most of a budget that goes to the tours of the first solution
MATES = 4  # of the elite join the breeding of an attempt that refines
_PHASES = {kind.__name__: kind for kind in (Annealing, InitialPopulation, Breeding)}
_NUMBERS = "_step_ends", "_is_epoch", "_attempts"


class LnsSearch(Search):
    """With a `team` this is the leader's search, and the other members follow its `LnsTasks`."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        budget: BudgetShare,
        settings: LnsParameters,
        team: Team | None = None,
        archive: Archive | None = None,
    ) -> None:
        clock = budget.clock
        stream = new_stream(rng)
        self._problem = problem
        self._settings = settings
        self._budget = budget
        self._bound = minmax_bound(problem)
        self._tasks = tasks = LnsTasks(problem, settings, team or Team(), clock, archive)
        tours = max(1, int(min(tours_to_compare(problem), TOURING_SHARE * budget.expected)))
        walk = first_walk(problem, tasks.space, clock.alarm, tours)
        self._annealer = Annealer(problem, tasks.space, settings, walk, stream, clock.alarm, archive)
        usual = max(EPOCH, len(problem.instance) // 2)
        epoch = int(min(usual, max(SHORTEST_EPOCH, budget.expected / FEWEST_EPOCHS)))
        plan = self._plan_for(Goal(rules_of(problem).minmax))
        self._shared = Workspace(
            plan, Attempt([], walk), self._annealer, tasks, budget, rng, epoch, walk, walk
        )
        self.elite = Elite()
        self._phase: RunningPhase | None = None
        self._attempts = 0
        self._step_ends = 0  # at this iteration
        self._is_epoch = True  # whether the present step is one
        clock.evaluations.add(tours)

    def _next_phase(self) -> RunningPhase:
        shared = self._shared
        if isinstance(self._phase, InitialPopulation):
            return Breeding(shared).begin()
        if not shared.attempt.phases:
            shared.attempt = self._next_attempt()
            shared.attempt.phases = fitted(shared.attempt.phases, shared.left())
        return InitialPopulation(shared) if shared.attempt.phases[0].individuals else Annealing(shared)

    def _next_attempt(self) -> Attempt:
        """The first attempts explore from new tours. The later ones refine ever fewer of the elite."""
        shared = self._shared
        plan = shared.plan
        last = shared.attempt
        if last.best_cost < math.inf:
            self.elite.record(last.best_cost, last.best_walk)
        spent = min(1.0, self._budget.spent(shared.iteration))
        halfway = spent + (spent - last.began) / 2  # of the next attempt, if it is like the last
        is_first = not self._attempts
        is_exploring = not is_first and self.elite.parent is None and halfway < plan.EXPLORING_SHARE
        self._attempts += 1
        if self.elite.walks and not is_exploring:
            share = min(1.0, (1 - spent) / (1 - plan.EXPLORING_SHARE)) ** 2
            parent = self.elite.choose(share, shared.rng)
            mates = [walk for walk in self.elite.walks.values() if walk is not parent][:MATES]
            return Attempt(plan.refining(shared.left()), parent, spent, mates)
        return Attempt((plan.opening if is_first else plan.exploring)(shared.left()), last.walk, spent)

    def advance(self, iterations: int) -> int:
        shared = self._shared
        clock = self._budget.clock
        evaluations = clock.evaluations
        first = shared.iteration
        while shared.iteration < first + iterations and not clock.alarm[0] and evaluations.left:
            if shared.iteration == self._step_ends:
                self.finished = self.best_cost() <= self._bound + self._tasks.space.tolerance
                if self.finished:
                    break
                while not (work := self._phase and self._phase.step()):
                    self._phase = self._next_phase()
                self._step_ends += work.iterations
                self._is_epoch = work.is_epoch
            count = min(first + iterations, self._step_ends) - shared.iteration
            if self._is_epoch:
                count = evaluations.allowed(count)
                self._annealer.run(count)
                evaluations.add(count)
            elif not evaluations.left:  # no slice follows, so how much of the step counts must be fixed
                count = min(self._step_ends, clock.budget.iterations or 2**62) - shared.iteration
            shared.iteration += count
        return shared.iteration - first

    def adopt(self, routes: Routes) -> None:
        """Begin from this solution. Call it before the first iteration."""
        shared = self._shared
        shared.best_walk = walk_of(self._problem, routes).astype(shared.first_walk.dtype)
        shared.best_cost = checked_cost(self._problem, routes)
        self._annealer.begin(shared.best_walk)
        self.elite.add(shared.best_cost, shared.best_walk)

    def best_cost(self) -> float:
        return valid_cost(self._problem, min(self._shared.best_cost, self._annealer.best_cost))

    def best_walk(self) -> np.ndarray:
        is_annealers = self._annealer.best_cost < self._shared.best_cost
        return self._annealer.best_walk() if is_annealers else self._shared.best_walk

    def best_routes(self) -> Routes:
        return routes_of(self._problem, self.best_walk())

    def details(self) -> dict[str, np.ndarray]:
        islands = self._budget.islands
        ranks = np.array(self._tasks.team.ranks)
        return {"island_rank": ranks[np.arange(islands) * len(ranks) // islands]} if islands > 1 else {}

    def close(self) -> None:
        self._tasks.dismiss()

    def save_state(self) -> State:
        shared = self._shared
        state = {name: np.array(getattr(self, name)) for name in _NUMBERS}
        state |= {name: np.array(getattr(shared, name)) for name in ("iteration", "best_cost", "best_walk")}
        state |= {"rng": state_of_generator(shared.rng), "phase": np.array(type(self._phase).__name__)}
        parts = {
            "annealer": self._annealer,
            "elite": self.elite,
            "attempt": shared.attempt,
            "phase": self._phase,
        }
        for name, part in parts.items():
            state |= prefixed(name, part.save_state() if part else {})  # type: ignore[attr-defined]
        return state

    def load_state(self, state: State) -> None:
        shared = self._shared
        vars(self).update({name: state[name].item() for name in _NUMBERS})
        shared.iteration = int(state["iteration"])
        shared.best_cost = float(state["best_cost"])
        shared.best_walk = state["best_walk"]
        shared.attempt = Attempt.from_state(under("attempt", state), self._budget.workers)
        restore_generator(shared.rng, state["rng"])
        self._annealer.load_state(under("annealer", state))
        self.elite.load_state(under("elite", state))
        if kind := _PHASES.get(str(state["phase"])):
            self._phase = kind(shared)
            self._phase.load_state(under("phase", state))

    def _plan_for(self, goal: Goal) -> Plan:
        plan = plan_for(self._problem, goal, self._tasks.traits, self._settings, self._budget)
        if not plan.has_rules:
            self._annealer.insist_on_rules()
        return plan
