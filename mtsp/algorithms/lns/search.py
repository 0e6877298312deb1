"""The search of `lns`: it works through the stages of a plan, in steps of a fixed size."""

import math
from functools import partial

import numpy as np

from mtsp.algorithms.eax.fitness import Softness
from mtsp.algorithms.eax.generations import Generations
from mtsp.algorithms.lns.annealer import Annealer, Goal
from mtsp.algorithms.lns.archive import Archive
from mtsp.algorithms.lns.budget_share import BudgetShare
from mtsp.algorithms.lns.cooling import Cooling
from mtsp.algorithms.lns.elite import Elite
from mtsp.algorithms.lns.groups import groups_of, merged
from mtsp.algorithms.lns.parameters import FEWEST_MEMBERS, LnsParameters
from mtsp.algorithms.lns.plans import DESCENT, FRESH, STRICT, Stage, fitted, plan_for
from mtsp.algorithms.lns.start import first_walk
from mtsp.algorithms.lns.tasks import Allowance, LnsTasks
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

EPOCH = 300  # iterations; or n / 2 if that is more, since a sweep begins by measuring every route
FEWEST_EPOCHS = 60  # in a budget, so that the temperature and the penalties can still change in small steps
SHORTEST_EPOCH = 20  # iterations
GROUP_EPOCHS = 4  # groups of routes are merged and cut anew after so many epochs,
GROUP_ITERATIONS = 1000  # or after so many iterations of each, so that merging takes little of the time
FRESH_COST = 0.3  # of a 2-opt tour, in iterations a city
RESERVE = 0.5  # of what the stages after a breeding were planned to take, which it leaves them
CHOOSING_WIDTH = 10  # times a breeding's narrowest: the annealing after it evens the routes out as much
FIRMNESS = 10.0  # see `Softness`; for a plan with firm rules
MIGRANTS = 4  # the latest, which wait for a breeding
_NUMBERS = (
    *("_iteration", "_step_ends", "_annealing", "_cost", "_attempts", "_attempt_cost", "_attempt_began"),
    *("_is_cooling", "_epochs_done"),
)
_WALKS = ("_walk", "_latest", "_attempt_walk")


class LnsSearch(Search):
    """A step is an epoch of annealing, or other work that counts as so many iterations. During an epoch the
    temperature and the prices stay the same.

    With a `team` this is the leader's search, and the other members follow its `LnsTasks`.
    """

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        budget_share: BudgetShare,
        settings: LnsParameters,
        team: Team | None = None,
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
        self._tasks = LnsTasks(problem, settings, team or Team(), budget_share.clock, archive)
        self._space = self._tasks.space
        self._first_walk = first_walk(problem, self._space, self._alarm)
        self._annealer = Annealer(
            problem, self._space, self._settings, self._first_walk, self._stream, self._alarm, archive
        )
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
        self._is_cooling = False  # whether the annealer is in the midst of a stage
        self._epochs_done = 0.0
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
            elif not self._evaluations.left:  # no slice follows, so how much of the step counts must be fixed
                count = (
                    min(self._step_ends, self._budget_share.clock.budget.iterations or 2**62)
                    - self._iteration
                )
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

    def details(self) -> dict[str, np.ndarray]:
        islands = self._budget_share.islands
        ranks = np.array(self._tasks.team.ranks)
        return {"island_rank": ranks[np.arange(islands) * len(ranks) // islands]} if islands > 1 else {}

    def close(self) -> None:
        self._tasks.dismiss()

    def save_state(self) -> State:
        state = {name: np.array(getattr(self, name)) for name in (*_NUMBERS, *_WALKS, "_stages", "_migrants")}
        state["members"] = np.array(self._tasks.members)
        state["rng"] = state_of_generator(self._rng)
        state |= prefixed("annealer", self._annealer.save_state())
        state |= prefixed("elite", self.elite.save_state())
        return state | prefixed("generations", self._generations.save_state() if self._generations else {})

    def load_state(self, state: State) -> None:
        vars(self).update({name: state[name].item() for name in _NUMBERS})
        vars(self).update({name: state[name] for name in _WALKS})
        workers = self._budget_share.workers  # the team may have changed
        self._stages = [
            Stage._make([int(kind), *rest, bool(has_multipliers), int(members), int(groups), workers])
            for kind, *rest, has_multipliers, members, groups, _ in state["_stages"].tolist()
        ]
        self._migrants = list(state["_migrants"])
        restore_generator(self._rng, state["rng"])
        self._annealer.load_state(under("annealer", state))
        self.elite.load_state(under("elite", state))
        saved = under("generations", state)
        self._tasks.on_all(LnsTasks.add_members, list(saved["walks"] if saved else state["members"]))
        if saved:
            population = self._tasks.on_all(LnsTasks.found_population, self._plan.goal, saved["routes"])
            self._generations = Generations.from_state(self._space, population, saved)

    def _aim_at(self, goal: Goal) -> None:
        self._plan = plan_for(self._problem, goal, self._tasks.traits, self._settings, self._budget_share)
        if not self._plan.has_rules:
            self._annealer.insist_on_rules()

    def _begin_step(self) -> int:
        """Returns the step's iterations. Only those of an epoch on the whole solution are yet to be done."""
        if self._is_cooling and self._epochs_done >= self._cooling().epochs:
            self._end_annealing()
        if self._tasks.members:
            self._refit_stages()
            if self._has_enough_members():
                self._begin_breeding(self._stages[0])
        if self._generations and not self._can_breed(self._generations):
            self._end_breeding(self._generations)
        self._annealing = False
        if self._generations:
            return self._breed(self._generations)
        if not self._stages:
            self._begin_attempt()
        cooling = self._cooling()
        if cooling.stage.members:
            return self._add_members(cooling)
        if not self._is_cooling:
            self._begin_annealing(cooling.stage)
            if cooling.stage.kind == FRESH:
                return math.ceil(FRESH_COST * self._cities)
        cooling = cooling._replace(stride=self._stride(cooling))
        if self._may_divide(cooling):
            return self._anneal_groups(cooling)
        self._begin_epoch(cooling, self._next_progress(cooling))
        self._annealing = True
        return self._epoch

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

    def _cooling(self) -> Cooling:
        return Cooling.of(self._plan, self._stages, self._epoch)

    def _start_of(self, stage: Stage) -> np.ndarray | None:
        """None stands for a new tour."""
        if stage.kind != FRESH:
            return self._latest
        return self._first_walk if self._plan.traits.tight else None

    def _begin_annealing(self, stage: Stage) -> None:
        start = self._start_of(stage)
        self._cost, self._walk = min(self._cost, self._annealer.best_cost), self.best_walk()
        self._annealer.begin(self._tasks.fresh_walk(self._rng) if start is None else start)
        if stage.has_multipliers:
            self._annealer.estimate_multipliers()
        self._is_cooling = True
        self._epochs_done = 0.0

    def _begin_epoch(self, cooling: Cooling, progress: float) -> None:
        cooling.begin_epoch(self._annealer, progress)

    def _next_progress(self, cooling: Cooling) -> float:
        """The share of the annealing that is done in the middle of the next epoch."""
        self._epochs_done += cooling.stride
        return min(1.0, (self._epochs_done - cooling.stride / 2) / cooling.epochs)

    def _stride(self, cooling: Cooling) -> float:
        """If the attempt would outlast the budget, its annealing cools faster, evenly over what remains, and
        leaves the later stages their share."""
        planned = max(0.0, cooling.epochs - self._epochs_done)
        cost = cooling.stage.cost * planned / cooling.epochs + self._later_cost()
        return max(1.0, min(planned, cost / max(self._left(), 1e-9)))

    def _may_divide(self, cooling: Cooling) -> bool:
        """Mending a broken rule may take all routes, so groups that must stay valid need a valid start."""
        if cooling.stage.groups == 1:
            return False
        return not cooling.keeps_groups_valid(self._epochs_done / cooling.epochs) or self._annealer.offer()

    def _anneal_groups(self, cooling: Cooling) -> int:
        annealer = self._annealer
        groups = groups_of(self._problem, annealer.as_group(), cooling.stage.groups, self._rng)
        epoch = max(1, self._epoch // len(groups))
        epochs_left = (cooling.epochs - self._epochs_done) / cooling.stride
        epochs = min(max(GROUP_EPOCHS, GROUP_ITERATIONS // epoch), epochs_left)
        progresses = [self._next_progress(cooling) for _ in range(max(1, math.ceil(epochs)))]
        allowances = self._allowances(len(groups), len(progresses) * epoch)
        order = cooling._replace(epoch=epoch), annealer.controls, progresses, groups, allowances
        annealed, annealer.controls = self._tasks.on_all(LnsTasks.anneal_groups, *order)
        annealer.move_to(*merged(annealed))
        return self._taken_by(len(groups), len(progresses) * epoch)

    def _end_annealing(self) -> None:
        cost = self._annealer.best_cost
        walk = self._annealer.best_walk()
        self._note(cost, walk)
        self._is_cooling = False
        ended, *later = self._stages
        if ended.has_multipliers and not self._annealer.offer():  # its best may date from the hot start
            self._latest = self._annealer.present_walk()
            self._stages = [DESCENT, *later]
            return
        best = self._attempt_walk if ended.kind == STRICT else walk
        self._latest = best if cost < math.inf else self._annealer.present_walk()
        if ended.kind == STRICT and later and not later[0].members:
            self._stages = later  # a descent's slow iterations mislead, and an annealing fits itself
        else:
            self._stages = fitted(later, self._left())

    def _add_members(self, cooling: Cooling) -> int:
        """One for each island."""
        stage = cooling.stage
        count = min(self._budget_share.islands, stage.members - len(self._tasks.members))
        iterations = cooling.epochs * cooling.epoch
        allowances = self._allowances(count, iterations)
        order = cooling, self._annealer.controls, self._start_of(stage), self._attempt_cost, allowances
        for founded in self._tasks.on_all(LnsTasks.anneal_members, *order):
            if founded.best_walk is not None:
                self._note(founded.cost, founded.best_walk)
        touring = math.ceil(FRESH_COST * self._cities) if stage.kind == FRESH else 0
        return self._taken_by(count, max(1, iterations + touring))

    def _allowances(self, tasks: int, iterations: int) -> list[Allowance]:
        """Their evaluations count at once."""
        allowances = []
        for seed in self._rng.integers(2**63, size=tasks).tolist():
            allowances.append(Allowance(seed, self._evaluations.allowed(iterations)))
            self._evaluations.add(allowances[-1].iterations)
        return allowances

    def _taken_by(self, tasks: int, iterations: float) -> int:
        """What so many tasks of this length take of the budget."""
        return math.ceil(math.ceil(tasks / self._budget_share.workers) * iterations)

    def _refit_stages(self) -> None:
        """The stages were fitted to a guess of the pace. On a slower processor the members' annealings would
        leave no time to breed them. Members that are not annealed cost little, and can be dropped later."""
        stage = self._stages[0]
        if stage.length:
            spent = (stage.length + FRESH_COST) * math.ceil(len(self._tasks.members) / stage.workers)
            self._stages = fitted(self._stages, spent + self._left())

    def _has_enough_members(self) -> bool:
        stage = self._stages[0]
        members = len(self._tasks.members)
        return members >= stage.members or self._left() * stage.workers < stage.breeding_cost / 2 * members

    def _begin_breeding(self, stage: Stage) -> None:
        others = [] if stage.kind == FRESH else [self._latest]
        if self.elite.parent is not None:  # in an exploring attempt, a finished result would take over
            others += self._migrants
            self._migrants = []
        self._tasks.on_all(LnsTasks.add_members, others)
        population = self._tasks.on_all(LnsTasks.found_population, self._plan.goal)
        edge = self._annealer.edge
        softness = Softness(edge * stage.wide, edge, FIRMNESS * self._plan.is_firm)
        self._generations = Generations(self._space, population, softness, edge * stage.narrow)

    def _can_breed(self, generations: Generations) -> bool:
        has_room = self._left_for_breeding() > 0 and self._evaluations.left > generations.most_children
        return has_room and not generations.is_done

    def _left_for_breeding(self) -> float:
        return self._left() - RESERVE * self._later_cost()

    def _breed(self, generations: Generations) -> int:
        """If the breeding would outlast its time, the population shrinks."""
        kept = generations.size
        if ahead := generations.work_ahead:
            a_worker = max(1, int(self._left_for_breeding() * self._cities / ahead))
            kept = max(FEWEST_MEMBERS, a_worker * self._budget_share.workers)
        work, children = generations.breed(partial(self._tasks.on_all, LnsTasks.mate), self._rng, kept)
        self._evaluations.add(children)
        self._note(*generations.cheapest())
        return self._taken_by(generations.size, work)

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

    def _later_cost(self) -> float:
        return sum(stage.cost for stage in self._stages[1:])

    def _left(self) -> float:
        """In iterations a city."""
        return self._budget_share.iterations_left(self._iteration) / self._cities

    def _spent(self) -> float:
        return self._budget_share.share(self._iteration)
