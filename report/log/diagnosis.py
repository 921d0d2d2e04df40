"""Why a run did not converge, and what to try."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from ...common.errors import enumerate_some, quote
from ...common.own_code import is_reference
from ...common.text import count
from ..view import Quoted
from .recording import Recording, StoredResult
from .run_history import RunHistory, Series, members

_FEWEST_ROUNDS = 12
_LEAST_AMPLITUDE = 0.02
"""A price that moves by less than this fraction is as good as still."""


def history_of(recording: Recording, rounds_to_keep: range | None = None) -> RunHistory:
    history = RunHistory(rounds_to_keep)
    for entry in recording.entries():
        history.add(entry)
    if not history.gap.points:
        for exchanges, gap in recording.rounds():
            if gap is not None:
                history.gap.add(exchanges, gap)
    return history


def diagnose(recording: Recording, history: RunHistory) -> list[str]:
    result = recording.result
    found = [*_absences(recording, history)]
    if result is None:
        return ["The run has no result: it is still going, or it crashed.", *found]
    tolerance = recording.header.settings.get("tolerance", 1e-4)
    if result.status == "stopped" and (result.gap is None or result.gap > tolerance):
        found += _prices(recording, result, history, tolerance)
    return found


def _absences(recording: Recording, history: RunHistory) -> Iterator[str]:
    lost = recording.result.lost if recording.result else []
    if lost:
        who = enumerate_some(map(quote, lost))
        yield f"Silent: {who} stopped answering. See to its host, or raise --patience."
    awaited = [name for name in map(recording.name, members(history.awaited)) if name not in lost]
    if awaited:
        yield f"The last round was still waiting for {enumerate_some(map(quote, awaited))}."
    if slow := history.traffic.stragglers():
        who = enumerate_some(quote(recording.name(agent)) for agent, _, _ in slow)
        _, mean, usual = slow[0]
        advice = "" if recording.header.settings.get("mode") == "async" else " Try --mode async."
        took = f"took {1000 * mean:,.0f} ms to answer, where most took {1000 * usual:,.0f}"
        yield f"Slow: {who} {took}.{advice}"


def _prices(
    recording: Recording, result: StoredResult, history: RunHistory, tolerance: float
) -> Iterator[str]:
    gaps, step = list(history.gap.recent), result.parameters.get("step")
    step = step or recording.header.settings.get("step")
    if result.gap is not None and result.gap < 1e-7:
        yield "The gap is as small as the numerics allow. Ask for a larger --tolerance."
        return
    if result.objective is None:
        yield "No round had a feasible allocation."
    if result.rounds < _FEWEST_ROUNDS:
        yield f"It had only {count(result.rounds, 'round')}. Raise --max-rounds or --timeout."
        return
    highest: dict[str, float] = {}
    for quoted, series in history.prices.items():
        highest[quoted.what] = max(highest.get(quoted.what, 0), *series.recent)
    trends = {
        quoted: _trend(series)
        for quoted, series in history.prices.items()
        if max(series.recent) > 1e-3 * highest[quoted.what]
    }
    own, stuck = is_reference(result.method), bool(gaps) and gaps[-1] >= gaps[len(gaps) // 2]
    default = "" if result.method == "default" else ", or --method default"
    if oscillating := [quoted for quoted in trends if trends[quoted] == "oscillates"]:
        advice = "Try a larger --tolerance"
        if step:
            advice = f"Try a smaller --step, such as {step / 10:.2g}"
        elif own:
            advice = "Have the rule take smaller steps"
        elif recording.header.settings.get("mode") == "async":
            advice = "Try --mode sync"
        yield f"Oscillation: {_named(recording, oscillating)} up and down. {advice}{default}."
        return
    if own and stuck:
        yield "No progress: the gap has stopped shrinking. Does the price rise with excess demand?"
        return
    drifting = [quoted for quoted, trend in trends.items() if trend == "drifts"]
    which = f"{_named(recording, drifting)} one way" if drifting else "the gap is closing slowly"
    advice = "Raise --max-rounds or --timeout"
    if step:
        advice = f"Try a larger --step, such as {step * 10:.2g}"
    yield f"Slow progress: {which}{_forecast(gaps, tolerance)}. {advice}{default}."


def _trend(series: Series) -> Literal["oscillates", "drifts"] | None:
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
