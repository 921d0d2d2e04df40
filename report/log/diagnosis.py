"""Why a run did not converge or is not stable, and what to try."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from ...common.errors import enumerate_some, quote
from ...common.own_calls import NO_RETURN
from ...common.own_code import is_reference
from ...common.text import count
from ..view import Quoted
from .recording import Recording, StoredResult
from .run_history import RunHistory, Series, members

_FEWEST_ROUNDS = 12
_LEAST_AMPLITUDE = 0.02
"""A price or a gap that moves by less than this fraction is as good as still."""

_Trend = Literal["oscillates", "drifts"]


def history_of(recording: Recording, rounds_to_keep: range | None = None) -> RunHistory:
    history = RunHistory(rounds_to_keep)
    for entry in recording.entries():
        history.add(entry)
    if not history.gap.points and not history.is_free:
        for exchanges, gap in recording.rounds():
            if gap is not None:
                history.gap.add(exchanges, gap)
    return history


def diagnose(recording: Recording, history: RunHistory) -> list[str]:
    result = recording.result
    found = [*_absences(recording, history)]
    if result is None:
        return [*_how_far(recording, history), *found]
    tolerance = recording.header.settings.get("tolerance", 1e-4)
    gap_is_open = result.status == "stopped" and (result.gap is None or result.gap > tolerance)
    if gap_is_open and any(NO_RETURN in note for note in result.notes):
        found.append("Stuck: a rule or a utility did not return. The notes say where.")
    elif recording.header.settings.get("external") and result.status == "stopped":
        found += _outsiders(recording, result, history, tolerance)
    elif result.stability in ("oscillating", "diverging"):
        found.append(_instability(recording, result, history))
    elif gap_is_open:
        found += _prices(recording, result, history, tolerance)
    return found


def _outsiders(
    recording: Recording, result: StoredResult, history: RunHistory, tolerance: float
) -> Iterator[str]:
    """The usual advice on steps and limits is no use where an outside program is at fault."""
    if result.dropped or (result.audit and result.audit.findings):
        yield "The reason and the notes say what an outside program got wrong."
    elif result.rounds >= _FEWEST_ROUNDS and not (result.gap or 1) <= tolerance:
        gaps = list(history.gap.recent)
        if gaps and not _levels_off(gaps):
            yield from _prices(recording, result, history, tolerance)
            return
        who = enumerate_some(map(quote, recording.header.settings["external"]))
        question = f"Outside programs play {who}: do they take the price as given, in its units?"
        yield f"No progress: the gap has stopped shrinking. {question}"


def _how_far(recording: Recording, history: RunHistory) -> Iterator[str]:
    yield f"The run is incomplete: {recording.why_incomplete()}."
    if (progress := history.progress) is not None:
        unit = "tick" if history.is_free else "round"
        gap = "" if progress.gap is None else f", at a gap of {progress.gap:.2e}"
        yield f"Its log ends after {count(progress.exchanges, unit)}{gap}."
    elif not history.gap.points:
        yield "Its log has no finished round."
    if swinging := _moving(history, "oscillates") if history.gap.seen >= _FEWEST_ROUNDS else []:
        yield f"Oscillation: {_named(recording, swinging)} up and down."


def _absences(recording: Recording, history: RunHistory) -> Iterator[str]:
    lost = recording.result.lost if recording.result else []
    if recording.result and lost:
        who, refused = enumerate_some(map(quote, lost)), recording.result.dropped
        cure = "Some messages were refused" if refused else "See to its host, or raise --patience"
        if {*map(recording.name, history.outages)}.issuperset(lost):
            cure = "That is an event of the scenario, and lasts unless it has a duration"
        yield f"Silent: {who} stopped answering. {cure}."
    awaited = [name for name in map(recording.name, members(history.awaited)) if name not in lost]
    if awaited:
        yield f"The last round was still waiting for {enumerate_some(map(quote, awaited))}."
    if slow := history.traffic.stragglers():
        who = enumerate_some(quote(recording.name(agent)) for agent, _, _ in slow)
        _, mean, usual = slow[0]
        advice = "" if recording.header.settings.get("mode") == "async" else " Try --mode async."
        took = f"took {1000 * mean:,.0f} ms to answer, where most took {1000 * usual:,.0f}"
        yield f"Slow: {who} {took}.{advice}"


def _instability(recording: Recording, result: StoredResult, history: RunHistory) -> str:
    if result.stability == "diverging":
        finding = "No progress: prices or rates are diverging."
    elif swinging := _moving(history, "oscillates"):
        finding = f"Oscillation: {_named(recording, swinging)} up and down."
    else:
        finding = "Oscillation: prices or rates keep swinging."
    if result.status != "stopped":
        finding += " The result is the best round's allocation, and the agents do not stay there."
    advice = "Try a larger --tolerance" if result.status == "stopped" else None
    if step := _step(recording, result):
        advice = f"Try a smaller --step, such as {step / 10:.2g}"
    elif is_reference(result.method):
        advice = "Have the rule take smaller steps"
    elif recording.header.settings.get("mode") == "async":
        advice = "Try --mode sync"
    if result.stability == "diverging" and is_reference(result.method):
        finding += " Does the price rise with excess demand?"
    return f"{finding} {advice}{_or_the_default(result)}." if advice else finding


def _prices(
    recording: Recording, result: StoredResult, history: RunHistory, tolerance: float
) -> Iterator[str]:
    gaps, step = list(history.gap.recent), _step(recording, result)
    if result.gap is not None and result.gap < 1e-7:
        yield "The gap is as small as the numerics allow. Ask for a larger --tolerance."
        return
    if result.objective is None:
        yield "No round had a feasible allocation."
    if result.rounds < _FEWEST_ROUNDS:
        cure = " Raise --max-rounds or --timeout." * ("limit of" in result.reason)
        yield f"It had only {count(result.rounds, 'round')}.{cure}"
        return
    stuck = _levels_off(gaps)
    may_circle = stuck or result.method != "default"
    if result.stability is None and may_circle and _moving(history, "oscillates"):
        yield _instability(recording, result, history)
        return
    if stuck and result.stability == "stable" and result.method != "default":
        cause = "prices and rates come to rest at a point that is not the optimum"
        yield f"No progress: {cause}. More rounds will not help."
        return
    if stuck and is_reference(result.method):
        yield "No progress: the gap has stopped shrinking. Does the price rise with excess demand?"
        return
    drifting = _moving(history, "drifts")
    which = f"{_named(recording, drifting)} one way" if drifting else "the gap is closing slowly"
    advice = "Raise --max-rounds or --timeout"
    if step:
        advice = f"Try a larger --step, such as {step * 10:.2g}"
    yield f"Slow progress: {which}{_forecast(gaps, tolerance)}. {advice}{_or_the_default(result)}."


def _levels_off(gaps: list[float]) -> bool:
    """Whether they shrink by little, and by less and less. With a tiny step, they shrink evenly."""
    if not gaps:
        return False
    early, middle, late = gaps[len(gaps) // 2], gaps[3 * len(gaps) // 4], gaps[-1]
    return late >= (1 - _LEAST_AMPLITUDE) * early and middle - late <= (early - middle) / 2


def _step(recording: Recording, result: StoredResult) -> float | None:
    return result.parameters.get("step") or recording.header.settings.get("step")


def _or_the_default(result: StoredResult) -> str:
    return "" if result.method == "default" else ", or --method default"


def _moving(history: RunHistory, how: _Trend) -> list[Quoted]:
    """Of the prices that are not negligible beside the highest of their kind."""
    highest: dict[str, float] = {}
    for quoted, series in history.prices.items():
        highest[quoted.what] = max(highest.get(quoted.what, 0), *series.recent)
    return [
        quoted
        for quoted, series in history.prices.items()
        if max(series.recent) > 1e-3 * highest[quoted.what] and _trend(series) == how
    ]


def _trend(series: Series) -> _Trend | None:
    """Of the last three quarters of the recent values."""
    values = np.array(series.recent)[len(series.recent) // 4 :]
    moves = np.diff(values)
    if not (moves := moves[moves != 0]).size:
        return None
    early, late = map(np.ptp, np.array_split(values, 2))
    turns, straightness = np.sum(moves[1:] * moves[:-1] < 0), abs(moves.sum()) / np.abs(moves).sum()
    undamped = late > max(0.5 * early, _LEAST_AMPLITUDE * np.abs(values).max())
    if turns >= 2 and straightness < 0.5 and undamped:
        return "oscillates"
    return "drifts" if straightness > 0.9 else None


def _named(recording: Recording, prices: list[Quoted]) -> str:
    what = prices[0].what
    owners = dict.fromkeys(quote(recording.name(p.agent)) for p in prices if p.what == what)
    return f"the {what} at {enumerate_some(owners)} keeps moving"


def _forecast(gaps: list[float], tolerance: float) -> str:
    half = len(gaps) // 2
    if not half or not tolerance < gaps[-1] < gaps[half]:
        return ""
    pace = math.log(gaps[half] / gaps[-1]) / (len(gaps) - half)
    more = float(f"{math.log(gaps[-1] / tolerance) / pace:.1g}")
    return f", and at this pace the gap needs some {max(more, 1):,.0f} more rounds"
