"""Keeping a buyer's proximal centre from outrunning the slowest of its sellers."""

from collections.abc import Iterable

from ...protocol.messages import Quote


class PriceSteps:
    def __init__(self) -> None:
        self._seen: dict[str, int | None] = {}

    def all_advanced(self, offers: Iterable[Quote]) -> bool:
        """Whether every seller has a new price since this was last true. In sync mode each has."""
        steps = {offer.sender: offer.step for offer in offers}
        if any(step is not None and step == self._seen.get(who) for who, step in steps.items()):
            return False
        self._seen = steps
        return True
