"""Rebuilding a run's result from its messages, and checking it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...model.problem import Allocation
from ...protocol.control import Progress, Terms
from ...protocol.identity import split_id
from ...protocol.messages import HUGE, Message
from ...scenario.scenario import Scenario
from ..view import view_of
from .audit import Round
from .entries import Entry
from .recording import Recording, StoredResult

_MOST_MISMATCHES = 20

Reobserve = Callable[
    [Scenario, Mapping[str, Any], Iterable[tuple[float, Message]], int],
    tuple[dict[int, dict[str, Any]], Allocation],
]
"""From a free run's settings, log and ticks: each tick's progress, and the best allocation."""


@dataclass
class Replay:
    rounds: int = 0
    """The certified rounds that were checked."""
    objective: float | None = None
    bound: float | None = None
    mismatches: list[str] = field(default_factory=list)
    more: int = 0
    """How many mismatches are left out."""

    def report(self, mismatches: Iterator[str]) -> None:
        for mismatch in mismatches:
            if len(self.mismatches) < _MOST_MISMATCHES:
                self.mismatches.append(mismatch)
            else:
                self.more += 1


@np.errstate(all="ignore")
def replay(recording: Recording, reobserve: Reobserve) -> Replay:
    if (result := recording.result) is None:
        raise InputError(
            f"{recording.path}: it has no result.json: the run is going on, or crashed"
        )
    outcome = Replay()
    if (level := (result.log or {}).get("level")) == "all" and recording.is_free:
        outcome.report(_observed_again(recording, result, outcome, reobserve))
    elif level == "all":
        outcome.report(_from_the_log(recording, result, outcome))
    else:
        recording.warn(
            f"the log's level is {level}, so the result is checked against the scenario alone"
        )
    if recording.allocation is not None:
        outcome.report(_against_the_scenario(recording, result, recording.allocation))
    return outcome


def _from_the_log(recording: Recording, result: StoredResult, outcome: Replay) -> Iterator[str]:
    open_rounds: dict[int, Round] = defaultdict(Round)
    chosen: dict[int | None, list[Terms]] = {}
    messages = 0
    for entry in recording.entries():
        if (message := entry.payload) is None:
            continue
        messages += 1
        open_rounds[message.round].add(entry)
        if isinstance(message, Progress):
            round = open_rounds[message.round]
            open_rounds.clear()
            if message.bound is not None:
                outcome.rounds += 1
                yield from _within_a_round(recording, round, entry, message)
            if message.round in (result.allocation_round, result.bound_round):
                chosen[message.round] = round.all("terms")
    yield from _miscount(result, messages)
    for what, number in (("objective", result.allocation_round), ("bound", result.bound_round)):
        if number in chosen:
            summed, stated = _sums(chosen[number])[what], getattr(result, what)
            rebuilt = summed and recording.scenario.problem.sign * summed
            setattr(outcome, what, rebuilt)
            if not _close(stated, rebuilt, chosen[number]):
                yield f"result.json: {what} is {stated}, but the messages give {rebuilt}"
        elif getattr(result, what) is not None:
            yield f"messages.jsonl lacks round {number}, which gave the result its {what}"
    if result.allocation_round in chosen and recording.allocation is not None:
        yield from _differences(recording, recording.allocation, chosen[result.allocation_round])


def _miscount(result: StoredResult, messages: int) -> Iterator[str]:
    counted = result.messages - sum((result.log or {}).get("left_out", {}).values())
    if messages != counted:
        yield f"messages.jsonl has {messages:,} messages, but result.json counts {counted:,}"


def _observed_again(
    recording: Recording, result: StoredResult, outcome: Replay, reobserve: Reobserve
) -> Iterator[str]:
    """A free run has no terms to add up, so a new observer hears all its messages."""
    stated, messages = list[tuple[int, Progress]](), 0

    def log() -> Iterator[tuple[float, Message]]:
        nonlocal messages
        for entry in (entry for entry in recording.entries() if entry.payload):
            messages += 1
            if isinstance(message := entry.payload, Progress):
                stated.append((entry.line, message))
            elif message:
                yield entry.time, message

    ticks, allocation = reobserve(
        recording.scenario, recording.header.settings, log(), result.rounds
    )
    yield from _miscount(result, messages)
    outcome.rounds = len(ticks)
    for line, progress in stated:
        for what in ("objective", "bound"):
            if not _agree(
                said := getattr(progress, what), found := ticks.get(progress.round, {}).get(what)
            ):
                cause = f"its {what} is {said}, but the messages give {found}"
                yield f"messages.jsonl line {line}: tick {progress.round}, progress: {cause}"
    for what, tick in (("objective", result.allocation_round), ("bound", result.bound_round)):
        setattr(outcome, what, found := None if tick is None else ticks.get(tick, {}).get(what))
        if not _agree(getattr(result, what), found):
            yield f"result.json: {what} is {getattr(result, what)}, but the messages give {found}"
    for key, values in (recording.allocation or {}).items():
        if key not in allocation or not np.allclose(values, allocation[key], rtol=1e-9, atol=0):
            yield f"result.json: allocation.{key} is not the one that the messages give"


def _agree(stated: float | None, found: float | None) -> bool:
    if stated is None or found is None:
        return stated is found
    return math.isclose(stated, found, rel_tol=1e-11, abs_tol=1e-11)


def _within_a_round(
    recording: Recording, round: Round, closing: Entry, progress: Progress
) -> Iterator[str]:
    terms, causes = round.all("terms"), list(round.contradictions())
    for what, summed in _sums(terms).items():
        if not _close(stated := getattr(progress, what), summed, terms):
            causes.append((closing, f"its {what} is {stated}, but the terms add up to {summed}"))
    for entry, cause in causes:
        if message := entry.payload:
            who = f"{message.kind} of {recording.name(message.sender)!r}"
            yield f"messages.jsonl line {entry.line}: round {message.round}, {who}: {cause}"


def _sums(terms: list[Terms]) -> dict[str, float | None]:
    utilities = [part.utility for part in terms if part.utility is not None]
    return {
        "objective": math.fsum(utilities) if len(utilities) == len(terms) else None,
        "bound": min(math.fsum(part.bound for part in terms), HUGE),
    }


def _close(stated: float | None, summed: float | None, terms: list[Terms]) -> bool:
    if stated is None or summed is None:
        return stated is summed
    return abs(stated - summed) <= 1e-12 * math.fsum(
        abs(t.bound) + abs(t.utility or 0) for t in terms
    )


def _differences(recording: Recording, allocation: Allocation, terms: list[Terms]) -> Iterator[str]:
    problem = recording.scenario.problem
    for key, quantity in problem.quantities.items():
        rebuilt = np.zeros(math.prod(quantity.shape))
        for part in terms:
            values = (part.allocation or {}).get(key, [])
            first = quantity.span(range(split_id(part.sender)[1])).stop
            rebuilt[first : first + len(values)] = values[: max(len(rebuilt) - first, 0)]
        for at in np.flatnonzero(rebuilt != allocation[key].ravel()).tolist():
            place = "".join(f"[{index}]" for index in np.unravel_index(at, quantity.shape))
            name = problem.populations[quantity.role].name(quantity.row_of(at))
            cause = f"is {allocation[key].flat[at]}, but the messages give {rebuilt[at]}"
            yield f"result.json: allocation.{key}{place} of {name!r} {cause}"
    schedule = [turn.model_dump() for part in terms for turn in part.schedule or ()]
    if schedule != allocation.get("schedule", []):
        yield "result.json: allocation.schedule is not the one in the messages"


def _against_the_scenario(
    recording: Recording, result: StoredResult, allocation: Allocation
) -> Iterator[str]:
    whole, conditions = recording.scenario.problem, recording.conditions
    problem = whole.under(conditions)
    try:
        view = view_of(problem, whole.without_absent_rows(allocation, conditions), result.sellers)
        value = view.objective()
        violations = [text for rule in view.constraints() for text in rule.violations()]
    except (IndexError, KeyError, ValueError):
        yield "result.json: the allocation does not fit the scenario's users"
        return
    for key in whole.quantities:
        if not np.all(allocation[key] >= 0):
            yield f"result.json: allocation.{key} has a value below 0, or none"
    yield from (f"result.json breaks the scenario: {violation}" for violation in violations)
    if value is None:
        recording.warn("this protocol has no utilities to check the allocation's objective with")
    elif result.objective is None or not math.isclose(
        value, result.objective, rel_tol=1e-8, abs_tol=1e-10
    ):
        yield f"result.json: objective is {result.objective}, but the allocation is worth {value}"
