"""The run folder's trace.json."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_json

from ..common.errors import InputError
from ..model.problem import CONSUMERS, Population
from ..protocol.messages import PriceOf
from .trace_table import TraceTable

FILE = "trace.json"
_MOST_VALUES_AS_TEXT = 50_000
"""With more, more traces are one file that any program can read, and take longer to write."""


class _Saved(BaseModel):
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
