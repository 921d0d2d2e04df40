"""Demands between pairs of nodes, slot by slot."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...common.errors import InputError, quote
from ...common.limits import LARGEST
from ...common.text import count
from ...model.arrays import Floats
from .node_names import NodeNames

MAX_DEMANDS = 20_000_000
"""In all the matrices of a series."""

Pair = tuple[str, str]


@dataclass(frozen=True)
class Traffic:
    pairs: list[Pair]
    amounts: Floats
    """Slots by pairs."""

    @classmethod
    def of(cls, entries: Iterable[tuple[object, str, str, float]]) -> Self:
        """From a slot, a start, an end and an amount each. Those of one slot and pair add up."""
        slots, pairs, cells, amounts = {}, {}, [], []
        for slot, start, end, amount in entries:
            row = slots.setdefault(slot, len(slots))
            cells.append((row, pairs.setdefault((start, end), len(pairs))))
            amounts.append(amount)
        check_size(len(slots) * len(pairs))
        table = np.zeros((len(slots) or 1, len(pairs)))
        np.add.at(table, tuple(np.array(cells, np.intp).reshape(-1, 2).T), checked_demands(amounts))
        return cls(list(pairs), table)

    @classmethod
    def between(cls, starts: Sequence[str], ends: Sequence[str], matrices: Floats) -> Self:
        """From slots by starts by ends. Pairs that are 0 throughout are left out."""
        rows, columns = np.nonzero(checked_demands(matrices).any(axis=0))
        pairs = [(starts[a], ends[b]) for a, b in zip(rows.tolist(), columns.tolist(), strict=True)]
        return cls(pairs, matrices[:, rows, columns])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after the other."""
        pairs = dict.fromkeys(pair for part in parts for pair in part.pairs)
        column = {pair: at for at, pair in enumerate(pairs)}
        starts = np.cumsum([0, *(len(part.amounts) for part in parts)])
        check_size(int(starts[-1]) * len(pairs))
        amounts = np.zeros((starts[-1], len(pairs)))
        for start, part in zip(starts, parts, strict=False):
            columns = [column[pair] for pair in part.pairs]
            amounts[start : start + len(part.amounts), columns] = part.amounts
        return cls(list(pairs), amounts)


def from_numbers(values: Floats, nodes: NodeNames) -> Traffic:
    """Square matrices, stacked or one a row. A row may leave the diagonal out."""
    if (order := nodes.order) is None:
        cause = "the matrix does not name its nodes, and the links give them no order"
        raise InputError(f"{cause}; list them in nodes = [...]")
    size, width = len(order), values.shape[-1]
    squares = width == size and values.size % size**2 == 0 and values.ndim < 3
    if squares or width == size**2 or values.shape[-2:] == (size, size):
        return Traffic.between(order, order, values.reshape(-1, size, size))
    if width == size * (size - 1) and size > 2:
        matrices = np.zeros((values.size // width, size, size))
        matrices[:, ~np.eye(size, dtype=bool)] = values.reshape(-1, width)
        return Traffic.between(order, order, matrices)
    shape = " by ".join(f"{length:,}" for length in values.shape)
    raise InputError(
        f"{shape} values, but {count(size, 'node')} need {size:,} by {size:,}, or {size**2:,} a "
        "line; nodes = [...] names those that it is between"
    )


def checked_demands(amounts: Sequence[float] | Floats) -> Floats:
    amounts = np.asarray(amounts, float)
    for wrong in amounts[~((amounts >= 0) & (amounts <= LARGEST))][:1]:
        raise InputError(f"expected a demand from 0 to {LARGEST:g}, not {quote(float(wrong))}")
    return amounts


def check_size(values: int) -> None:
    if values > MAX_DEMANDS:
        raise InputError(f"{values:,} demands in all, but the limit is {MAX_DEMANDS:,}")
