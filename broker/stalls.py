"""Noticing a broker that holds small packets back.

Under Nagle's algorithm a broker sends a second small packet only once the first is acknowledged,
and our side delays that acknowledgement by 40 ms or more. So of several pings sent at once, the
first is answered after one round trip, and the last after two and that delay. Distance alone delays
all answers alike.
"""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple

from .session import Session, pong

ADVICE = (
    "the broker holds small packets back for 40 ms, which slows every round; "
    "in mosquitto.conf, the cure is the line: set_tcp_nodelay true"
)

_PINGS_A_BURST = 3
_LEAST_STALL = 0.03
_STALLS_TO_BE_SURE, _MOST_CLEAN_BURSTS = 4, 5
"""More are misled less often by a busy machine, and delay the start of a run."""
_FAR = 0.04
"""The round trip in seconds past which stalls matter too little to spend more of them on."""
_TIMEOUT = 2.0


class Burst(NamedTuple):
    """The seconds until the first answer, and until the last."""

    first: float
    last: float


def verdict(bursts: Sequence[Burst]) -> bool | None:
    """Whether the broker stalls, or None if it takes more bursts to tell."""
    round_trip = min(burst.first for burst in bursts)
    stalls = sum(last - first >= round_trip + _LEAST_STALL for first, last in bursts)
    if len(bursts) - stalls > _MOST_CLEAN_BURSTS or (len(bursts) > 1 and round_trip > _FAR):
        return False
    return True if stalls >= _STALLS_TO_BE_SURE else None


async def stalls(session: Session) -> bool:
    """It takes a session that is idle, and publishes nothing."""
    loop, bursts = asyncio.get_running_loop(), list[Burst]()
    while True:
        began, answers = loop.time(), [pong(session) for _ in range(_PINGS_A_BURST)]
        if (await asyncio.wait(answers, timeout=_TIMEOUT))[1]:
            return False
        bursts.append(Burst(answers[0].result() - began, answers[-1].result() - began))
        if (answer := verdict(bursts)) is not None:
            return answer
