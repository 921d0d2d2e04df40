"""Empty cells in a column that their row does not need."""

from collections.abc import Sequence

from ...common.limits import LARGEST
from ..files.headings import PARAMETER_OF

_NO_BOUND = {"min_rate": 0.0, "max_rate": LARGEST, "buffer": LARGEST}


def spared(
    key: str, gaps: set[int], utilities: Sequence[object], skip: bool
) -> tuple[set[int], float]:
    """The rows that can do without this key, and a value for them that changes nothing.

    `utilities` has each row's, or is empty if they are not known yet.
    """
    if key in PARAMETER_OF and len(utilities) > max(gaps):
        return {row for row in gaps if utilities[row] != PARAMETER_OF[key]}, 1.0
    return (gaps, _NO_BOUND[key]) if key in _NO_BOUND and not skip else (set(), 0.0)
