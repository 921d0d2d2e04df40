"""What a control engineer reads off a response."""

import numpy as np

from .arrays import Floats

SETTLING_BAND = 0.01
_NEGLIGIBLE = 1e-3
"""A rate that ends this much below the highest has its band measured by that size."""
_PROOF = 0.2
"""The part of the rows after the last event that must be in the band. With less, a swing passes."""


def settling_row(rates: Floats, last_event: int = 0) -> int | None:
    """The first row from which all rates stay within the band around their last values."""
    if not len(rates) or not (present := np.isfinite(rates[-1])).any():
        return None
    final = rates[-1, present]
    band = SETTLING_BAND * np.maximum(np.abs(final), _NEGLIGIBLE * np.abs(final).max())
    outside = np.flatnonzero(~np.all(np.abs(rates[:, present] - final) <= band, axis=1))
    row = int(outside[-1]) + 1 if len(outside) else 0
    return row if row - last_event <= (1 - _PROOF) * (len(rates) - 1 - last_event) else None


def jain_index(rates: Floats) -> float | None:
    """(Σx)² / (n·Σx²): 1 if all are equal, and 1/n if one has everything."""
    if not rates.any():
        return None
    scaled = rates / np.abs(rates).max()
    return float(scaled.mean() ** 2 / np.mean(scaled**2))
