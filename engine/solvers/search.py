"""Applies the scenario's choice of solver to a model."""

import math
from functools import partial

from torch import Tensor

from ..catalogue import SOLVERS, ModelEntry, SolverEntry, Trait, find_solver, implementation
from ..models.base import Flows, Model
from ..network.costs import LinkCosts
from ..progress import Progress, Report
from .loop import Solution, solve
from .problem import Problem

_MOST_PARTS_FOR_HISTORY = 500_000
_WORKS_ON_PARTS = Trait.PRIMAL | Trait.LOGIT | Trait.SHORTEST
# A problem that takes Barzilai-Borwein longer is stiff, and Newton's method is then the faster.
_ITERATIONS_BEFORE_NEWTON = 200


class Search:
    """Runs solvers on one model, and remembers which were `used`."""

    def __init__(
        self,
        entry: ModelEntry,
        model: Model,
        start_cost: Tensor,
        report: Report,
        max_seconds: float = math.inf,
    ) -> None:
        self._model, self._scenario, self._entry = model, model.setting.scenario, entry
        self._start_cost, self._report, self._max_seconds = start_cost, report, max_seconds
        self._traits, self._done = model.narrow(entry.traits), 0.0
        self._solver = find_solver(
            self._scenario.solver, entry, self._traits, self._scenario.kernels
        )
        self._iterations = 0
        self.used: dict[str, None] = {}

    def run(self, costs: LinkCosts, start: Flows | None) -> Solution:
        scenario, model, newton = self._scenario, self._model, SOLVERS["newton"]
        small = scenario.history == "auto" and model.part_count <= _MOST_PARTS_FOR_HISTORY
        recorded = Trait.PRIMAL in self._traits and (small or scenario.history == "full")
        with_parts = recorded or bool(self._solver.needs & _WORKS_ON_PARTS)
        problem = Problem(model, model.decision_costs(costs), self._traits, with_parts)
        start = start or problem.load(self._start_cost).flows

        limit = scenario.max_iterations or self._solver.max_iterations
        if scenario.solver != "auto" or newton.needs not in self._traits:
            return self._apply(self._solver, problem, start, limit)
        first = self._apply(self._solver, problem, start, min(limit, _ITERATIONS_BEFORE_NEWTON))
        left = (scenario.max_iterations or len(first.history) + newton.max_iterations) - len(
            first.history
        )
        if first.converged or first.stopped or not left:
            return first
        return self._apply(newton, problem, first.flows, left).after(first)

    def _apply(self, solver: SolverEntry, problem: Problem, start: Flows, limit: int) -> Solution:
        self.used[solver.name] = None
        method = partial(implementation("solvers", solver.implementation), **solver.arguments)
        return solve(
            problem,
            method,
            start,
            gap=self._scenario.gap,
            max_iterations=limit,
            max_seconds=self._max_seconds,
            report=self._announce,
        )

    def _announce(self, progress: Progress) -> None:
        self._done = max(self._done, progress.fraction)  # a second solver starts again from 0
        self._iterations += 1
        text = f"{self._entry.label}: {progress.message}"
        self._report(Progress(self._done, text, self._entry.name, self._iterations, progress.gap))
