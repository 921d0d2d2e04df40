"""Solving a scenario centrally."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.problem import Conditions
from ..model.scenario import Scenario
from ..oracles.solution import Goal
from ..protocol.identity import agent_id
from .protocols import PROTOCOLS
from .result import Result, given_names
from .settings import SolveSettings


def solve(scenario: Scenario, settings: SolveSettings) -> Result:
    """Solve the problem as the tables give it: faults and events play no part."""
    problem, oracle = scenario.problem, PROTOCOLS[scenario.protocol].oracle(settings.method)
    result = Result(
        protocol=scenario.protocol,
        method=settings.method,
        status="stopped",
        reason="the solver found no allocation",
        names=given_names(problem),
        notes=list(scenario.notes),
    )
    if cause := problem.infeasibility():
        return replace(result, status="infeasible", reason=cause)
    began = time.monotonic()
    goal = Goal(settings.tolerance, began + settings.timeout)
    solution = oracle(problem, goal)
    result = replace(result, seconds=time.monotonic() - began)
    if not goal.seconds_left:
        result = replace(result, reason=f"the time limit of {settings.timeout:g} s was reached")
    elif solution is not None:
        result = replace(result, reason="the solver can get no nearer")
    if solution is None:
        return result
    if solution.gap is not None and solution.gap <= settings.tolerance:
        result = replace(result, status="converged", reason="the gap is within the tolerance")
    return replace(
        result,
        objective=solution.objective,
        bound=solution.bound,
        gap=solution.gap,
        allocation=solution.allocation,
        resources=[
            {
                "id": agent_id(role, row),
                "name": problem.populations[role].name(row),
                "price": price,
                "supply": problem.supplies[role][row],
            }
            for (role, row), price in solution.prices.items()
        ],
    )


def compare(scenario: Scenario, conditions: Conditions, objective: float) -> dict[str, Any] | None:
    """The oracle's answer under the conditions that a run ended in, and the run's shortfall."""
    problem, settings = scenario.problem, SolveSettings.of()
    goal = Goal(settings.tolerance, time.monotonic() + settings.timeout)
    solution = PROTOCOLS[scenario.protocol].oracle(settings.method)(problem.under(conditions), goal)
    if solution is None:
        return None
    allocation = {}
    for key, quantity in problem.quantities.items():
        allocation[key] = np.zeros(quantity.shape)
        present = conditions.present(quantity.role, quantity.shape[0])
        allocation[key][present] = solution.allocation[key]
    return {
        "objective": solution.objective,
        "bound": solution.bound,
        "gap": solution.gap,
        "difference": (solution.objective - objective) / (solution.payment or 1),
        "allocation": allocation,
    }
