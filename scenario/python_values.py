"""Python's own values, as the content that a scenario file would have."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from ..common.errors import InputError
from ..common.limits import MAX_NESTING
from ..common.own_code import adopt


def as_content(given: Mapping[str, Any]) -> dict[str, Any]:
    """Arrays become lists, functions their names, and a networkx graph a topology."""
    return _plain(given, "", 0)


def _plain(value: Any, key: str, depth: int) -> Any:
    if depth > MAX_NESTING:
        raise InputError(f"{key}: lists or tables are nested too deeply")
    if type(value) in (str, int, float, bool):
        return value
    if hasattr(value, "adjacency"):
        return value if key == "graph" else {"graph": value}
    if key == "routing" and hasattr(value, "shape"):
        return value  # It may be sparse, and too large to be dense.
    if key in ("from", "to") and isinstance(value, list):
        return [str(node) for node in value]  # A graph's nodes may be tuples.
    if (kind := getattr(getattr(value, "dtype", None), "kind", "O")) != "O":
        array = value.toarray() if hasattr(value, "toarray") else value
        return (abs(array) ** 2 if kind == "c" and key == "gain" else array).tolist()
    if hasattr(value, "items") and not hasattr(value, "tolist"):
        named = ((str(name), item) for name, item in value.items() if item is not None)
        return {name: _plain(item, name.rpartition(".")[2], depth + 1) for name, item in named}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if callable(value):
        return adopt(value)
    return (
        [_plain(item, key, depth + 1) for item in value] if isinstance(value, Iterable) else value
    )
