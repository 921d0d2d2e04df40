"""What the report of one run, or of several, shows."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...common.text import printable
from ...model.arrays import Floats
from ...model.problem import Allocation, Problem
from ..log.diagnosis import diagnose, history_of
from ..log.recording import Recording
from ..log.run_history import RunHistory
from ..view import view_of
from .charts import comparison, gap_chart, price_charts, rate_chart, time_charts
from .facts import facts_of
from .figure import Figure
from .overview import RATES, overview, problem_in
from .page import Section
from .running import overview_so_far
from .sequence import sequence_chart

Oracle = Callable[[Recording], Mapping[str, Any] | None]
"""It gives the oracle's answer for a run that has none."""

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


def _of_one_run(name: str, recording: Recording, history: RunHistory, oracle: Oracle) -> Section:
    result, problem, allocation, between = recording.result, None, None, []
    if result is not None and recording.has_scenario:
        scenario, allocation = recording.scenario, recording.allocation
        problem = problem_in(scenario.problem, scenario.slots, result.slot)
    if result is None:
        section = overview_so_far(name, history, recording.name, "incomplete")
    else:
        section = overview(name, result, problem, allocation)
    section.remarks += diagnose(recording, history)
    if not recording.has_scenario:
        section.remarks.append("Its scenario cannot be loaded, so the allocation is not drawn.")
    if result is not None and problem is not None and allocation is not None:
        rates = {"run": allocation}
        if reference := result.oracle or oracle(recording):
            given = allocation | reference.get("allocation", {})
            rates["oracle"] = recording.as_arrays(given, "result.json: oracle.allocation")
        view = view_of(problem, allocation, result.sellers)
        between = [*_rate_charts(problem, rates), *view.pictures()]
    tolerance = recording.header.settings.get("tolerance")
    section.figures = history_figures(history, recording.name, tolerance, between, history.kept)
    section.remarks = list(map(printable, section.remarks))
    return section


def _rate_charts(problem: Problem, allocations: Mapping[str, Allocation]) -> Iterator[Figure]:
    for key, quantity in problem.quantities.items():
        if key in RATES and quantity.shape[0]:
            rates: dict[str, Floats] = {run: np.asarray(a[key]) for run, a in allocations.items()}
            yield rate_chart(RATES[key], problem.populations[quantity.role].name, rates)


def _of_several(runs: Sequence[tuple[str, Recording, RunHistory]]) -> Section:
    section = Section(f"{len(runs)} runs compared")
    rows = [
        {"Run": name, "Status": result.status, "Stability": result.stability, **facts_of(result)}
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
