"""The dispatcher: it places agents on host processes, and moves them when a host dies.

Its invitation states the whole placement and is repeated, and hosts pull their set-up piece by
piece. So runner, hosts and broker may start in any order, and any message may get lost.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...agents.core.agent import Agent, AgentConfig, Context, Effect, Report, Timer
from ...protocol.control import Presence
from ...protocol.identity import DISPATCHER, agent_id, split_id
from ...protocol.messages import Message
from ...protocol.placement import Invite, Offer, Setup
from ...protocol.topics import Channel
from .connections import split
from .shard import CONNECTIONS_A_PROCESS, HostConfig, Shard, digest_of

_INVITE_WHILE_PLACING = 0.2
_INVITE_WHILE_RUNNING = 1.0
_GATHERING = 2.0
"""Where the number of hosts is open, the seconds after the last newcomer to wait for another."""
_WAIT_IN_SILENCE = 5.0
"""Longer leaves hosts that are only starting unmentioned, and people wondering for longer."""

_ENVELOPE_BYTES, _CHARACTERS_A_BYTE = 500, 0.4
"""With its topic and envelope, and escaped once more, a piece of set-up still fits a message."""


@dataclass(frozen=True)
class DispatcherConfig:
    configs: Mapping[str, Sequence[AgentConfig]]
    """By role."""
    hosts: Mapping[str, int | None]
    """By role, how many to wait for."""
    processes: Collection[int] | None
    """The only processes that may take part, if the run has started its own."""
    host_config: HostConfig
    wait: float
    message_bytes: int

    id = DISPATCHER

    def build(self, context: Context) -> "Dispatcher":
        return Dispatcher(self, context)


@dataclass(frozen=True)
class Placed:
    """Every agent is connected or, with a cause, some never will be."""

    failure: str | None = None
    timed_out: bool = False
    """Or else a host has said what is wrong."""


@dataclass(frozen=True)
class Unplaced:
    """For a while, no outside host has come or made progress. It is reported once."""

    shortage: str


@dataclass
class _Shard:
    role: str
    configs: Sequence[AgentConfig]
    owner: str | None = None
    running: bool = False
    text: str | None = None


class Dispatcher(Agent):
    def __init__(self, config: DispatcherConfig, context: Context) -> None:
        super().__init__(DISPATCHER, context)
        self._config = config
        self._silence: dict[str, float] = {}
        """The living hosts, and how long each has been silent while others were heard."""
        self._shards: list[_Shard] = []
        self._placed = self._complained = False
        self._last_progress = 0.0

    def channels(self) -> Iterator[Channel]:
        for role in self._config.configs:
            yield from (Channel(f"{role}-host", "offer"), Channel(f"{role}-host", "presence"))

    def start(self, now: float) -> Sequence[Effect]:
        self._last_progress = now
        return self.wake("invite", now)

    def receive(self, message: Message, now: float) -> Sequence[Effect]:
        role, number = split_id(message.sender)
        process = number // CONNECTIONS_A_PROCESS
        host, allowed = agent_id(role, process * CONNECTIONS_A_PROCESS), self._config.processes
        if allowed is not None and process not in allowed:
            return ()
        if isinstance(message, Presence):
            self._remove_host(host)
        elif isinstance(message, Offer) and message.error is None:
            return [*self._hear_offer(host, message, now)]
        elif isinstance(message, Offer):
            self._remove_host(host)
            if not (self._placed and self._hosts_of(role.removesuffix("-host"))):
                return [Report(Placed(f"{host} cannot carry its agents: {message.error}"))]
        return ()

    def wake(self, timer: str, now: float) -> Sequence[Effect]:
        interval = _INVITE_WHILE_RUNNING if self._placed else _INVITE_WHILE_PLACING
        if 0 in self._silence.values():
            self._silence = {host: seconds + interval for host, seconds in self._silence.items()}
            for host in [
                h
                for h, s in self._silence.items()
                if s > self._config.host_config.failure_timeout + 2
            ]:
                self._remove_host(host)
        waited = 0 if self._placed else now - self._last_progress
        if waited > self._config.wait:
            return [Report(Placed(self._shortage(self._config.wait), timed_out=True))]
        effects: list[Effect] = [self._invite(now), Timer("invite", interval, patient=False)]
        if waited > _WAIT_IN_SILENCE and not self._complained and self._config.processes is None:
            self._complained = True
            effects.append(Report(Unplaced(self._shortage(_WAIT_IN_SILENCE))))
        return effects

    def _hear_offer(self, host: str, offer: Offer, now: float) -> Iterator[Effect]:
        newcomer = host not in self._silence
        self._silence[host] = 0
        if newcomer:
            self._last_progress = now
            yield self._invite(now)
        for number, shard in enumerate(self._shards):
            if shard.owner != host:
                continue
            shard.running = number in offer.running
            if offer.wants is not None and offer.wants[0] == number:
                self._last_progress = now
                yield self._setup(number, offer.wants[1], offer.has_scenario)
        if not self._placed and self._shards and all(shard.running for shard in self._shards):
            self._placed = True
            yield Report(Placed())

    def _invite(self, now: float) -> Invite:
        config = self._config
        gathered = None not in config.hosts.values() or now - self._last_progress >= _GATHERING
        if not self._shards and gathered and not self._lacking():
            self._shards = [
                _Shard(role, block)
                for role, configs in config.configs.items()
                for block in split(configs, len(self._hosts_of(role)))
            ]
        for shard in self._shards:
            if shard.owner is None:
                load = Counter(other.owner for other in self._shards)
                shard.owner = min(self._hosts_of(shard.role), key=load.__getitem__, default=None)
        owners = [shard.owner for shard in self._shards]
        return Invite(**self.envelope(), roles=list(config.configs), owners=owners)

    def _setup(self, number: int, piece: int, has_scenario: bool) -> Setup:
        shard, host_config = self._shards[number], self._config.host_config
        if shard.text is None:
            agents = [config.id for config in shard.configs]
            shard.text = (
                Shard(host_config=host_config, agents=agents, digest=digest_of(shard.configs))
                if has_scenario
                else Shard(host_config=host_config, configs=list(shard.configs))
            ).model_dump_json()
        length = int((self._config.message_bytes - _ENVELOPE_BYTES) * _CHARACTERS_A_BYTE)
        return Setup(
            **self.envelope(),
            to=shard.owner,
            share=number,
            piece=piece,
            pieces=-(-len(shard.text) // length),
            text=shard.text[piece * length : (piece + 1) * length],
        )

    def _remove_host(self, host: str) -> None:
        self._silence.pop(host, None)
        for shard in self._shards:
            if shard.owner == host:
                shard.owner, shard.running, shard.text = None, False, None

    def _hosts_of(self, role: str) -> list[str]:
        return sorted(host for host in self._silence if split_id(host)[0] == f"{role}-host")

    def _lacking(self) -> list[str]:
        wanted = self._config.hosts
        return [r for r in self._config.configs if len(self._hosts_of(r)) < (wanted[r] or 1)]

    def _shortage(self, seconds: float) -> str:
        within = f"within {seconds:g} s"
        if lacking := self._lacking():
            return f"too few hosts offered to carry {', '.join(lacking)} {within}"
        waiting = sorted({shard.role for shard in self._shards if not shard.running})
        return f"the hosts did not start the agents for {', '.join(waiting)} {within}"
