"""One quantity of a finished trace: as a pandas frame, and in the run folder's trace.json."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_json

from ..common.errors import InputError, unknown
from ..model.arrays import Floats, Ints
from ..model.problem import CONSUMERS, Population
from ..protocol.identity import split_id
from ..protocol.messages import PriceOf

if TYPE_CHECKING:
    import pandas as pd

MOST_VALUES = 1_000_000
FILE = "trace.json"
_MOST_VALUES_AS_TEXT = 50_000
"""With more, more traces are one file that any program can read, and take longer to write."""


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


class _Saved(BaseModel, defer_build=True):
    row_name: str
    stride: int
    rows: list[int]
    columns: list[PriceOf] | None
    values: list[list[float | None]] | None
    """None if they are in a file of their own."""


def save_tables(folder: Path, tables: Mapping[str, TraceTable]) -> None:
    content = {}
    for quantity, table in tables.items():
        if apart := table.values.size > _MOST_VALUES_AS_TEXT:
            np.save(folder / f"trace.{quantity}.npy", table.values)
        labels = {"row_name": table.row_name, "stride": table.stride, "columns": table.columns}
        values = None if apart else table.values.tolist()
        content[quantity] = labels | {"rows": table.rows.tolist(), "values": values}
    (partial := folder / f"{FILE}.part").write_bytes(to_json(content, inf_nan_mode="null"))
    partial.replace(folder / FILE)


def load_tables(folder: Path, populations: Mapping[str, Population]) -> dict[str, TraceTable]:
    flows, tables = sum(populations[role].size for role in CONSUMERS if role in populations), {}
    try:
        model = TypeAdapter(dict[Literal["price", "load", "queue", "rate"], _Saved])
        for quantity, saved in model.validate_json((folder / FILE).read_bytes()).items():
            values = saved.values
            if values is None:
                values = np.load(folder / f"trace.{quantity}.npy", allow_pickle=False)
            shape = len(saved.rows), flows if saved.columns is None else len(saved.columns)
            arrays = np.array(saved.rows, int), np.asarray(values, float).reshape(shape)
            labels = saved.stride, saved.columns, populations
            tables[quantity] = TraceTable(saved.row_name, *arrays, *labels)
    except (OSError, EOFError, ValueError):
        cure = "delete it to have the trace rebuilt from the log"
        raise InputError(f"{folder / FILE}: it is damaged, or of another run; {cure}") from None
    return tables
