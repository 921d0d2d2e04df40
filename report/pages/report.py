"""What the report of one run, or of several, shows."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...common.text import count, printable
from ...model.arrays import Floats
from ...model.problem import Allocation, Problem
from ..log.diagnosis import diagnose, history_of
from ..log.recording import Recording, StoredResult
from ..log.run_history import RunHistory
from ..view import view_of
from .charts import comparison, gap_chart, price_charts, rate_chart, time_charts
from .figure import Figure
from .page import Section
from .sequence import sequence_chart

Oracle = Callable[[Recording], Mapping[str, Any] | None]
"""It gives the oracle's answer for a run that has none."""

RATES = {"rate": "users' rates", "source_rate": "sources' rates", "slots": "slots"}
_MOST_DIAGRAMS = 10


def sections(
    recordings: Sequence[Recording], rounds: range | None, oracle: Oracle
) -> list[Section]:
    rounds = rounds and rounds[:_MOST_DIAGRAMS]
    histories = [history_of(recording, rounds) for recording in recordings]
    names = [recording.path.resolve().name for recording in recordings]
    names = names if len(set(names)) == len(names) else [str(r.path) for r in recordings]
    runs = list(zip(map(printable, names), recordings, histories, strict=True))
    own = [_of_one_run(*run, oracle) for run in runs]
    return [_of_several(runs), *own] if len(runs) > 1 else own


def number(value: float | None, style: str = ".8g") -> str:
    return "none" if value is None else format(value, style)


def history_figures(
    history: RunHistory,
    name: Callable[[str], str],
    tolerance: float | None,
    between: list[Figure],
    rounds: Collection[int],
) -> list[Figure]:
    """The charts that a live page has too, around those that only one of the two has."""
    diagrams = (
        sequence_chart(round, kept, name)
        for round, kept in sorted(history.kept.items())
        if round in rounds
    )
    gap = gap_chart(history, name, tolerance)
    in_time = time_charts(history, name)
    return [gap, *price_charts(history, name), *in_time, *between, *(d for d in diagrams if d.data)]


def _facts(result: StoredResult) -> dict[str, str | None]:
    """None stands for what this result does not have."""
    last, cost = result.last, result.traffic
    return {
        "Protocol": result.protocol,
        "Method": result.method,
        "Gap": number(result.gap, ".2e"),
        "Last iterate's gap": last and number(last.gap, ".2e"),
        "Last overload": last and number(last.overload, ".2%"),
        "Last idle supply": last and number(last.idle, ".2%"),
        "Objective": number(result.objective),
        "Bound": number(result.bound),
        "Rounds": None if result.dynamics else f"{result.rounds:,}",
        **_dynamics(result),
        "Inner exchanges": f"{cost.inner_exchanges:,}" if cost and cost.inner_exchanges else None,
        "Messages": f"{result.messages:,}",
        "The algorithm's": cost and f"{cost.algorithm_messages:,}",
        "The monitor's": cost and f"{cost.monitor_messages:,}",
        "Resends": f"{result.resends:,}",
        "Seconds": f"{result.seconds:.2f}",
    }


def _dynamics(result: StoredResult) -> dict[str, str | None]:
    figures = result.dynamics or {}

    def shown(key: str, style: str, unit: str = "") -> str | None:
        return None if (value := figures.get(key)) is None else f"{value:{style}}{unit}"

    return {
        "Ticks": f"{result.rounds:,}" if figures else None,
        "Settling time": shown("settling_time", ".3g", " s")
        or ("not settled" if figures else None),
        "In round trips": shown("settling_round_trips", ".3g"),
        "Overshoot": shown("overshoot", ".1%"),
        "Peak queue": shown("peak_queue", ".4g") if figures.get("peak_queue") else None,
        "Traffic dropped": shown("dropped", ".4g") if figures.get("dropped") else None,
        "Utilisation": shown("utilisation", ".1%"),
        "Jain's index": shown("jain_index", ".3f"),
    }


def _of_one_run(name: str, recording: Recording, history: RunHistory, oracle: Oracle) -> Section:
    result, section, between = recording.result, Section(name), []
    section.remarks = diagnose(recording, history)
    if result is not None:
        section.status, section.stability = result.status, result.stability or ""
        section.facts = [(what, text) for what, text in _facts(result).items() if text]
        section.remarks[:0] = _remarks(result)
    else:
        section.status = "incomplete"
    if not recording.has_scenario:
        section.remarks.append("Its scenario cannot be loaded, so the allocation is not drawn.")
    elif result is not None and (allocation := recording.allocation) is not None:
        problem, rates = recording.scenario.problem, {"run": allocation}
        if reference := result.oracle or oracle(recording):
            given = allocation | reference.get("allocation", {})
            rates["oracle"] = recording.as_arrays(given, "result.json: oracle.allocation")
        view = view_of(problem, allocation, result.sellers)
        between = [*_rate_charts(problem, rates), *view.pictures()]
    tolerance = recording.header.settings.get("tolerance")
    section.figures = history_figures(history, recording.name, tolerance, between, history.kept)
    section.remarks = list(map(printable, section.remarks))
    return section


def _remarks(result: StoredResult) -> Iterator[str]:
    if result.status != "converged":
        yield f"{result.reason[:1].upper()}{result.reason[1:]}."
    cost = result.traffic
    if cost and (held := result.messages - cost.algorithm_messages - cost.monitor_messages):
        yield (
            f"The result was fixed in round {result.rounds:,}. The later rounds, with "
            f"{count(held, 'message')}, served only to judge stability."
        )
    if time := result.time:
        mean, worst = (number(time.get(key), ".1e") for key in ("mean_gap", "worst_gap"))
        yield f"Over {time.get('slots')} slots, the gap was {mean} on average and {worst} at worst."
        yield "The allocation is the last slot's."
    if left_out := sum((result.log or {}).get("left_out", {}).values()):
        yield f"The log leaves out {left_out:,} messages, and the charts leave out what those said."


def _rate_charts(problem: Problem, allocations: Mapping[str, Allocation]) -> Iterator[Figure]:
    for key, quantity in problem.quantities.items():
        if key in RATES and quantity.shape[0]:
            rates: dict[str, Floats] = {run: np.asarray(a[key]) for run, a in allocations.items()}
            yield rate_chart(RATES[key], problem.populations[quantity.role].name, rates)


def _of_several(runs: Sequence[tuple[str, Recording, RunHistory]]) -> Section:
    section = Section(f"{len(runs)} runs compared")
    rows = [
        {"Run": name, "Status": result.status, "Stability": result.stability, **_facts(result)}
        for name, recording, _ in runs
        if (result := recording.result)
    ]
    if headings := [what for what in next(iter(rows), ()) if any(row[what] for row in rows)]:
        section.table = [headings, *([row[what] or "-" for what in headings] for row in rows)]
    for free in sorted({history.is_free for _, _, history in runs}):
        gaps = [(name, history.gap) for name, _, history in runs if history.is_free == free]
        section.figures.append(comparison(gaps, in_time=free))
    if not (runs := [run for run in runs if run[1].has_scenario]):
        return section
    problem = runs[0][1].scenario.problem
    alike = {
        name: recording.allocation
        for name, recording, _ in runs
        if recording.allocation and recording.scenario.problem.quantities == problem.quantities
    }
    section.figures += _rate_charts(problem, alike) if len(alike) > 1 else []
    return section
