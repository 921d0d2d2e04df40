"""The gains that an agent measures, in the slot that it is in."""

from collections.abc import Iterable

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading_process import FadingProcess


class Gains:
    def __init__(
        self, users: Iterable[str], mean: list[list[float]], fading: FadingProcess | None
    ) -> None:
        self._rows = {user: row for row, user in enumerate(users)}
        self.all = self._mean = np.array(mean).reshape(len(mean), -1 if mean else 1)
        self._fading = fading
        self.slot: int | None = None
        """None as long as nothing has moved."""

    def move_to(self, slot: int) -> bool:
        """True if the gains are new."""
        if self._fading is None or slot == self.slot:
            return False
        self.slot, self.all = slot, self._mean * self._fading.factor(slot)
        return True

    def rows(self, users: Iterable[str]) -> list[int]:
        return [self._rows[user] for user in users]

    def of(self, users: Iterable[str]) -> Floats:
        return self.all[self.rows(users)]
