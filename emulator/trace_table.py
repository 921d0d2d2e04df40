"""One quantity of a finished trace, and its pandas frame."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..common.errors import InputError, unknown
from ..model.arrays import Floats, Ints
from ..model.problem import Population
from ..protocol.identity import split_id
from ..protocol.messages import PriceOf

if TYPE_CHECKING:
    import pandas as pd

MOST_VALUES = 1_000_000


@dataclass(frozen=True)
class TraceTable:
    row_name: str
    rows: Ints
    values: Floats
    stride: int
    columns: list[PriceOf] | None
    """None stands for all users, and then all sources."""
    populations: Mapping[str, Population]

    def name(self, column: int) -> str:
        if self.columns is None:
            users = self.populations["user"].size if "user" in self.populations else 0
            role, row = ("user", column) if column < users else ("source", column - users)
            return self.populations[role].name(row)
        agent, band = self.columns[column]
        role, row = split_id(agent)
        return self.populations[role].name(row) + ("" if band is None else f" band {band}")

    def frame(self) -> "pd.DataFrame":
        import pandas as pd  # It is slow to import.

        index = pd.Index(self.rows, name=self.row_name)
        names = pd.Index([*map(self.name, range(self.values.shape[1]))])
        frame = pd.DataFrame(self.values, index, names, copy=True)
        frame.attrs["thinned"], frame.attrs["stride"] = self.stride > 1, self.stride
        if self.stride > 1:
            cause = f"it passed {MOST_VALUES:,} values, so it has one row in {self.stride}"
            warnings.warn(f"the trace is thinned: {cause}, and the last", stacklevel=3)
        return frame


def table_of(tables: Mapping[str, TraceTable], quantity: str) -> TraceTable:
    if not tables:
        raise InputError("trace: only a run that has begun has one")
    if quantity == "queue" and quantity not in tables:
        raise InputError("trace: only a run in free mode has queues")
    if quantity not in tables:
        raise InputError(f"trace: {unknown('quantity', quantity, tables)}")
    return tables[quantity]
