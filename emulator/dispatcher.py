"""The dispatcher: it places agents on host processes, and moves them when a host dies.

Its invitation states the whole placement and is repeated, and hosts pull their set-up piece by
piece. So runner, hosts and broker may start in any order, and any message may get lost.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..agents.agent import Agent, Briefing, Context, Effect, Report, Timer
from ..protocol.control import Invite, Offer, Presence, Setup
from ..protocol.identity import DISPATCHER, agent_id, split_id
from ..protocol.kinds import AnyMessage
from ..protocol.topics import Channel
from .crew import split
from .share import CONNECTIONS_A_PROCESS, Rules, Share, digest_of

_INVITE_WHILE_PLACING = 0.2
_INVITE_WHILE_RUNNING = 1.0
_GATHERING = 2.0
"""Where the number of hosts is open, the seconds after the last newcomer to wait for another."""

_PIECE = 400_000
"""Characters. Escaped once more, a piece still fits a message."""


@dataclass(frozen=True)
class Placing:
    briefings: Mapping[str, Sequence[Briefing]]
    """By role."""
    hosts: Mapping[str, int | None]
    """By role, how many to wait for."""
    processes: Collection[int] | None
    """The only processes that may take part, if the run has started its own."""
    rules: Rules
    wait: float

    id = DISPATCHER

    def build(self, context: Context) -> "Dispatcher":
        return Dispatcher(self, context)


@dataclass(frozen=True)
class Placed:
    """Every agent is connected or, with a cause, some never will be."""

    failure: str | None = None


@dataclass
class _Lot:
    role: str
    briefings: Sequence[Briefing]
    owner: str | None = None
    running: bool = False
    text: str | None = None


class Dispatcher(Agent):
    def __init__(self, placing: Placing, context: Context) -> None:
        super().__init__(DISPATCHER, context)
        self._placing = placing
        self._silence: dict[str, float] = {}
        """The living hosts, and how long each has been silent while others were heard."""
        self._lots: list[_Lot] = []
        self._placed = False
        self._last_progress = 0.0

    def channels(self) -> Iterator[Channel]:
        for role in self._placing.briefings:
            yield from (Channel(f"{role}-host", "offer"), Channel(f"{role}-host", "presence"))

    def start(self, now: float) -> Sequence[Effect]:
        self._last_progress = now
        return self.wake("invite", now)

    def receive(self, message: AnyMessage, now: float) -> Sequence[Effect]:
        role, number = split_id(message.sender)
        process = number // CONNECTIONS_A_PROCESS
        host, allowed = agent_id(role, process * CONNECTIONS_A_PROCESS), self._placing.processes
        if allowed is not None and process not in allowed:
            return ()
        if isinstance(message, Presence):
            self._dismiss(host)
        elif isinstance(message, Offer) and message.error is None:
            return [*self._hear_offer(host, message, now)]
        elif isinstance(message, Offer):
            self._dismiss(host)
            if not (self._placed and self._hosts_of(role.removesuffix("-host"))):
                return [Report(Placed(f"{host} cannot carry its agents: {message.error}"))]
        return ()

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        interval = _INVITE_WHILE_RUNNING if self._placed else _INVITE_WHILE_PLACING
        if 0 in self._silence.values():
            self._silence = {host: seconds + interval for host, seconds in self._silence.items()}
            for host in [
                h for h, s in self._silence.items() if s > self._placing.rules.patience + 2
            ]:
                self._dismiss(host)
        if not self._placed and now - self._last_progress > self._placing.wait:
            return [Report(Placed(self._shortage()))]
        return [self._invite(now), Timer("invite", interval, patient=False)]

    def _hear_offer(self, host: str, offer: Offer, now: float) -> Iterator[Effect]:
        newcomer = host not in self._silence
        self._silence[host] = 0
        if newcomer:
            self._last_progress = now
            yield self._invite(now)
        for share, lot in enumerate(self._lots):
            if lot.owner != host:
                continue
            lot.running = share in offer.running
            if offer.wants is not None and offer.wants[0] == share:
                self._last_progress = now
                yield self._setup(share, offer.wants[1], offer.has_scenario)
        if not self._placed and self._lots and all(lot.running for lot in self._lots):
            self._placed = True
            yield Report(Placed())

    def _invite(self, now: float) -> Invite:
        placing = self._placing
        gathered = None not in placing.hosts.values() or now - self._last_progress >= _GATHERING
        if not self._lots and gathered and not self._lacking():
            self._lots = [
                _Lot(role, block)
                for role, briefings in placing.briefings.items()
                for block in split(briefings, len(self._hosts_of(role)))
            ]
        for lot in self._lots:
            if lot.owner is None:
                load = Counter(other.owner for other in self._lots)
                lot.owner = min(self._hosts_of(lot.role), key=load.__getitem__, default=None)
        owners = [lot.owner for lot in self._lots]
        return Invite(**self.envelope(), roles=list(placing.briefings), owners=owners)

    def _setup(self, share: int, piece: int, has_scenario: bool) -> Setup:
        lot, rules = self._lots[share], self._placing.rules
        if lot.text is None:
            agents = [briefing.id for briefing in lot.briefings]
            lot.text = (
                Share(rules=rules, agents=agents, digest=digest_of(lot.briefings))
                if has_scenario
                else Share(rules=rules, briefings=list(lot.briefings))
            ).model_dump_json()
        return Setup(
            **self.envelope(),
            to=lot.owner,
            share=share,
            piece=piece,
            pieces=-(-len(lot.text) // _PIECE),
            text=lot.text[piece * _PIECE : (piece + 1) * _PIECE],
        )

    def _dismiss(self, host: str) -> None:
        self._silence.pop(host, None)
        for lot in self._lots:
            if lot.owner == host:
                lot.owner, lot.running, lot.text = None, False, None

    def _hosts_of(self, role: str) -> list[str]:
        return sorted(host for host in self._silence if split_id(host)[0] == f"{role}-host")

    def _lacking(self) -> list[str]:
        wanted = self._placing.hosts
        return [r for r in self._placing.briefings if len(self._hosts_of(r)) < (wanted[r] or 1)]

    def _shortage(self) -> str:
        within = f"within {self._placing.wait:g} s"
        if lacking := self._lacking():
            return f"too few hosts offered to carry {', '.join(lacking)} {within}"
        waiting = sorted({lot.role for lot in self._lots if not lot.running})
        return f"the hosts did not start the agents for {', '.join(waiting)} {within}"
