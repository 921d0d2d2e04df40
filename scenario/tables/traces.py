"""Measured gains over time: a list, a file or a column for each user."""

from typing import Any

import numpy as np

from ...common.errors import quote, unknown
from ...common.limits import LARGEST, MAX_MATRIX_ENTRIES, SMALLEST
from ..document import Document
from .columns import Column

_KEY = "time.trace"
_MISSING = ("hold", "skip", "error")


def read_traces(document: Document, given: Any) -> list[list[float]]:
    if isinstance(given, dict):
        given = _one_for_each_user(document, given)
    if not isinstance(given, list) or not given:
        cause = f'expected {{ file = [...], column = "..." }} or lists, not {quote(given)}'
        raise document.error(_KEY, cause)
    traces, values = [], 0
    for row, entry in enumerate(given):
        traces.append(_read_trace(document, f"{_KEY}[{row}]", entry))
        if (values := values + len(traces[-1])) > MAX_MATRIX_ENTRIES:
            raise document.error(_KEY, f"past the limit of {MAX_MATRIX_ENTRIES:,} values")
    return traces


def _one_for_each_user(document: Document, given: dict[str, Any]) -> list[dict[str, Any]]:
    several = [key for key in ("file", "column") if isinstance(given.get(key), list)]
    if len(several) > 1:
        raise document.error(_KEY, "give a list of files or a list of columns, but not both")
    return [given | {key: one} for key in several for one in given[key]] if several else [given]


def _read_trace(document: Document, key: str, given: Any) -> list[float]:
    missing = "error"
    if isinstance(given, dict):
        if (missing := given.get("missing", "hold")) not in _MISSING:
            raise document.error(key, unknown("missing", missing, _MISSING))
        given = given | {"missing": "error" if missing == "error" else "skip"}
    column = Column(document, key, given)
    column.refuse_gaps()
    if not column.length:
        raise column.error(f"expected a file or a list of gains, not {quote(given)}")
    length, kept = column.length, sorted(set(range(column.length)) - column.gaps)
    column.keep(kept)
    gain = column.matrix(len(kept))
    if gain.shape[1] != 1:
        raise column.error(f'expected one value a slot, not {gain.shape[1]}; add column = "..."')
    for row in np.flatnonzero(~((gain >= SMALLEST) & (gain <= LARGEST)))[:1]:
        cause = f"expected a gain from {SMALLEST:g} to {LARGEST:g}, not {gain.item(row):g}"
        raise column.error(cause, int(row))
    if column.gaps:
        action = "skipped" if missing == "skip" else "held the last value over"
        document.note(f"{key}: {action} {len(column.gaps):,} of {length:,} rows that lack one")
    if missing == "hold":
        gain = gain[np.maximum(np.searchsorted(kept, np.arange(length), "right") - 1, 0)]
    return gain.ravel().tolist()
