"""What the report of one run, or of several, shows."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...common.text import printable
from ..log.diagnosis import diagnose, history_of
from ..log.recording import Recording
from ..log.run_history import RunHistory
from ..view import view_of
from .facts import facts_of, setup_of
from .history_charts import gaps_compared, history_figures
from .overview import overview, problem_in
from .page import Section
from .rates import allocated, rate_charts
from .running import overview_so_far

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


def _of_one_run(name: str, recording: Recording, history: RunHistory, oracle: Oracle) -> Section:
    result, problem, allocation, between = recording.result, None, None, []
    if result is not None and recording.has_scenario:
        scenario, allocation = recording.scenario, recording.allocation
        problem = problem_in(scenario.problem, scenario.slots, result.slot)
    if result is None:
        section = overview_so_far(name, history, recording.name, "incomplete")
    else:
        section = overview(name, result, problem, allocation, setup_of(recording))
    section.remarks += diagnose(recording, history)
    if not recording.has_scenario:
        section.remarks.append("Its scenario cannot be loaded, so the allocation is not drawn.")
    if result is not None and problem is not None and allocation is not None:
        rates = {"run": allocated(problem, allocation)}
        if reference := result.oracle or oracle(recording):
            given = allocation | reference.get("allocation", {})
            optimum = recording.as_arrays(given, "result.json: oracle.allocation")
            rates["oracle"] = allocated(problem, optimum)
        view = view_of(problem, allocation, result.sellers)
        between = [*rate_charts(rates), *view.figures()]
    tolerance = recording.header.settings.get("tolerance")
    section.figures = history_figures(history, recording.name, tolerance, between, history.kept)
    section.remarks = list(map(printable, section.remarks))
    return section


def _of_several(runs: Sequence[tuple[str, Recording, RunHistory]]) -> Section:
    section = Section(f"{len(runs)} runs compared")
    section.table = _table({name: recording for name, recording, _ in runs})
    section.figures = list(gaps_compared({name: history for name, _, history in runs}))
    if not (runs := [run for run in runs if run[1].has_scenario]):
        return section
    problem = runs[0][1].scenario.problem
    alike = {
        name: allocated(problem, recording.allocation)
        for name, recording, _ in runs
        if recording.allocation and recording.scenario.problem.quantities == problem.quantities
    }
    section.figures += rate_charts(alike) if len(alike) > 1 else []
    return section


def _table(runs: Mapping[str, Recording]) -> list[list[str]]:
    """With a column for each fact that some run has."""
    rows = []
    for name, recording in runs.items():
        if result := recording.result:
            verdicts = {"Run": name, "Status": result.status, "Stability": result.stability}
            rows.append(verdicts | facts_of(result, setup_of(recording)))
        else:
            rows.append({"Run": name, "Status": "incomplete"})
    headings = [what for what in max(rows, key=len) if any(row.get(what) for row in rows)]
    return [headings, *([row.get(what) or "-" for what in headings] for row in rows)]
