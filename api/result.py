"""A result as Python's user has it: with its tables, its plot and its display.

pandas, Plotly and the reports are slow to import, so each method imports what it needs.
"""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from ..common.errors import InputError, unknown
from ..common.text import printable
from ..emulator import result as emulator
from ..emulator.allocation_csv import columns_of, totals_by_role
from ..emulator.trace_table import TraceTable, table_of
from ..model.problem import Problem
from ..scenario.scenario import Scenario
from ..scenario.slots import Slots

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

_RESOURCE_COLUMNS = ("id", "name", "price", "supply", "demand")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(emulator.Result):
    """docs/results.md describes each field."""

    _problem: Problem | None = None
    _slots: Slots | None = None
    _path: Path | None = None
    """The folder's absolute path, since a notebook may change its working folder."""

    @classmethod
    def of(cls, result: emulator.Result, scenario: Scenario) -> Self:
        given = {each.name: getattr(result, each.name) for each in fields(result)}
        path = result.folder and result.folder.absolute()
        return cls(**given, _problem=scenario.problem, _slots=scenario.slots, _path=path)

    def table(self, of: Literal["allocation", "resources"] = "allocation") -> "pd.DataFrame":
        """A row for each user and source, as in allocation.csv, or for each priced resource."""
        import pandas as pd

        if of == "resources":
            return pd.DataFrame(self.resources or dict.fromkeys(_RESOURCE_COLUMNS, ()))
        if of != "allocation":
            raise InputError(f"table: {unknown('table', of, ['allocation', 'resources'])}")
        problem, parts = self._problem, []
        for group, totals in totals_by_role(problem, self.allocation or {}) if problem else ():
            rows = range(group.size)
            who = {"role": group.role, "row": rows, "name": group.names or [*map(group.name, rows)]}
            parts.append(pd.DataFrame(who | totals))
        columns = ["role", "row", "name", *(columns_of(problem) if problem else ())]
        return pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)

    def message_frame(self, kinds: str | Collection[str] | None = None) -> "pd.DataFrame":
        """A row for each message in the run folder's log, or for those of these kinds."""
        import pandas as pd

        from .folders import MESSAGE_COLUMNS, message_rows

        kinds = [] if kinds is None else [kinds] if isinstance(kinds, str) else [*kinds]
        rows = message_rows(self._path, self.names, kinds) if self._path else ()
        frame, log = pd.DataFrame(rows, columns=pd.Index(MESSAGE_COLUMNS)), self.log or {}
        if log.get("level", "all") != "all":
            left_out = f"leaves out {sum(log['left_out'].values()):,} messages"
            warnings.warn(f'the log {left_out}; run with log_level="all"', stacklevel=2)
        return frame

    def plot(self, *quantities: str) -> "Figure":
        """Charts of the "gap", of any of `trace`'s quantities, and of the "allocation".

        By default: the gap, prices and rates by round or tick, and the allocation.
        """
        from ..report.pages import result_charts as charts
        from ..report.pages.stacked import stacked

        row_name, figures = "tick" if self.dynamics else "round", []
        if chosen := quantities:
            known = ("gap", "price", "load", "queue", "rate", "allocation")
            for quantity in (quantity for quantity in quantities if quantity not in known):
                raise InputError(f"plot: {unknown('quantity', quantity, known)}")
        else:
            traced = ("price", "rate") if self._trace_tables else ("price",)
            chosen = ("gap", *traced, "allocation")
        for quantity in chosen:
            drawn = len(figures)
            if quantity == "gap":
                figures += charts.of_gap(self.history, row_name)
            elif quantity == "allocation":
                figures += charts.of_allocation(self._problem, self.allocation)
            elif quantity == "price" and not self._trace_tables:
                figures += charts.of_last_prices(self.resources)
            else:
                figures += charts.of_trace(quantity, table_of(self._trace_tables, quantity))
            if quantities and len(figures) == drawn:
                raise InputError(f"plot: this result has no {quantity} to draw")
        verdicts = ", ".join(filter(None, [self.status, self.stability]))
        return stacked(f"{self.protocol}, {self.method}: {verdicts}", figures)

    def _repr_html_(self) -> str:
        from ..report.log.recording import StoredResult
        from ..report.pages.notebook import as_html
        from ..report.pages.overview import overview, problem_in

        small = {"allocation": None, "names": {}, "oracle": None}
        stored = StoredResult.model_validate(vars(self) | small)
        problem = self._problem and problem_in(self._problem, self._slots, self.slot)
        section = overview(self.protocol, stored, problem, self.allocation)
        section.remarks += [printable(f"Run folder: {self.folder}")] * bool(self.folder)
        return as_html(section)

    @cached_property
    def _trace_tables(self) -> dict[str, TraceTable]:
        if self._trace or not (self._path and self._problem):
            return super()._trace_tables
        from .folders import trace_in

        return trace_in(self._path, self._problem)
