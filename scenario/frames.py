"""pandas' frames and series as the tables and columns of a scenario."""

import sys
from typing import Any

from ..common.errors import InputError, quote
from .files.headings import end_columns, is_identifier
from .tables.keys import KEYS

_NOT_BY_ROW = ("demands", "routing")


def is_pandas(value: object) -> bool:
    """It does not import pandas, which is slow to."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def columns_of(frame: Any) -> dict[str, Any]:
    """Of a frame that is a whole table. An index that is called like a key is a column too."""
    if all(name in KEYS and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    if frame.columns.nlevels > 1:
        return {key: frame[key] for key in frame.columns.unique(0)}
    return dict(frame.items())


def aligned(name: str, table: dict[str, Any]) -> dict[str, Any]:
    """The columns that have labels, all in one order. The labels name rows that have no name."""
    columns = {
        key: _with_labels(column)
        for key, given in table.items()
        if is_pandas(column := _unwrapped(given)) and key not in _NOT_BY_ROW
    }
    if is_pandas(table.get("routing")):
        columns["routing"] = table["routing"].T
    labelled = {key: column for key, column in columns.items() if _has_labels(column.index)}
    if not labelled:
        return table
    first, table = next(iter(labelled)), dict(table)
    order = labelled[first].index.tolist()
    if isinstance(names := table.get("name"), list) and _same_labels([*map(str, names)], order):
        order = [*map(str, names)]
    for key, column in labelled.items():
        if column.index.tolist() != order and not _same_labels(column.index, order):
            cause = f"its index is not that of {name}.{first}; .to_numpy() goes by position"
            raise InputError(f"{name}.{key}: {cause}")
        rows = column if column.index.tolist() == order else column.loc[order]
        rows = rows[order] if rows.ndim == 2 and _same_labels(rows.columns, order) else rows
        rows = rows.T if key == "routing" else rows
        table[key] = table[key] | {"value": rows} if isinstance(table[key], dict) else rows
    if len(set(order)) == len(order):
        table.setdefault("name", [*map(_name_of, order)])
    return table


def by_link(routing: Any, links: list[str]) -> Any:
    """The matrix with its rows in the order of the links, if it is a frame that names them."""
    if not (is_pandas(routing) and _has_labels(routing.index)):
        return routing
    routing = routing.set_axis([*map(_name_of, routing.index)])
    if not _same_labels(routing.index, links):
        raise InputError("its index is not the links' names; .to_numpy() goes by position")
    return routing.loc[links]


def rows_of(column: Any) -> list[Any]:
    """None stands for a row that lacks a value."""
    column = _with_labels(column)
    missing = column.isna().to_numpy().reshape(len(column), column.size // (len(column) or 1))
    rows = column.to_numpy(object).tolist()
    return [None if lacks else row for row, lacks in zip(rows, missing.any(axis=1), strict=True)]


def records_of(frame: Any) -> list[dict[str, Any]]:
    """Each row, without the keys that it lacks."""
    rows = frame.convert_dtypes().astype(object).iterrows()
    return [row.dropna().to_dict() for _, row in rows]


def traces_of(frame: Any) -> list[dict[str, Any]]:
    """A row for each slot, and a column for each user."""
    return [{"value": column} for _, column in frame.items()]


def demands_of(frame: Any) -> list[tuple[Any, Any, Any]]:
    """From, to and demand, of a long frame, of a series by pair, or of a labelled matrix."""
    frame = frame.reset_index() if frame.index.nlevels == 2 or frame.ndim == 1 else frame
    headings = [str(heading) for heading in frame.columns]
    ends = end_columns(headings) or ([0, 1] if headings[:2] == ["level_0", "level_1"] else None)
    if ends is None:
        amounts, starts = frame.fillna(0).to_numpy(), frame.index.tolist()
        cells = zip(*amounts.nonzero(), strict=True)
        return [(starts[row], headings[at], amounts[row, at]) for row, at in cells]
    others = [at for at in range(len(headings)) if at not in ends]
    if len(others) != 1:
        raise InputError(f"sources.demands: expected from, to and a demand, not {quote(headings)}")
    return list(frame.iloc[:, ends + others].itertuples(index=False, name=None))


def _name_of(label: Any) -> str:
    return ">".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _unwrapped(given: Any) -> Any:
    """A column may come with a unit."""
    return given.get("value") if isinstance(given, dict) else given


def _same_labels(some: Any, others: list[Any]) -> bool:
    """In any order, and each once."""
    return len(some) == len(others) == len(set(others)) and set(some) == set(others)


def _has_labels(index: Any) -> bool:
    """Plain numbers are only where the rows once stood."""
    return index.dtype.kind not in "iuf" or index.name is not None


def _with_labels(column: Any) -> Any:
    """A matrix's columns of ids are no values, and the last of them is its index."""
    if column.ndim == 1:
        return column
    ids = [name for name in column.columns if is_identifier(str(name))]
    if not ids and column.shape[1] > 1 and isinstance(next(iter(column.iloc[:, 0]), 0), str):
        ids = [column.columns[0]]
    values = column.drop(columns=ids)
    names = [name for name in ids if not str(name).startswith("Unnamed")]
    return (
        values.set_index(column[names[-1]]) if names and not _has_labels(column.index) else values
    )
