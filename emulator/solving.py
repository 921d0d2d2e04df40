"""Solving a scenario centrally."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ..common import own_calls
from ..common.text import count
from ..model.problem import Conditions, Problem
from ..oracles.solution import Goal, Solution
from ..protocol.identity import agent_id
from ..scenario.scenario import Scenario
from .audit.rates import reference_notes, with_notes_on_rates
from .background import Background
from .protocols import PROTOCOLS, Oracle
from .result import Result, given_names
from .settings import SolveSettings
from .slot_statistics import SlotStatistics

_OnSlot = Callable[[Solution], None]

_OVERTIME, _LEAST_OVERTIME = 0.1, 2.0
"""Past its deadline, a solver has this part of its time, or these seconds, to hand in its best."""
_LEAST_SECONDS = 2.0
"""For the oracle of a run that has used up its time."""


class _Bounded:
    """An oracle that returns in time, and lets Ctrl-C through, whatever it is busy with."""

    def __init__(
        self, oracle: Oracle, background: Background, seconds: float, halted: Callable[[], bool]
    ) -> None:
        self._oracle, self._background, self._halted = oracle, background, halted
        self._overtime = max(_OVERTIME * seconds, _LEAST_OVERTIME)
        self._was_halted = False
        self.notes: list[str] = []

    def __call__(self, problem: Problem, goal: Goal) -> Solution | None:
        if self._was_halted:
            return None
        self._was_halted = self._halted()
        work, thread = partial(self._oracle, problem, goal), self._background.thread
        try:
            return self._background.result_by(goal.deadline + self._overtime, work, self._halted)
        except TimeoutError:
            if own_calls.call_under_way(thread):
                self.notes.append(f"the solver was in an own utility: {own_calls.where(thread)}")
            return None


def solve(
    scenario: Scenario,
    settings: SolveSettings,
    on_slot: _OnSlot = lambda _: None,
    halted: Callable[[], bool] = lambda: False,
) -> Result:
    """Solve the problem as the tables give it: faults and events play no part."""
    oracle = PROTOCOLS[scenario.protocol].oracle(settings.method)
    with Background() as background, own_calls.CallLimit(settings.timeout):
        bounded = _Bounded(oracle, background, settings.timeout, halted)
        result = _solve(scenario, settings, bounded, on_slot)
    return replace(result, notes=result.notes + bounded.notes)


def _solve(scenario: Scenario, settings: SolveSettings, oracle: Oracle, on_slot: _OnSlot) -> Result:
    problem, protocol = scenario.problem, PROTOCOLS[scenario.protocol]
    result = Result(
        protocol=scenario.protocol,
        method=settings.method,
        status="stopped",
        reason="the solver found no allocation",
        names=given_names(problem),
        notes=list(scenario.notes),
        files=list(scenario.files),
    )
    if cause := scenario.infeasibility():
        return replace(result, status="infeasible", reason=cause)
    began = time.monotonic()
    goal = Goal(settings.tolerance, began + settings.timeout)
    if scenario.slots:
        result = _solve_slots(scenario, scenario.slots.count, oracle, goal, result, on_slot)
    elif solution := oracle(problem, goal):
        result = _with_solution(result, problem, solution, goal)
        if settings.method == "default" and result.status == "converged":
            result = replace(result, notes=result.notes + reference_notes(problem, solution))
    if result.status == "stopped" and not goal.seconds_left:
        result = replace(result, reason=f"the time limit of {settings.timeout:g} s was reached")
    result = replace(result, seconds=time.monotonic() - began)
    if settings.method == "default" or scenario.slots:
        return result
    return with_notes_on_rates(result, protocol, problem, Conditions())


def _solve_slots(
    scenario: Scenario, slots: int, oracle: Oracle, goal: Goal, result: Result, on_slot: _OnSlot
) -> Result:
    """Each slot may start from the last one's solution."""
    problem, statistics, rounds, short, solved = scenario.problem, SlotStatistics(scenario), 0, 0, 0
    while solved < slots and goal.seconds_left:
        conditions = statistics.conditions(solved)
        if (solution := oracle(problem.under(conditions), goal)) is None:
            break
        if problem.history and conditions.history is not None:
            past = problem.history.after(conditions.history, solution.allocation["rate"], solved)
            solution.allocation[problem.history.quantity] = past
        statistics.add(
            solution.rounds, problem.sign * solution.objective, solution.gap, solution.allocation
        )
        goal, solved, rounds = replace(goal, start=solution), solved + 1, rounds + solution.rounds
        on_slot(solution)
        short += not goal.is_met(solution)
    if goal.start is not None:
        result = _with_solution(result, problem, goal.start, goal, solved - 1)
    if solved < slots:
        reason = f"the solver found no allocation in slot {solved:,}"
        result = replace(result, status="stopped", reason=reason)
    elif short:
        reason = f"{count(short, 'slot')} of {slots:,} ended above the tolerance"
        result = replace(result, status="settled", reason=reason)
    return replace(
        result, rounds=rounds, slot=solved - 1 if solved else None, time=statistics.summary()
    )


def _with_solution(
    result: Result, problem: Problem, solution: Solution, goal: Goal, slot: int | None = None
) -> Result:
    status, reason = "stopped", "the solver can get no nearer"
    if goal.is_met(solution):
        status, reason = "converged", "the gap is within the tolerance"
    elif solution.settled:
        status, reason = "settled", "the method has finished"
    populations, supplies = problem.populations, problem.supplies
    return replace(
        result,
        status=status,
        reason=reason,
        objective=problem.sign * solution.objective,
        bound=problem.sign * solution.bound,
        gap=solution.gap,
        rounds=solution.rounds,
        allocation=solution.allocation,
        findings=problem.findings(solution.allocation, Conditions(slot=slot)),
        resources=[
            {
                "id": agent_id(role, row),
                "name": populations[role].name(row),
                "price": price,
                "supply": supplies[role][row],
            }
            for (role, row), price in solution.prices.items()
        ],
    )


def with_oracle(
    result: Result,
    scenario: Scenario,
    conditions: Conditions,
    deadline: float,
    halted: Callable[[], bool],
) -> Result:
    """For `run --oracle`, which has the time that the run has left."""
    deadline = max(deadline, (now := time.monotonic()) + _LEAST_SECONDS)
    oracle = compare(scenario, conditions, result.objective or 0.0, deadline - now, halted)
    notes = []
    if halted() and oracle is None:
        notes.append("--oracle was interrupted, and has no answer")
    elif time.monotonic() >= deadline:
        state = "has no answer" if oracle is None else "may be short of the optimum"
        notes.append(f"--oracle reached the time limit, and {state}")
    return replace(result, oracle=oracle, notes=result.notes + notes)


def compare(
    scenario: Scenario,
    conditions: Conditions,
    objective: float,
    seconds: float | None = None,
    halted: Callable[[], bool] = lambda: False,
) -> dict[str, Any] | None:
    """The oracle's answer under the conditions that a run ended in, and the run's shortfall."""
    problem, settings = scenario.problem, SolveSettings.of()
    if settings.method not in (protocol := PROTOCOLS[scenario.protocol]).oracles:
        return None
    oracle, seconds = protocol.oracle(settings.method), seconds or settings.timeout
    goal = Goal(settings.tolerance, time.monotonic() + seconds)
    with Background() as background:
        solution = _Bounded(oracle, background, seconds, halted)(problem.under(conditions), goal)
    if solution is None:
        return None
    return {
        "objective": problem.sign * solution.objective,
        "bound": problem.sign * solution.bound,
        "gap": solution.gap,
        "difference": (solution.objective - problem.sign * objective) / (solution.payment or 1),
        "allocation": problem.with_absent_rows(solution.allocation, conditions),
    }
