"""A link's fluid queue b, with a buffer B, under a load y for the time dt.

    b ← min(B, max(0, b + (y - c)·dt))

What would exceed B is dropped.
"""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class FluidQueue:
    buffer: float = math.inf
    load: float = 0.0
    length: float = 0.0
    dropped: float = 0.0

    def advance(self, load: float, capacity: float, seconds: float) -> None:
        offered = max(0.0, self.length + (load - capacity) * seconds)
        self.load, self.length = load, min(offered, self.buffer)
        self.dropped += offered - self.length
