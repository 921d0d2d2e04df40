"""A schedule, as messages and results carry it. A link goes by its user's number."""

from typing import Annotated

from pydantic import Field

from .messages import Amount, Count, Part

Links = Annotated[list[Count], Field(min_length=1)]


class FeasibleSet(Part):
    """Links that can transmit together, and their least powers."""

    users: Links
    power: list[Amount]


class Turn(FeasibleSet):
    """A set's part of the frame."""

    slots: Amount
