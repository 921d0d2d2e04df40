"""Whether a sequence of iterates comes to rest, judged by its second half.

With v_i(k) the value of column i in row k, and each column measured by its own size:

    m(k) = max_i |v_i(k) - v_i(k-1)| / max_k |v_i(k)|       the movement
    ln m(k) ≈ a + k·ln ρ                                     by least squares

Near a fixed point, ρ is the spectral radius of the iteration. The sequence is stable if ρ is
significantly below 1, diverging if it is significantly above, and else oscillating.
"""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from .arrays import Floats

Stability = Literal["stable", "oscillating", "diverging"]

_NEGLIGIBLE = 1e-6
"""A column that is this much smaller than the largest is measured by that size, and not by its own.
With less, the jitter of a price on its way to 0 would count as a swing."""
_AT_REST, _ROWS_AT_REST = 1e-10, 8
"""So little movement for so many rows needs no further proof. More ends a run sooner, and misses
an unstable mode that starts out small."""
_NOISE = 1e-6
"""Steady movement below this is taken for the error of an inner solver."""
_SIGNIFICANT = 4.0
"""In standard errors of the trend. With fewer, random prices would at times pass for stable."""
_LEAST_DECAY, _LEAST_GROWTH = 0.8, 2.0
"""The change of a swing over the second half that counts. Nearer to 1, a limit cycle that is being
approached would count as decay or growth."""
_MOVES_TO_PASS, _MOVES_TO_FAIL = 4, 12
"""The least rows for each verdict. Fewer give it sooner, and mistake more transients for it."""
_MOVES_OF_A_TRANSIENT = 75
"""Below this, irregular movement that is far less than at the start may yet die out. More spares a
slow method a false verdict, and leaves more runs without any."""


def is_at_rest(iterates: Floats) -> bool:
    moves = _movement(iterates[-_ROWS_AT_REST - 1 :])
    still = len(moves) == _ROWS_AT_REST and moves.max() <= _AT_REST
    return bool(still and moves[-2:].max() <= max(moves[:2].max(), 1e-15))


def stability_of(iterates: Floats, *, in_transient: bool = False) -> Stability | None:
    """Rows by columns, with NaN for what is unknown. None if there are too few rows to tell.

    It takes more rows to fail a sequence that is known to end `in_transient`.
    """
    tail = iterates[max(len(iterates) // 2 - 1, 0) :]
    if len(moves := _movement(tail)) < _MOVES_TO_PASS:
        return None
    if is_at_rest(iterates) or not moves.any():
        return "stable"
    change, significant = _trend(np.log(np.maximum(moves, 1e-16)))
    swings = _reverses(tail)
    if significant and change < (_LEAST_DECAY if swings else 1 - 1e-6):
        return "stable"
    grows = significant and change > _LEAST_GROWTH and moves[-2:].max() > 1e-13
    if not grows and moves[len(moves) // 2 :].max() <= _NOISE:
        return "stable"
    if len(moves) < _MOVES_TO_FAIL or (
        len(moves) < _MOVES_OF_A_TRANSIENT and (in_transient or _is_transient(iterates))
    ):
        return None
    first, last = np.nan_to_num(tail[[0, -1]]).max(axis=1)
    if grows or (not swings and last > 1.5 * first):
        return "diverging"
    return "oscillating" if swings else None


def worst(verdicts: Iterable[Stability | None]) -> Stability | None:
    order = ("stable", None, "oscillating", "diverging")
    return max(verdicts, key=order.index, default=None)


def by_own_size(iterates: Floats, negligible: float = _NEGLIGIBLE) -> Floats:
    size = np.abs(np.nan_to_num(iterates)).max(axis=0, initial=0)
    return iterates / np.maximum(size, negligible * size.max(initial=0) + 1e-300)


def _steps(iterates: Floats) -> Floats:
    return np.nan_to_num(np.diff(by_own_size(iterates), axis=0))


def _movement(iterates: Floats) -> Floats:
    return np.abs(_steps(iterates)).max(axis=1, initial=0)


def _is_transient(iterates: Floats) -> bool:
    early, late = np.array_split(_movement(iterates), 2)
    return bool(late.max() < 0.2 * early.max() and late.min() < 0.8 * late.max())


def _reverses(iterates: Floats) -> bool:
    """Whether the column that moves most goes back and forth, more than it gets anywhere."""
    steps = _steps(iterates)
    busiest = steps[:, np.abs(steps).sum(axis=0).argmax()]
    return bool(abs(busiest.sum()) < 0.5 * np.abs(busiest).sum())


def _trend(log_moves: Floats) -> tuple[float, bool]:
    """The factor by which the movement changes from first to last, and if it is significant."""
    time = np.linspace(-0.5, 0.5, len(log_moves))
    slope = float(time @ log_moves / (time @ time))
    residuals = log_moves - log_moves.mean() - slope * time
    error = math.sqrt(residuals @ residuals / (len(time) - 2) / (time @ time))
    few = 1 + 6 / (len(time) - 2)  # The error of a short series is itself uncertain.
    return math.exp(slope), abs(slope) > _SIGNIFICANT * few * error
