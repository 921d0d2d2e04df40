"""A host process: it answers runs' invitations, and carries the agents that it is given."""

import asyncio
import itertools
import secrets
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field

from pydantic import ValidationError

from ...agents.core.agent import AgentConfig
from ...agents.monitor.failure_detector import PATIENCES_TO_GIVE_UP
from ...broker.address import Address
from ...broker.mqtt import MqttTransport
from ...broker.transport import BrokerError, Connection
from ...common.errors import InputError
from ...protocol.codec import BadMessage, decode, encode
from ...protocol.control import Stop
from ...protocol.identity import DISPATCHER, MONITOR, agent_id, split_id
from ...protocol.messages import VERSION, Message
from ...protocol.placement import Invite, Offer, Setup
from ...protocol.topics import topic_of
from ..fault_injector import FaultInjector
from ..host import Environment, Host
from ..loading import load
from ..protocols import build_scenario
from ..settings import BrokerSettings
from .connections import connect_all, split
from .shard import CONNECTIONS_A_PROCESS, Shard, digest_of

_LOBBY_KEEPALIVE = 30.0
_SHORTEST_GRACE = 30.0


def new_process_number() -> int:
    return 1 + secrets.randbelow(10**9 - 1)


@dataclass
class _Duty:
    """One share of one run."""

    host: str
    pieces: list[str] = field(default_factory=list)
    task: asyncio.Task[None] | None = None
    running: bool = False


@dataclass
class _Engagement:
    """This process's part in one run. It is the observer of that run's hosts."""

    duties: dict[int, _Duty] = field(default_factory=dict)
    grace: float = _SHORTEST_GRACE
    expiry: asyncio.TimerHandle | None = None
    error: str | None = None

    def heard(self, topic: str, payload: bytes, message: Message) -> None: ...

    def dropped(self, topic: str, payload: bytes, reason: str) -> None: ...

    def rejected(self, reason: str) -> None: ...

    def reported(self, news: object) -> None: ...

    def failed(self, error: Exception) -> None:
        self.error = self.error or str(error)[:1000]


class Worker:
    def __init__(
        self,
        settings: BrokerSettings,
        roles: Sequence[str],
        say: Callable[[str], None],
        scenario: str | None = None,
        run: str | None = None,
        process: int | None = None,
    ) -> None:
        self._settings, self._scenario, self._say = settings, scenario, say
        self._address = Address.parse(settings.broker)
        self._run_level = run or "+"
        first = (process or new_process_number()) * CONNECTIONS_A_PROCESS
        self._ids = {role: agent_id(f"{role}-host", first) for role in roles}
        self._numbers = (first + 1 + n % (CONNECTIONS_A_PROCESS - 1) for n in itertools.count())
        self._runs: dict[str, _Engagement] = defaultdict(_Engagement)
        self._ended: deque[str] = deque(maxlen=100)
        self._lobby: Connection | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    async def serve(self) -> None:
        """Carry agents for one run after another, until cancelled."""
        level = self._run_level
        filters = [topic_of(level, DISPATCHER, "invite"), topic_of(level, MONITOR, "stop")]
        filters += [topic_of(level, DISPATCHER, "setup", host) for host in self._ids.values()]
        self._lobby = await self._transport(_LOBBY_KEEPALIVE).connect(filters, self._receive, None)
        self._say(f"ready to carry {', '.join(self._ids)} on {self._address}")
        try:
            await asyncio.Event().wait()
        finally:
            for run in list(self._runs):
                self._leave(run, "this host is stopping")
            await asyncio.gather(*self._tasks, return_exceptions=True)
            await self._lobby.close()

    def _transport(self, keepalive: float) -> MqttTransport:
        settings = self._settings
        return MqttTransport(
            self._address, settings.client, keepalive=keepalive, wait=settings.wait
        )

    def _receive(self, topic: str, payload: bytes) -> None:
        try:
            message = decode(topic.split("/")[1], topic, payload)
        except BadMessage:
            return
        match message:
            case Invite():
                self._accept(message)
            case Setup() if message.run in self._runs:
                self._collect(message)
            case Stop() if message.run in self._runs:
                self._ended.append(message.run)
                self._leave(message.run, message.status)

    def _accept(self, invite: Invite) -> None:
        if invite.run in self._ended:
            return
        run, engagement = invite.run, self._runs[invite.run]
        mine = {
            share: host for share, host in enumerate(invite.owners) if host in self._ids.values()
        }
        for share in engagement.duties.keys() - mine.keys():
            if task := engagement.duties.pop(share).task:
                task.cancel()
        for share, host in mine.items():
            engagement.duties.setdefault(share, _Duty(str(host)))
        if engagement.expiry is not None:
            engagement.expiry.cancel()
        engagement.expiry = asyncio.get_running_loop().call_later(
            engagement.grace, self._leave, run, "the runner fell silent"
        )
        for role in self._ids.keys() & invite.roles:
            self._offer(run, self._ids[role])

    def _offer(self, run: str, host: str) -> None:
        engagement = self._runs[run]
        duties = {share: duty for share, duty in engagement.duties.items() if duty.host == host}
        incomplete = ((share, len(duty.pieces)) for share, duty in duties.items() if not duty.task)
        offer = Offer(
            version=VERSION,
            run=run,
            sender=host,
            round=0,
            has_scenario=self._scenario is not None,
            running=[share for share, duty in duties.items() if duty.running],
            wants=next(incomplete, None),
            error=engagement.error,
        )
        if self._lobby is not None:
            self._lobby.publish(*encode(offer))

    def _collect(self, setup: Setup) -> None:
        duty = self._runs[setup.run].duties.get(setup.share)
        if duty is None or duty.task is not None or setup.piece != len(duty.pieces):
            return
        duty.pieces.append(setup.text)
        if len(duty.pieces) >= setup.pieces:
            duty.task = asyncio.create_task(self._carry(setup.run, setup.share, duty))
            self._tasks.add(duty.task)
            duty.task.add_done_callback(self._tasks.discard)
        self._offer(setup.run, duty.host)

    async def _carry(self, run: str, number: int, duty: _Duty) -> None:
        engagement, (role, _) = self._runs[run], split_id(duty.host)
        async with AsyncExitStack() as stack:
            try:
                share = Shard.model_validate_json("".join(duty.pieces))
                rules, configs = share.rules, share.configs or self._from_own_copy(share)
                duty.pieces.clear()
                engagement.grace = max(PATIENCES_TO_GIVE_UP * rules.patience, _SHORTEST_GRACE)
                injector = FaultInjector(rules.faults, f"share {number}")
                transport = self._transport(rules.patience)
                environment = Environment(run, transport, injector, rules.step_limit, engagement)
                blocks = split(configs, rules.connections)
                hosts = [Host(agent_id(role, next(self._numbers)), b, environment) for b in blocks]
                await connect_all(hosts, stack)
            except ValidationError:
                engagement.failed(InputError("the set-up is not one that this version can read"))
            except (InputError, BrokerError) as error:
                engagement.failed(error)
            else:
                duty.running = True
                self._say(f"run {run}: carrying {configs[0].id} to {configs[-1].id}")
            if engagement.error:
                self._say(f"run {run}: {engagement.error}")
            self._offer(run, duty.host)
            await asyncio.Event().wait()

    def _from_own_copy(self, share: Shard) -> list[AgentConfig]:
        scenario = load(self._scenario or "", {"seed": share.rules.faults.seed})
        wanted = set(share.agents or ())
        build = build_scenario(scenario, share.rules.options)
        configs = [config for config in build.configs if config.id in wanted]
        if digest_of(configs) != share.digest:
            raise InputError(f"{self._scenario} is not the scenario that the run has")
        return configs

    def _leave(self, run: str, why: str) -> None:
        engagement = self._runs.pop(run)
        if engagement.expiry is not None:
            engagement.expiry.cancel()
        for duty in engagement.duties.values():
            if duty.task is not None:
                duty.task.cancel()
        if engagement.duties:
            self._say(f"run {run}: {why}")
