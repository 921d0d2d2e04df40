"""The result of a run or a solve, and its strict JSON."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic_core import to_json

from ..common.limits import MAX_ROWS
from ..model.arrays import Floats
from ..model.problem import Allocation, Problem
from ..model.stability import Stability
from ..protocol.control import Progress
from ..protocol.identity import split_id
from .trace import Trace
from .trace_table import TraceTable, table_of

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
HISTORY = ("round", "time", "objective", "bound", "gap")
ROUNDS_REMEMBERED = 10_000

Status = Literal["converged", "settled", "stopped", "infeasible"]


class Record(dict[str, Any]):
    """A part of the result, whose keys are also attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


@dataclass(frozen=True, kw_only=True)
class Result:
    """docs/results.md describes each field."""

    protocol: str
    method: str
    status: Status
    reason: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    rounds: int = 0
    messages: int = 0
    seconds: float = 0.0
    allocation: Allocation | None = field(default=None, repr=False)
    allocation_round: int | None = field(default=None, repr=False)
    bound_round: int | None = field(default=None, repr=False)
    slot: int | None = field(default=None, repr=False)
    findings: dict[str, Any] = field(default_factory=dict, repr=False)
    time: dict[str, Any] | None = field(default=None, repr=False)
    resources: list[dict[str, Any]] = field(default_factory=list, repr=False)
    names: dict[str, list[str]] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list, repr=False)
    parameters: dict[str, Any] = field(default_factory=dict, repr=False)
    lost: list[str] = field(default_factory=list, repr=False)
    absent: list[str] = field(default_factory=list, repr=False)
    recoveries: list[dict[str, Any]] = field(default_factory=list, repr=False)
    bytes: int = 0
    resends: int = 0
    log: dict[str, Any] | None = field(default=None, repr=False)
    dropped: dict[str, int] = field(default_factory=dict, repr=False)
    virtual_seconds: float | None = None
    oracle: dict[str, Any] | None = field(default=None, repr=False)
    folder: Path | None = None
    history: dict[str, Floats] = field(default_factory=dict, repr=False)
    """For Python alone: the run folder has it as rounds.csv."""
    stability: Stability | None = None
    last: Record | None = field(default=None, repr=False)
    traffic: Record | None = field(default=None, repr=False)
    files: list[str] = field(default_factory=list, repr=False)
    dynamics: Record | None = field(default=None, repr=False)
    audit: Record | None = field(default=None, repr=False)
    _trace: Trace | None = field(default=None, repr=False, compare=False)

    def trace(self, quantity: str) -> "pd.DataFrame":
        """The agents' own "price", "load", "queue" or "rate": rounds or ticks by agents."""
        return table_of(self._trace_tables, quantity).frame()

    @cached_property
    def _trace_tables(self) -> dict[str, TraceTable]:
        return self._trace.tables() if self._trace else {}

    def save_trace(self, folder: Path) -> None:
        from .trace_file import save_tables  # Its model is slow to build.

        if self._trace:
            save_tables(folder, self._trace.tables())

    @property
    def prices(self) -> dict[str, Floats]:
        """By role, in the order of its table."""
        by_role: dict[str, list[float]] = defaultdict(list)
        for resource in sorted(self.resources, key=lambda resource: split_id(resource["id"])):
            by_role[split_id(resource["id"])[0]].append(resource["price"])
        return {role: np.array(prices) for role, prices in by_role.items()}

    def to_json(self) -> str:
        stored = (f.name for f in fields(self) if f.name != "history" and f.name[0] != "_")
        content = {name: getattr(self, name) for name in stored}
        for part, allocation in self._allocations().items():
            files = {key: {"file": name} for key, name in self._files(part, allocation).items()}
            short = allocation | files
            content[part] = content[part] | {"allocation": short} if part == "oracle" else short
        return strict_json({"format": FORMAT} | content)

    def arrays_in_files(self) -> dict[str, Floats]:
        """Those too long for JSON, by their file in the run folder."""
        return {
            name: allocation[key]
            for part, allocation in self._allocations().items()
            for key, name in self._files(part, allocation).items()
        }

    def _allocations(self) -> dict[str, Allocation]:
        oracles = self.oracle.get("allocation") if isinstance(self.oracle, dict) else None
        parts = {"allocation": self.allocation, "oracle": oracles}
        return {part: given for part, given in parts.items() if isinstance(given, dict)}

    def _files(self, part: str, allocation: Allocation) -> dict[str, str]:
        long = (key for key, values in allocation.items() if len(values) > MAX_ROWS)
        return {key: f"{part}.{key}.npy" for key in long} if self.folder else {}


def history_of(rounds: Iterable[Progress], sign: int) -> dict[str, Floats]:
    rows = [(p.exchanges, p.time, p.objective, p.bound, p.gap) for p in rounds]
    columns = np.array(rows, float).reshape(-1, 5) * [1, 1, sign, sign, 1]
    return dict(zip(HISTORY, columns.T, strict=True))


def strict_json(content: Any) -> str:
    return to_json(content, inf_nan_mode="null", ensure_ascii=True, fallback=_listed).decode()


def _listed(value: np.ndarray | np.generic) -> Any:
    return value.tolist()


def given_names(problem: Problem) -> dict[str, list[str]]:
    return {role: group.names for role, group in problem.populations.items() if group.names}
