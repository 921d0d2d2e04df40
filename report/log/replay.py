"""Rebuilding a run's result from its messages, and checking it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model.problem import Allocation, violations_of
from ...protocol.control import Progress, Terms
from ...protocol.identity import split_id
from ...protocol.messages import HUGE, Message
from ...scenario.scenario import Scenario
from ..view import view_of
from .audit import Round
from .entries import Entry
from .integrity import CountedLog
from .recording import Recording, StoredResult

_MOST_MISMATCHES = 20
_ROUNDING = 1e-7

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
    incomplete: bool = False
    """The run has no result, so only its rounds were checked."""
    damaged: bool = False
    """The log is not what the runner wrote."""
    dropped: int = 0
    """The rounds of which the broker kept some message from the runner, and so from the log."""

    def report(self, mismatches: Iterator[str]) -> None:
        for mismatch in mismatches:
            if len(self.mismatches) < _MOST_MISMATCHES:
                self.mismatches.append(mismatch)
            else:
                self.more += 1


@np.errstate(all="ignore")
def replay(recording: Recording, reobserve: Reobserve) -> Replay:
    result, log = recording.result, CountedLog(recording)
    outcome, level = Replay(incomplete=recording.is_incomplete), recording.log_level
    if level in ("all", "auto"):
        if recording.is_free:
            outcome.report(_observed_again(recording, log, outcome, reobserve))
        else:
            outcome.report(_from_the_log(recording, log, outcome))
        if damage := log.damage():
            outcome.mismatches.insert(0, f"messages.jsonl is damaged: {damage}")
            outcome.damaged, outcome.dropped = True, 0
    else:
        what = "the result is checked against the scenario alone" if result else "it is not checked"
        recording.warn(f"the log's level is {level}, so {what}")
    if result is not None and recording.allocation is not None:
        outcome.report(_against_the_scenario(recording, result, recording.allocation))
    return outcome


def _from_the_log(recording: Recording, log: CountedLog, outcome: Replay) -> Iterator[str]:
    result, may_be_sample = recording.result, recording.log_level == "auto"
    wanted = {result.allocation_round, result.bound_round} if result else ()
    open_rounds, chosen, closed = defaultdict[int, Round](Round), dict[int, Round](), set[int]()
    for entry in log:
        message: Any = entry.payload
        (round := open_rounds[message.round]).add(entry)
        if message.round in wanted:
            chosen.setdefault(message.round, round)
        if not isinstance(message, Progress):
            continue
        open_rounds.clear()
        closed.add(message.exchanges)
        if message.bound is None:
            continue
        if may_be_sample and not round.has_terms_of_all(recording.header.agents):
            recording.warn("the rounds of which the log has only a sample are not checked")
            continue
        outcome.rounds += 1
        outcome.dropped += round.lacks_messages
        yield from _within_a_round(recording, round, entry, message)
    outcome.dropped += _unheard(recording, closed)
    if result is not None:
        terms = {number: round.all("terms") for number, round in chosen.items()}
        yield from _against_the_terms(recording, result, terms, outcome)


def _unheard(recording: Recording, closed: set[int]) -> int:
    """The rounds whose `progress` is not in the log. The last ones may have been under way."""
    last = max(closed, default=0)
    return sum(exchanges < last and exchanges not in closed for exchanges, _ in recording.rounds())


def _against_the_terms(
    recording: Recording, result: StoredResult, chosen: Mapping[Any, list[Terms]], outcome: Replay
) -> Iterator[str]:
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


def _observed_again(
    recording: Recording, log: CountedLog, outcome: Replay, reobserve: Reobserve
) -> Iterator[str]:
    """A free run has no terms to add up, so a new observer hears all its messages."""
    result, stated = recording.result, list[tuple[int, Progress]]()

    def heard() -> Iterator[tuple[float, Message]]:
        for entry in log:
            if isinstance(message := entry.payload, Progress):
                stated.append((entry.line, message))
            elif message:
                yield entry.time, message

    if not (length := result.rounds if result else _ticks_logged(recording)) and not result:
        return
    ticks, allocation = reobserve(recording.scenario, recording.header.settings, heard(), length)
    outcome.rounds = len(ticks)
    outcome.dropped = _unheard(recording, {progress.exchanges for _, progress in stated})
    for line, progress in stated:
        for what in ("objective", "bound") if result or progress.round < length else ():
            if not _agree(
                said := getattr(progress, what), found := ticks.get(progress.round, {}).get(what)
            ):
                cause = f"its {what} is {said}, but the messages give {found}"
                yield f"messages.jsonl line {line}: tick {progress.round}, progress: {cause}"
    if result is None:
        return
    for what, tick in (("objective", result.allocation_round), ("bound", result.bound_round)):
        setattr(outcome, what, found := None if tick is None else ticks.get(tick, {}).get(what))
        if not _agree(getattr(result, what), found):
            yield f"result.json: {what} is {getattr(result, what)}, but the messages give {found}"
    for key, values in (recording.allocation or {}).items():
        if key not in allocation or not np.allclose(values, allocation[key], rtol=1e-9, atol=0):
            yield f"result.json: allocation.{key} is not the one that the messages give"


def _ticks_logged(recording: Recording) -> int:
    messages = (entry.payload for entry in recording.entries(lambda line: b"progress" in line))
    return max((m.exchanges for m in messages if isinstance(m, Progress)), default=0)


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
        violations = [*violations_of(problem, view.allocation, _ROUNDING)]
    except (IndexError, KeyError, ValueError):
        yield "result.json: the allocation does not fit the scenario's users"
        return
    for key in whole.quantities:
        if not np.all(allocation[key] >= 0):
            yield f"result.json: allocation.{key} has a value below 0, or none"
    yield from (f"result.json breaks the scenario: {violation}" for violation in violations)
    if result.audit and result.audit.findings:
        recording.warn("the run's audit found terms that are not the scenario's; see its reason")
    if value is None:
        recording.warn("this protocol has no utilities to check the allocation's objective with")
    elif result.objective is None or not math.isclose(
        value, result.objective, rel_tol=1e-8, abs_tol=1e-10
    ):
        yield f"result.json: objective is {result.objective}, but the allocation is worth {value}"
