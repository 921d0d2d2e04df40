"""Setting a run up: the broker, the hosts, and which agents go where."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace

from ...agents.core.agent import AgentConfig
from ...agents.core.build import Build
from ...agents.monitor.certificate import Certificate, Tolerances
from ...agents.monitor.events import Ending
from ...agents.monitor.failure_detector import TIMEOUTS_TO_GIVE_UP
from ...agents.monitor.monitor import MonitorConfig
from ...agents.monitor.stopping import Stopping
from ...broker import stalls
from ...broker.address import Address
from ...broker.delivery import Echo
from ...broker.embedded import embedded_broker
from ...broker.mqtt import MqttTransport
from ...broker.paced import PacedTransport
from ...broker.sim import SimTransport
from ...broker.transport import Transport
from ...common.errors import enumerate_some
from ...model.problem import CONSUMERS, Quantity
from ...protocol.identity import agent_id, is_consumer, split_id
from ...protocol.topics import ROOT, whole_run
from ...scenario.scenario import Scenario
from ..fault_injector import FaultConfig, FaultInjector
from ..free.experimenter import ExperimenterConfig
from ..host import AgentError, AgentFactory, Environment, Host, Observer
from ..settings import MOST_SINGLE_USERS, RunSettings
from .connections import connect_all, split
from .dispatcher import DispatcherConfig
from .processes import local_hosts
from .shard import HostConfig

_FAILURE_TIMEOUT, _TIMEOUT_AN_AGENT = 5.0, 0.002
"""A shorter timeout notices a death sooner, and takes more slow agents for dead."""
_SHORTEST_WAIT_FOR_HOSTS = 30.0
_WAIT_FOR_OUTSIDERS = 300.0
_MOST_TOPICS_NAMED = 12


@dataclass(frozen=True)
class Deployment:
    transport: Transport
    broker: str
    host: Host
    """The one that carries the monitor, and hears every message."""
    dispatches: bool
    notes: list[str]
    acl_hint: str | None
    """What to say if the first round does not end, on a broker that may have an ACL."""


async def deploy(
    run: str,
    scenario: Scenario,
    settings: RunSettings,
    build: Build,
    observer: Observer,
    at_rest: Callable[[], bool],
    audit: Callable[[Certificate, Ending], Ending],
    experimenter: ExperimenterConfig | None,
    stack: AsyncExitStack,
) -> Deployment:
    """Connect this process's agents. The stack takes everything down again.

    In free mode, the experimenter takes the monitor's place.
    """
    timing = experimenter and experimenter.observer.timing
    timeout = (not timing and settings.patience) or _default_failure_timeout(scenario, build)
    steps = (settings.rounds or settings.max_rounds) * (
        scenario.slots.count if scenario.slots else 1
    )
    step_limit = steps if settings.mode == "async" and not build.in_lockstep else None
    faults = FaultConfig.of(scenario, build)
    injector = FaultInjector(faults, "runner")
    batches = step_limit is None and injector.fault_free and not any(build.singled_out)
    host_config = HostConfig(
        *(step_limit, timeout, settings.connections, faults, build.options, timing, batches),
        time_limit=settings.time_limit,
    )
    address = await _broker(settings, observer.failed, stack)
    transport = _transport(address, settings, host_config)
    if isinstance(transport, MqttTransport) and (settings.has_address or settings.max_packet_size):
        transport.check_delivery(Echo.SUBSCRIBED, observer.failed)
    hosts = dict.fromkeys(CONSUMERS, settings.hosts) if settings.hosts else settings.remote_hosts
    here: list[AgentConfig] = []
    away: dict[str, list[AgentConfig]] = defaultdict(list)
    for config in build.configs:
        role, _ = split_id(config.id)
        if config.id not in build.options.external:
            (away[role] if role in hosts else here).append(config)

    monitor = experimenter or _monitor_config(scenario, settings, build, timeout, at_rest, audit)
    controllers: list[AgentFactory] = [monitor]
    if away and address:

        def all_exited(error: str) -> None:
            observer.failed(AgentError(f"every host process has died. {error}".strip()))

        flags = [f"--client={settings.client}", f"--run={run}", *(f"--role={r}" for r in away)]
        rate = build.options.rules.get("rate")
        own_code = [*scenario.own_code, *([rate.reference] if rate else [])]
        started = local_hosts(settings.hosts, flags, own_code, address, all_exited)
        processes = stack.enter_context(started) if settings.hosts else None
        wait = max(settings.wait, TIMEOUTS_TO_GIVE_UP * timeout, _SHORTEST_WAIT_FOR_HOSTS)
        wanted = {role: hosts[role] for role in away}
        controllers.append(
            DispatcherConfig(away, wanted, processes, host_config, wait, settings.safe_bytes)
        )

    common = Environment(run, transport, injector, step_limit, observer)
    blocks = [*map(host_config.hosted, split(here, settings.connections))]
    beside_monitor = blocks.pop() if blocks and settings.connections != "each" else []
    host = Host(agent_id("host", 0), [*controllers, *beside_monitor], common)
    stack.push_async_callback(host.close)
    await host.connect(observe=whole_run(run))
    others = (Host(agent_id("host", n), block, common) for n, block in enumerate(blocks, 1))
    await connect_all(others, stack)
    notes, hint = [], None
    if isinstance(transport, MqttTransport) and settings.has_address:
        is_delayed = scenario.faults.longest_delay > 0  # The stalls would hardly show.
        notes += [stalls.ADVICE] if not is_delayed and await transport.stalls() else []
        hint = _acl_hint(settings, away if settings.remote else (), build.options.external)
    return Deployment(transport, str(address or "sim"), host, bool(away), notes, hint)


def _acl_hint(settings: RunSettings, remote_roles: Iterable[str], outsiders: Iterable[str]) -> str:
    root = f"{settings.topic_prefix or ''}{ROOT}"
    senders = [f"{role}{suffix}" for role in remote_roles for suffix in ("", "-host")]
    senders += (agent.replace("-", "/") for agent in outsiders)
    hint = f"the broker's ACL may be the cause: this login needs {root}/#"
    if not senders:
        return hint
    topics = enumerate_some((f"{root}/+/{sender}/#" for sender in senders), _MOST_TOPICS_NAMED)
    return (
        f"{hint}, and the other programs need to publish to {topics}, and to subscribe to "
        f"{root}/+/monitor/# and to the topics of those they trade with"
    )


def placement_notes(given: RunSettings, chosen: RunSettings, build: Build) -> Iterator[str]:
    largest = max((len(rows) for a, rows in build.rows.items() if is_consumer(a)), default=1)
    if chosen.cohort != given.cohort and largest > 1:
        yield (
            f"past {MOST_SINGLE_USERS:,} users and sources, they answer in cohorts, here of up to "
            f"{largest:,}; --cohort 1 gives each an agent of its own"
        )
    if given.client == "aiomqtt" and "client" not in given.model_fields_set:
        yield "over WebSockets the client is aiomqtt, which is slower than gmqtt"
    yield from _idle_flags(given, build)


def _idle_flags(settings: RunSettings, build: Build) -> Iterator[str]:
    """Say which flags and keys have no effect on this run."""
    roles = {split_id(agent)[0] for agent in build.rows}
    for role in (entry.partition("=")[0] for entry in settings.remote):
        if role not in (*roles, "all"):
            yield f"--remote {role} has no effect: the scenario has no such agent"
    if settings.cohort > 1 and all(len(rows) == 1 for rows in build.rows.values()):
        within = " within --max-packet-size," if settings.max_packet_size else ""
        yield f"--cohort has no effect:{within} each of these users needs an agent of its own"
    if "source" in build.initial and "rate" not in build.options.rules:
        yield "sources.initial_rate has no effect: this method's sources give their best response"
    if settings.mode == "async" and build.in_lockstep:
        yield "--mode async has no effect: this method waits for every answer"


def _default_failure_timeout(scenario: Scenario, build: Build) -> float:
    thinking = sum(config.thinking_time for config in build.configs)
    queueing = _TIMEOUT_AN_AGENT * len(build.configs)
    return _FAILURE_TIMEOUT + queueing + thinking + 4 * scenario.faults.longest_delay


def _transport(address: Address | None, settings: RunSettings, config: HostConfig) -> Transport:
    """Only agents that share one process can share a clock that slows down."""
    if address is None:
        return SimTransport()
    options = {"keepalive": config.failure_timeout, "wait": settings.wait}
    if config.timing and not (settings.hosts or settings.remote or settings.external):
        slack = config.timing.shortest_period / 4
        return PacedTransport(address, settings.client, slack=slack, **options)
    return MqttTransport(address, settings.client, **options)


async def _broker(
    settings: RunSettings, on_death: Callable[[Exception], None], stack: AsyncExitStack
) -> Address | None:
    if settings.broker == "embedded":
        address = await stack.enter_async_context(embedded_broker(on_death))
        return replace(address, policy=settings.policy)
    return settings.address if settings.has_address else None


def _monitor_config(
    scenario: Scenario,
    settings: RunSettings,
    build: Build,
    timeout: float,
    at_rest: Callable[[], bool],
    audit: Callable[[Certificate, Ending], Ending],
) -> MonitorConfig:
    by_role: dict[str, dict[str, Quantity]] = defaultdict(dict)
    for key, quantity in scenario.problem.quantities.items():
        by_role[quantity.role][key] = quantity
    # Near the optimum, the gap is about the square of the error in the rates.
    residual = 0.1 * settings.tolerance**0.5 if settings.method == "default" else math.inf
    return MonitorConfig(
        agents={
            agent: {key: len(q.span(rows)) for key, q in by_role[split_id(agent)[0]].items()}
            for agent, rows in build.rows.items()
        },
        events=scenario.events,
        stopping=Stopping(
            Tolerances(settings.tolerance, residual),
            settings.rounds or settings.min_rounds,
            settings.rounds or settings.max_rounds,
            slots=scenario.slots and scenario.slots.count,
            rounds_a_slot=scenario.slots and scenario.slots.rounds,
        ),
        hold=settings.hold if build.options.rules and not settings.rounds else 0,
        at_rest=at_rest,
        audit=audit,
        certify_every=settings.certify_every,
        failure_timeout=timeout,
        roll_call=max(settings.wait, _WAIT_FOR_OUTSIDERS) if settings.external else 0,
    )
