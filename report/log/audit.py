"""Whether the messages of one certified round agree with each other.

Each rule takes an answer, and says how it is at odds with the rest of the round.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from ...protocol.identity import MONITOR, named, split_id
from ...protocol.messages import HUGE, TINY
from .entries import Entry
from .traffic import is_streamed


class Round:
    """The first copy of each message."""

    def __init__(self) -> None:
        self._entries: dict[str, dict[tuple[str, str | None], Entry]] = defaultdict(dict)

    def add(self, entry: Entry) -> None:
        if (message := entry.payload) is not None and not is_streamed(message):
            self._entries[message.kind].setdefault((message.sender, message.to), entry)

    def all(self, kind: str) -> list[Any]:
        """Those who are absent may speak before they hear of it, and do not count."""
        call, entries = self.one("call", MONITOR), self._entries[kind]
        present = (key for key in entries if not named(key[0], call and call.absent))
        return [entries[key].payload for key in present]

    def one(self, kind: str, sender: str, to: str | None = None) -> Any:
        entry = self._entries[kind].get((sender, to))
        return entry and entry.payload

    def reported(self, agent: str, key: str) -> float | None:
        """The sum of what the agent's terms give for a part of the allocation."""
        terms = self.one("terms", agent)
        return math.fsum(terms.allocation.get(key, ())) if terms and terms.allocation else None

    @cached_property
    def has_all_answers(self) -> bool:
        """A broker may have dropped the log's copy of a message that its seller did hear."""
        answered = {
            m.sender for kind in ("bid", "demand", "usage", "reward") for m in self.all(kind)
        }
        return all(terms.sender in answered for terms in self.all("terms") if terms.allocation)

    def contradictions(self) -> Iterator[tuple[Entry, str]]:
        for kind, rule in _RULES.items():
            for entry in list(self._entries[kind].values()):
                yield from ((entry, cause) for cause in rule(entry.payload, self))


def _differ(what: str, claimed: float | None, source: str, implied: float | None) -> Iterator[str]:
    if claimed is None or implied is None or max(claimed, implied) >= HUGE / 1e3:
        return
    if not math.isclose(claimed, implied, rel_tol=1e-9, abs_tol=1e3 * TINY):
        yield f"{what} is {claimed:.9g}, but {source} {implied:.9g}"


def _bid(bid: Any, round: Round) -> Iterator[str]:
    role, cell = split_id(bid.sender)
    station = f"base-station-{cell if role == 'power-module' else 0}"
    offer = round.one("price", station, bid.sender) or round.one("price", station)
    if not (offer and (grant := round.one("grant", station))):
        return
    if role == "power-module":
        yield from _differ("its bid", bid.bid, "the grant is for", grant.price * offer.supply)
        return
    yield from _differ("the price that it answers", bid.price, "the offer was", offer.price or None)
    power = grant.firm * bid.firm + max(bid.bid - bid.firm * bid.price, 0) / grant.price
    yield from _differ(
        "the power that it buys", power, "its terms have", round.reported(bid.sender, "power")
    )


def _grant(grant: Any, round: Round) -> Iterator[str]:
    bids, terms = round.all("bid"), round.one("terms", grant.sender)
    from_users = all(split_id(bid.sender)[0] == "user" for bid in bids)
    if round.has_all_answers and terms and terms.resource and from_users:
        wanted = math.fsum(bid.bid / bid.price for bid in bids)
        yield from _differ("its demand", terms.resource.demand, "the bids want", wanted)


def _demand(demand: Any, round: Round) -> Iterator[str]:
    for seller, load in demand.loads.items():
        offer = round.one("price", seller)
        price = load.path_price if split_id(seller)[0] != "link" else offer and offer.price
        paid = None if price is None else load.rate * price
        yield from _differ(f"its bid to {seller}", load.bid, "its rate at that price costs", paid)


def _virtual_buffer(buffer: Any, round: Round) -> Iterator[str]:
    if not round.has_all_answers:
        return
    loads = (demand.loads.get(buffer.sender) for demand in round.all("demand"))
    total = math.fsum(load.rate for load in loads if load)
    yield from _differ("its load", buffer.load, "the demands on it add up to", total)


def _rate_grant(grant: Any, round: Round) -> Iterator[str]:
    yield from _differ(
        "its rate", grant.rate, f"the terms of {grant.to} have", round.reported(grant.to, "rate")
    )


def _reward(reward: Any, round: Round) -> Iterator[str]:
    if (rate := round.reported(reward.sender, "rate")) is not None:
        utility = round.one("terms", reward.sender).utility
        yield from _differ(
            "its reward for its rate", reward.reward * rate, "its terms have", utility
        )


def _usage(usage: Any, round: Round) -> Iterator[str]:
    for grant in round.all("band-grant"):
        share = math.fsum(a * s for a, s in zip(usage.amount[:-1], grant.scale, strict=False))
        yield from _differ(
            "the share that it gets", share, "its terms have", round.reported(usage.sender, "share")
        )


def _band_grant(grant: Any, round: Round) -> Iterator[str]:
    if round.has_all_answers and (terms := round.one("terms", grant.sender)) and terms.resource:
        wanted = math.fsum(power for usage in round.all("usage") for power in usage.amount[-1:])
        yield from _differ("its demand for power", terms.resource.demand, "the users want", wanted)


def _transmission(transmission: Any, round: Round) -> Iterator[str]:
    reported = round.reported(transmission.sender, "power")
    yield from _differ("its power", transmission.power, "its terms have", reported)


def _slot_demand(demand: Any, round: Round) -> Iterator[str]:
    served = round.reported(demand.sender, "slots")
    if served is not None and served < demand.slots * (1 - 1e-8):
        yield f"it needs {demand.slots:.9g} slots, but its terms are content with {served:.9g}"


_RULES: dict[str, Callable[[Any, Round], Iterator[str]]] = {
    "bid": _bid,
    "grant": _grant,
    "demand": _demand,
    "virtual-buffer": _virtual_buffer,
    "rate-grant": _rate_grant,
    "fading-grant": _rate_grant,
    "reward": _reward,
    "usage": _usage,
    "band-grant": _band_grant,
    "transmission": _transmission,
    "slot-demand": _slot_demand,
}
