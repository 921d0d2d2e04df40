"""A user's history over the slots: an average rate, or a queue."""

import numpy as np

from ...model.arrays import Floats
from ...model.history import History
from ...model.utilities.family import Utilities


class UserHistory:
    """Each round's grant would leave the history somewhere. The monitor says which one stands."""

    def __init__(self, history: History | None, plain: Utilities) -> None:
        self.utilities = self._plain = plain
        self._history = history
        self._state = np.array(history.start if history else ())
        self._slot: int | None = None
        self._outcomes: dict[int | None, Floats] = {}

    def enter(self, slot: int, kept: int | None) -> None:
        history, outcome = self._history, self._outcomes.get(kept)
        self._outcomes = {} if outcome is None or slot != self._slot else {kept: outcome}
        if history is None:
            return
        for earlier in range(slot if self._slot is None else self._slot, slot):
            if earlier == self._slot and outcome is not None:
                self._state = outcome
            else:
                self._state = history.after(self._state, 0 * self._state, earlier)
        self._slot, self.utilities = slot, history.utilities(self._plain, self._state)

    def note(self, round: int, rate: Floats) -> dict[str, Floats]:
        """Where this grant would leave the history, as a part of the allocation."""
        if self._history is None:
            return {}
        self._outcomes[round] = self._history.after(self._state, rate, self._slot or 0)
        return {self._history.quantity: self._outcomes[round]}
