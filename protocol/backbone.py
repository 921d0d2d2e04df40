"""The messages that `backbone` adds to prices and demands."""

from typing import Literal

from .messages import Amount, Answer, Positive, Reply, Settlement, Value


class Reward(Answer, Reply):
    """A user of a fading channel says what a unit of rate is worth."""

    kind: Literal["reward"] = "reward"
    reward: Amount
    power: Positive | None = None
    """On the uplink, the average power that it can spend."""


class VirtualBuffer(Settlement):
    """A link sums up the round's demands. Each flow scales itself by its fullest link."""

    kind: Literal["virtual-buffer"] = "virtual-buffer"
    load: Amount
    virtual_buffer: Value
    """Capacity less load: below zero when the link is overloaded."""


class FadingGrant(Settlement):
    """A base station gives one user its ergodic rate, and its power in each fading state."""

    kind: Literal["fading-grant"] = "fading-grant"
    rate: Amount
    power: list[Amount]
    power_price: Amount
    """The price of its average power; on the downlink, of the cell's."""
