"""A host process: it answers runs' invitations, and carries the agents that it is given."""

import asyncio
import itertools
import math
import secrets
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from functools import partial

from pydantic import ValidationError

from ...agents.core.agent import AgentConfig
from ...agents.monitor.failure_detector import TIMEOUTS_TO_GIVE_UP
from ...broker.delivery import Echo
from ...broker.mqtt import MqttTransport
from ...broker.transport import BrokerError, Connection
from ...common.errors import InputError
from ...common.own_calls import CallLimit, resume_calls
from ...protocol.codec import BadMessage, decode, encode
from ...protocol.control import Stop
from ...protocol.identity import DISPATCHER, MONITOR, agent_id, split_id
from ...protocol.messages import VERSION, Message
from ...protocol.placement import Invite, Offer, Setup
from ...protocol.topics import topic_of
from ..fault_injector import FaultInjector
from ..free.switch import Ended
from ..host import Environment, Host
from ..loading import load
from ..protocols import build_scenario
from ..settings import BrokerSettings
from .connections import connect_all, split
from .shard import CONNECTIONS_A_PROCESS, Shard, digest_of

_CONTROL_KEEPALIVE = 30.0
_SHORTEST_GRACE = 30.0
_LAST_WORDS = 2.0
"""The seconds that it stays after the end of a free run, for its messages and the runner's stop."""


def new_process_number() -> int:
    return 1 + secrets.randbelow(10**9 - 1)


@dataclass
class _HostedShard:
    host: str
    pieces: list[str] = field(default_factory=list)
    task: asyncio.Task[None] | None = None
    running: bool = False


@dataclass
class _HostedRun:
    """This process's part in one run. It is the observer of that run's hosts."""

    shards: dict[int, _HostedShard] = field(default_factory=dict)
    grace: float = _SHORTEST_GRACE
    expiry: asyncio.TimerHandle | None = None
    error: str | None = None
    on_end: Callable[[], None] | None = None

    def heard(self, topic: str, payload: bytes, message: Message) -> None: ...

    def dropped(self, topic: str, payload: bytes, refusal: BadMessage) -> None: ...

    def rejected(self, refusal: BadMessage) -> None: ...

    def reported(self, event: object) -> None:
        if isinstance(event, Ended) and self.on_end:
            self.grace = _LAST_WORDS
            self.on_end()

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
        self._address = settings.address
        self._run_level = run or "+"
        self._echo = Echo.ALLOWED if run else Echo.UNKNOWN  # A run's own hosts have its login.
        first = (process or new_process_number()) * CONNECTIONS_A_PROCESS
        self._ids = {role: agent_id(f"{role}-host", first) for role in roles}
        self._numbers = (first + 1 + n % (CONNECTIONS_A_PROCESS - 1) for n in itertools.count())
        self._runs: dict[str, _HostedRun] = defaultdict(_HostedRun)
        self._ended: deque[str] = deque(maxlen=100)
        self._control: Connection | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._call_limit = CallLimit(math.inf)

    async def serve(self) -> None:
        """Carry agents for one run after another, until cancelled."""
        level = self._run_level
        filters = [topic_of(level, DISPATCHER, "invite"), topic_of(level, MONITOR, "stop")]
        filters += [topic_of(level, DISPATCHER, "setup", host) for host in self._ids.values()]
        transport, failures = self._transport(_CONTROL_KEEPALIVE), asyncio.Queue[BrokerError]()
        if self._echo is Echo.ALLOWED:
            transport.check_delivery(self._echo, failures.put_nowait)
        self._control = await transport.connect(filters, self._receive, None)
        self._say(f"ready to carry {', '.join(self._ids)} on {self._address}")
        with self._call_limit:
            try:
                raise await failures.get()
            finally:
                for run in list(self._runs):
                    self._leave(run, "this host is stopping")
                with suppress(asyncio.CancelledError):  # A second signal must not leave it open.
                    await asyncio.gather(*self._tasks, return_exceptions=True)
                await self._control.close()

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
        run, hosting = invite.run, self._runs[invite.run]
        mine = {
            number: host for number, host in enumerate(invite.owners) if host in self._ids.values()
        }
        for number in hosting.shards.keys() - mine.keys():
            if task := hosting.shards.pop(number).task:
                task.cancel()
        for number, host in mine.items():
            hosting.shards.setdefault(number, _HostedShard(str(host)))
        self._expire_in(hosting.grace, run, "the runner fell silent")
        for role in self._ids.keys() & invite.roles:
            self._offer(run, self._ids[role])

    def _expire_in(self, seconds: float, run: str, why: str) -> None:
        if (hosting := self._runs.get(run)) is None:
            return
        if hosting.expiry is not None:
            hosting.expiry.cancel()
        hosting.expiry = asyncio.get_running_loop().call_later(seconds, self._leave, run, why)

    def _offer(self, run: str, host: str) -> None:
        hosting = self._runs[run]
        shards = {
            number: hosted for number, hosted in hosting.shards.items() if hosted.host == host
        }
        incomplete = (
            (number, len(hosted.pieces)) for number, hosted in shards.items() if not hosted.task
        )
        offer = Offer(
            version=VERSION,
            run=run,
            sender=host,
            round=0,
            has_scenario=self._scenario is not None,
            running=[number for number, hosted in shards.items() if hosted.running],
            wants=next(incomplete, None),
            error=hosting.error,
        )
        if self._control is not None:
            self._control.publish(*encode(offer))

    def _collect(self, setup: Setup) -> None:
        hosted = self._runs[setup.run].shards.get(setup.share)
        if hosted is None or hosted.task is not None or setup.piece != len(hosted.pieces):
            return
        hosted.pieces.append(setup.text)
        if len(hosted.pieces) >= setup.pieces:
            hosted.task = asyncio.create_task(self._carry(setup.run, setup.share, hosted))
            self._tasks.add(hosted.task)
            hosted.task.add_done_callback(self._tasks.discard)
        self._offer(setup.run, hosted.host)

    async def _carry(self, run: str, number: int, hosted: _HostedShard) -> None:
        hosting, (role, _) = self._runs[run], split_id(hosted.host)
        async with AsyncExitStack() as stack:
            try:
                shard = Shard.model_validate_json("".join(hosted.pieces))
                host_config, configs = (
                    shard.host_config,
                    shard.configs or self._from_own_copy(shard),
                )
                hosted.pieces.clear()
                given_up = TIMEOUTS_TO_GIVE_UP * host_config.failure_timeout
                hosting.grace = max(given_up, _SHORTEST_GRACE)
                # No run waits longer for a rule, and it must not keep the host from the next one.
                self._call_limit.seconds = min(given_up, host_config.time_limit or math.inf)
                resume_calls()
                if host_config.timing:  # Free agents go on without the runner.
                    hosting.grace += host_config.timing.duration
                    hosting.on_end = partial(self._expire_in, _LAST_WORDS, run, "its time is up")
                self._expire_in(hosting.grace, run, "the runner fell silent")
                injector = FaultInjector(host_config.faults, f"share {number}")
                transport = self._transport(host_config.failure_timeout)
                transport.check_delivery(self._echo, hosting.failed, repeats=host_config.in_rounds)
                environment = Environment(run, transport, injector, host_config.step_limit, hosting)
                blocks = map(host_config.hosted, split(configs, host_config.connections))
                hosts = [Host(agent_id(role, next(self._numbers)), b, environment) for b in blocks]
                await connect_all(hosts, stack)
            except ValidationError:
                hosting.failed(InputError("the set-up is not one that this version can read"))
            except (InputError, BrokerError) as error:
                hosting.failed(error)
            else:
                hosted.running = True
                self._say(f"run {run}: carrying {configs[0].id} to {configs[-1].id}")
            if hosting.error:
                self._say(f"run {run}: {hosting.error}")
            self._offer(run, hosted.host)
            await asyncio.Event().wait()

    def _from_own_copy(self, shard: Shard) -> list[AgentConfig]:
        scenario = load(self._scenario or "", {"seed": shard.host_config.faults.seed})
        wanted = set(shard.agents or ())
        build = build_scenario(scenario, shard.host_config.options)
        configs = [config for config in build.configs if config.id in wanted]
        if digest_of(configs) != shard.digest:
            raise InputError(f"{self._scenario} is not the scenario that the run has")
        return configs

    def _leave(self, run: str, why: str) -> None:
        hosting = self._runs.pop(run)
        if hosting.expiry is not None:
            hosting.expiry.cancel()
        for hosted in hosting.shards.values():
            if hosted.task is not None:
                hosted.task.cancel()
        if hosting.shards:
            self._say(f"run {run}: {why}")
