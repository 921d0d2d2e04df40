"""What loggers and spreadsheets write where they have no number."""

import math
import re
from collections.abc import Collection
from contextlib import suppress

from .headings import words

ABOVE_ANY_LEVEL = 255
"""In dB."""

_NO_NUMBER = re.compile(
    r"-{2,}|\u2014|\?|<na>|n\.a\.?|nil|unknown|unavailable|undefined|invalid|no s(ignal|ervice)"
    r"|#(div/0!|value!|num!|ref!|null!)",
    re.IGNORECASE,
)
_ANDROID_UNAVAILABLE = re.compile(r"-?2(\W?)147\1(?:483)\1(?:64[78])([.,]0+)?")
"""The largest or least integer of 32 bits, with its digits in groups or not."""
_MEASUREMENTS = {"snr", "sinr", "rssnr", "rsrp", "rsrq", "rssi", "rscp", "cqi", "level", "signal"}
_MODEM_CODES = (99, 127)
_STRONGEST_MEASURED = 60
"""In dB. A column that goes higher is no modem's, and there 99 and 127 may be levels."""


def false_readings(cells: Collection[str], heading: str, decibels: bool, alone: bool) -> set[str]:
    """In a matrix, and not `alone`, a very negative level stands for a gain of 0."""
    measured = not _MEASUREMENTS.isdisjoint(words(heading))
    radio, distinct = measured or "gain" in words(heading), set(cells)
    false = {cell for cell in distinct if not cell[-1:].isdigit() and _NO_NUMBER.fullmatch(cell)}
    if radio or decibels:
        false |= set(filter(_ANDROID_UNAVAILABLE.fullmatch, distinct))
    levels: dict[str, float] = {}
    for cell in distinct - false if decibels else ():
        with suppress(ValueError):
            level = float(cell.replace(",", "."))
            is_floor = -math.inf < level <= -999 or (radio and level == -200)
            if level >= ABOVE_ANY_LEVEL or (alone and is_floor):
                false.add(cell)
            elif level > _STRONGEST_MEASURED:
                levels[cell] = level
    if measured and all(level in _MODEM_CODES for level in levels.values()):
        false |= levels.keys()
    return false
