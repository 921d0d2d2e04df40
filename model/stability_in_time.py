"""Whether iterates that are sampled tick by tick come to rest.

Under delay, a swing lasts many ticks and dies slowly, and jitter makes any value wobble on its way.
So each column, measured by its own size, is first found to swing or to creep in the second half.

The amplitude A of a swing near the edge of stability follows Landau's equation:

    dA/dt = σ·A - l·A³,     so that u = 1/A² has du/dt = 2·l - 2·σ·u

The swing dies out just if σ < 0, that is, if u rises ever faster. A swing that only shrinks towards
a limit cycle has a u that rises ever more slowly. A creep comes to rest if it slows down.
"""

import numpy as np

from .arrays import Floats
from .stability import Stability, by_own_size, worst

_LEAST_ROWS, _LEAST_ROUND_TRIPS = 24, 8
"""For any verdict. Fewer give one sooner, and take a part of one swing for a trend."""
_ROUNDING, _NOISE = 1e-13, 1e-5
"""A range below the second is taken for the error of an inner solver, unless it grows."""
_REVERSAL = 0.25
"""The part of its range by which a swinging column turns back. Less takes jitter for a swing."""
_LONG_SLIDE = 0.1
"""In a quarter of the run. With less, more slow transients are left without a verdict."""
_WINDOWS = 7
"""In which the amplitude is measured. More follow it more closely, and each holds fewer swings."""
_CLEAR_DECAY, _CLEAR_GROWTH = 0.5, 2.0
"""Changes of the amplitude that need no finer test. Nearer to 1, chance would make them."""


def stability_in_time(
    iterates: Floats, round_trip: float, negligible: float = 1e-6
) -> Stability | None:
    """Rows by columns, with NaN for what is unknown. The round trip is counted in rows.

    A column that is `negligible` beside the largest is measured by that size, and not by its own.
    """
    if len(iterates) < max(_LEAST_ROWS, _LEAST_ROUND_TRIPS * round_trip):
        return None
    recent = iterates[len(iterates) // 4 :]
    if not (known := np.isfinite(recent[-len(recent) // 3 :]).any(axis=0)).any():
        return None
    values = by_own_size(_filled(recent[:, known]), negligible)
    _, middle, last = np.array_split(values, 3)
    moving = np.ptp(last, axis=0) > _ROUNDING
    swinging = moving & (np.maximum(_turns(np.vstack([middle, last])), _turns(last)) >= 2)
    verdicts: list[Stability | None] = ["stable"]
    if swinging.any():
        verdicts.append(_of_swings(values[:, swinging]))
    if (creeping := moving & ~swinging).any():
        verdicts.append(_of_creep(values[:, creeping]))
    return worst(verdicts)


def _filled(values: Floats) -> Floats:
    """With each unknown value replaced by the next that is known, or else by the last."""
    rows, known = np.arange(len(values))[:, None], np.isfinite(values)
    last = np.where(known, rows, 0).max(axis=0)
    following = np.minimum.accumulate(np.where(known, rows, last)[::-1])[::-1]
    return np.take_along_axis(values, following, axis=0)


def _turns(values: Floats) -> Floats:
    """How often each column turns back."""
    threshold = _REVERSAL * np.ptp(values, axis=0)
    high, low = values[0], values[0]
    direction, turns = np.zeros((2, values.shape[1]))
    for row in values:
        high, low = np.maximum(high, row), np.minimum(low, row)
        rises = (row - low > threshold) & (direction <= 0)
        falls = (high - row > threshold) & (direction >= 0)
        turns += (rises | falls) & (direction != 0)
        direction = np.where(rises, 1, np.where(falls, -1, direction))
        high, low = np.where(rises, row, high), np.where(falls, row, low)
    return turns


def _of_swings(values: Floats) -> Stability:
    energy = np.square(np.diff(values, axis=0)).sum(axis=1)
    width = 2 * len(energy) // (_WINDOWS + 1)
    window = np.hanning(width + 2)[1:-1]
    starts = np.linspace(0, len(energy) - width, _WINDOWS).round().astype(int)
    amplitude = np.sqrt([energy[at : at + width] @ window / window.sum() for at in starts]) + 1e-30
    change, steps = amplitude[-1] / amplitude[_WINDOWS // 2], np.diff(amplitude)
    if (np.all(steps > 0) and change > 1.02) or (steps[-1] > 0 and change > _CLEAR_GROWTH**3):
        return "diverging" if amplitude[-1] > _CLEAR_GROWTH * amplitude[1] else "oscillating"
    # A window may fall between two spikes, which half of the rows do not.
    early, late = (np.linalg.norm(np.ptp(half, axis=0)) for half in np.array_split(values, 2))
    if (
        max(change, late / (early + 1e-30)) < _CLEAR_DECAY
        or np.ptp(values[-width:], axis=0).max() <= _NOISE
    ):
        return "stable"
    u = amplitude**-2.0
    speeds_up = u[6] - u[3] > u[3] - u[0] or u[6] - u[4] > u[4] - u[2]
    shrinks = np.all(steps < 0) and max(change, late / (early + 1e-30)) < 0.995
    return "stable" if speeds_up and shrinks else "oscillating"


def _of_creep(values: Floats) -> Stability | None:
    width = len(values) // 3
    first, middle, last = values[-3 * width :].reshape(3, width, -1).mean(axis=1)
    if (span := np.ptp(values[-width:], axis=0)).max() <= _NOISE:
        return "stable"
    if (ratio := np.linalg.norm(last - middle) / (np.linalg.norm(middle - first) + 1e-30)) < 0.999:
        # A long slide may be one flank of a slow swing: it then has turned, or aims below 0.
        limit, far = last + (last - middle) * ratio / (1 - ratio), span > _LONG_SLIDE
        if np.all(limit[far] > -_LONG_SLIDE) and not _turns(values[:, far]).any():
            return "stable"
    return "diverging" if last.max() > 1.5 * first.max() else None
