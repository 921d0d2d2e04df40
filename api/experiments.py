"""Many runs from one call. Their modules are imported on first use, as few programs need them."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError, quote
from ..emulator import loading
from ..emulator.run_folder import check_vacant, claim
from ..emulator.settings import RunSettings
from ..scenario.python_values import as_content
from ..scenario.scenario import Scenario
from .notebook import Steps, in_steps
from .paths import expanded
from .settings import Method

if TYPE_CHECKING:
    import pandas as pd

    from ..experiments.margin import Margin

Folder = str | os.PathLike[str]


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    *,
    solve: bool = False,
    jobs: int = 1,
    out: Folder | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """A row for each combination of the values, as in {"step": [0.1, 1], "seed": range(5)}.

    A key is the scenario's or a setting's. The other settings are `run`'s, with the broker `sim`.
    """
    from ..experiments.grid import Grid
    from ..experiments.journal import COLUMNS, Journal
    from ..experiments.session_workers import session_workers
    from ..experiments.sweep import Sweep
    from ..report.pages.page import save
    from ..report.pages.sweep import sweep_section

    if not isinstance(vary, Mapping):
        raise InputError(f'vary: expected values by key, as in {{"seed": [0]}}, not {quote(vary)}')
    grid = Grid.of({str(key): _plain_values(str(key), values) for key, values in vary.items()})
    settings, out = settings if solve else _on_sim(settings), _folder(out)
    plan = Sweep(loading.checked(scenario), grid, out or Path(), {}, settings, solve, False)
    plan.check()
    points, rows = list(grid), {}
    with session_workers(jobs) as workers, in_steps(len(points), "runs") as steps:
        journal = Journal(_vacant(out), [*grid.axes], {"scenario": "in Python"}) if out else None
        if journal:
            journal.tabulate([])
        for at, row in plan.outcomes(points, workers):
            rows[at] = points[at] | row
            if journal:
                journal.add(points[at], row)
            steps.advance(row["status"])
    in_order = [rows[at] for at in sorted(rows)]
    if out:
        section = sweep_section(f"Sweep of {scenario.path.stem}", grid.axes, in_order)
        save([section], out / "results.html")
    return _frame(in_order, [*dict.fromkeys([*grid.axes, *COLUMNS])], steps)


def compare(
    scenario: Scenario,
    methods: Method | Iterable[Method] | None = None,
    *,
    jobs: int = 1,
    out: Folder | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """A row for each method at its best step, with the fastest first.

    Your own join all of the protocol's, unless you name one of those too.
    """
    from ..experiments.compare import Comparison
    from ..experiments.session_workers import session_workers
    from ..report.pages.ranking import COLUMNS

    _refuse("compare", settings, "rounds")
    named = [*_listed(methods), *_listed(settings.pop("method", None))]
    settings, out = _on_sim(settings), _folder(out)
    plan = Comparison.of(loading.checked(scenario), [*map(_name_of, named)], settings)
    if cause := scenario.infeasibility():
        raise InputError(f"the scenario is infeasible: {cause}")
    rows = []
    with session_workers(jobs) as workers, in_steps(len(plan.trials), "methods") as steps:
        if out:
            _vacant(out)
        for row in plan.run(workers):
            rows.append(row)
            steps.advance(f"{row.method}: {row.status}")
    rows = plan.ranked(rows)
    if out:
        plan.save(out, rows)
    frame = _frame([*map(vars, rows)], COLUMNS, steps)
    frame.attrs["notes"] = plan.notes
    return frame


def margin(scenario: Scenario, of: str, between: Sequence[float], **settings: Any) -> "Margin":
    """The edge of stability in one of `sweep`'s keys, between a stable and an unstable value.

    The runs are free, or in sync mode if `rounds` or `max_rounds` is given, with the broker `sim`.
    """
    from ..experiments.margin import MarginSearch

    _refuse("margin", settings, "out")
    try:
        low, high = sorted(map(float, () if isinstance(between, str) else between))
    except (TypeError, ValueError):
        raise InputError(f"between: expected two numbers, not {quote(between)}") from None
    search = MarginSearch(loading.checked(scenario), str(of), {}, _on_sim(settings))
    with in_steps(None, "runs") as steps:
        search.between(low, high, steps.advance)
    if steps.interrupted:
        search.found.notes.append("it was interrupted, so the edge is only known this far")
    return search.found


def _on_sim(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Unless they name a broker. As in `run`, None stands for the default."""
    return {"broker": "sim"} | {key: value for key, value in settings.items() if value is not None}


def _plain_values(key: str, values: Any) -> list[Any]:
    """As a scenario file or a flag would give them."""
    from ..experiments.grid import MAX_POINTS

    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"vary: {key}: expected a list of values, not {quote(values)}")
    listed = islice(values, MAX_POINTS + 1)
    if key == "method":
        return [*map(_name_of, listed)]
    return [as_content({key: value}).get(key) for value in listed]


def _listed(methods: Any) -> list[Any]:
    if methods is None:
        return []
    if isinstance(methods, Mapping):
        raise InputError(f"methods: expected a method or a list, not {quote(methods)}")
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    return list(methods) if several else [methods]


def _name_of(method: Any) -> str:
    return RunSettings.of(method=method).method


def _refuse(call: str, settings: Mapping[str, Any], setting: str) -> None:
    if settings.get(setting) is not None:
        raise InputError(f"{call} takes no {setting}")


def _folder(out: Folder | None) -> Path | None:
    return Path(expanded(out, "a path as out")) if out else None


def _vacant(out: Path) -> Path:
    check_vacant(out)
    return claim(out, "")


def _frame(rows: list[dict[str, Any]], columns: Sequence[str], steps: Steps) -> "pd.DataFrame":
    import pandas as pd  # It is slow to import.

    frame = pd.DataFrame(rows, columns=pd.Index(columns))
    frame.attrs["interrupted"] = steps.interrupted
    if steps.interrupted:
        warnings.warn(str(steps), stacklevel=3)
    return frame
