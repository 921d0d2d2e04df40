"""Python's own values, as the content that a scenario file would have."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from ..common.errors import InputError
from ..common.limits import MAX_NESTING
from ..common.own_code import adopt
from . import frames

_Keys = tuple[str, ...]

_SETTINGS = ("time", "faults")
"""The tables that have no rows."""


def as_content(given: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays and frames become lists, functions their names, and a networkx graph a topology."""
    return _plain(given, (), 0)


def _plain(value: Any, keys: _Keys, depth: int) -> Any:
    key = keys[-1] if keys else ""
    if depth > MAX_NESTING:
        raise InputError(f"{key}: lists or tables are nested too deeply")
    if type(value) in (str, int, float, bool):
        return value
    if key == "routing" and hasattr(value, "shape"):
        return value.copy()  # It may be sparse, and too large to be dense.
    if frames.is_pandas(value):
        return _plain(_from_pandas(value, keys), keys, depth + 1)
    if hasattr(value, "adjacency"):
        graph = value.copy()  # The scenario keeps it, and its owner may go on editing it.
        return graph if key == "graph" else {"graph": graph}
    if key in ("from", "to") and _lists_nodes(value):
        return [node if node is None else str(node) for node in value]  # They may be tuples.
    if "gain" in keys and isinstance(number := value, complex):
        return float(abs(number) ** 2)
    if (kind := getattr(getattr(value, "dtype", None), "kind", "O")) != "O":
        array = value.toarray() if hasattr(value, "toarray") else value
        return (abs(array) ** 2 if kind == "c" and "gain" in keys else array).tolist()
    if hasattr(value, "items") and not hasattr(value, "tolist"):
        return _from_mapping(value, keys, depth)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if callable(value):
        return adopt(value)
    if isinstance(value, Iterable):
        return [_plain(item, keys, depth + 1) for item in value]
    return value


def _lists_nodes(value: Any) -> bool:
    of_tuples = isinstance(value, tuple) and any(isinstance(item, tuple) for item in value)
    return of_tuples or isinstance(value, list)


def _from_mapping(mapping: Any, keys: _Keys, depth: int) -> dict[str, Any]:
    if keys[-1:] == ("demands",) and all(isinstance(pair, tuple) for pair in mapping) and mapping:
        mapping = _listed_demands((*pair, amount) for pair, amount in mapping.items())
    named = {str(name): item for name, item in mapping.items() if item is not None}
    if keys[-1:] == ("demands",) and frames.is_pandas(named.get("values")):
        named |= _listed_demands(frames.demands_of(named["values"]))
    if len(keys) == 1 and keys[0] not in _SETTINGS:
        named = frames.aligned(keys[0], named)
    return {
        name: _plain(item, (*keys, *name.split(".")), depth + 1) for name, item in named.items()
    }


def _from_pandas(value: Any, keys: _Keys) -> Any:
    match keys:
        case ("events",) | ("faults", "agents") if value.ndim == 2:
            return frames.records_of(value)
        case (_,):
            return frames.columns_of(value) if value.ndim == 2 else value.to_dict()
        case (*_, "demands"):
            return {"values": value}
        case (*_, "trace"):
            return frames.traces_of(value) if value.ndim == 2 else {"value": value}
    return frames.rows_of(value)


def _listed_demands(rows: Iterable[tuple[Any, ...]]) -> dict[str, Any]:
    return {"values": [[*map(str, ends), amount] for *ends, amount in rows], "layout": "table"}
