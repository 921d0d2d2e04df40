"""One quantity of a finished trace: as a pandas frame, and in the run folder's trace.npz."""

import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel

from ..common.errors import InputError, unknown
from ..model.arrays import Floats, Ints
from ..model.problem import CONSUMERS, Population
from ..protocol.identity import split_id
from ..protocol.messages import PriceOf

if TYPE_CHECKING:
    import pandas as pd

MOST_VALUES = 1_000_000
FILE = "trace.npz"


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


class _Labels(BaseModel, defer_build=True):
    row_name: str
    stride: int
    columns: list[PriceOf] | None


def save_tables(folder: Path, tables: Mapping[str, TraceTable]) -> None:
    arrays: dict[str, Any] = {}
    for quantity, table in tables.items():
        labels = _Labels(row_name=table.row_name, stride=table.stride, columns=table.columns)
        arrays[quantity], arrays[f"{quantity}.rows"] = table.values, table.rows
        arrays[f"{quantity}.labels"] = np.bytes_(labels.model_dump_json())
    np.savez(folder / FILE, **arrays)


def load_tables(folder: Path, populations: Mapping[str, Population]) -> dict[str, TraceTable]:
    flows, tables = sum(populations[role].size for role in CONSUMERS if role in populations), {}
    try:
        with (folder / FILE).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            for quantity in (name for name in arrays if "." not in name):
                labels = _Labels.model_validate_json(arrays[f"{quantity}.labels"].item())
                rows, width = arrays[f"{quantity}.rows"], labels.columns
                values = arrays[quantity].reshape(len(rows), flows if width is None else len(width))
                tables[quantity] = TraceTable(
                    rows=rows, values=values, populations=populations, **dict(labels)
                )
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        cure = "delete it to have the trace rebuilt from the log"
        raise InputError(f"{folder / FILE}: it is damaged, or of another run; {cure}") from None
    return tables
