"""The settings of a run or a solve. The flags, the API and the run folder all use these."""

import os
import re
from collections.abc import Mapping
from dataclasses import fields, replace
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from ..agents.core.algorithm import Algorithm
from ..broker.address import URL_FORMS, Address
from ..broker.policy import Policy, variable_for
from ..common.errors import InputError, quote, unknown
from ..common.limits import LONGEST_DELAY, SHORTEST_PERIOD
from ..common.own_code import adopt, allow, is_reference
from ..protocol.codec import MAX_PAYLOAD_BYTES
from ..protocol.identity import TRADING_ROLES
from ..scenario.faults import Impairment
from ..scenario.validation import Strict, first_complaint

MOST_SINGLE_USERS, _AUTOMATIC_COHORTS = 5_000, 100
"""More agents show more of the protocol's traffic, and take longer."""
_PLACEMENT = {"cohort", "connections", "hosts", "remote", "external"}

MAX_HOSTS = 64
MAX_CONNECTIONS = 100_000
FREE_MODE_SETTINGS = ("period", "duration", "stagger")
POLICY_SETTINGS = tuple(field.name for field in fields(Policy))
_TLS_SETTINGS = ("ca_file", "cert_file", "key_file")
_COMMON_PACKET_LIMIT = 131_072
"""That of AWS IoT Core. Assuming less suits more brokers, and takes more messages."""

Connections = Annotated[int, Field(ge=1, le=MAX_CONNECTIONS)] | Literal["each"]
LogLevel = Literal["auto", "all", "sample", "none"]


class _Settings(Strict):
    @classmethod
    def of(cls, **given: Any) -> Self:
        """Settings from keywords, where None stands for the default."""
        for name in given.keys() - cls.model_fields.keys():
            if name in ("seed", *Impairment.model_fields):
                key = name if name == "seed" else f"faults.{name}"
                cure = f'load(scenario, {{"{key}": {quote(given[name])}}})'
                raise InputError(f"{name} belongs to the scenario: use {cure}")
            raise InputError(unknown("setting", name, cls.model_fields))
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            name, cause = first_complaint(error)
            flag = "param" if name.startswith("parameters") else name.replace("_", "-")
            raise InputError(f"--{flag}: {cause}" if name else cause) from None


class _Limits(_Settings):
    method: str = Field(
        "default", description="The algorithm: one of the protocol's, or for run your module:name."
    )
    timeout: float = Field(
        600, gt=0, le=1e7, description="Stop after this many seconds of real time."
    )


class SolveSettings(_Limits):
    tolerance: float = Field(1e-6, gt=0, description="The gap that counts as converged.")


class BrokerSettings(_Settings):
    broker: str = Field(
        "embedded",
        repr=False,
        description=f"embedded, sim (virtual time), {URL_FORMS}.",
    )
    client: Literal["aiomqtt", "gmqtt"] = Field(
        default_factory=lambda given: "aiomqtt" if _is_websockets(given["broker"]) else "gmqtt",
        description="The MQTT client library. Default: gmqtt, and aiomqtt for WebSockets.",
    )
    wait: float = Field(
        2, ge=0, le=1e7, description="The seconds to wait for a broker that is not up yet."
    )
    topic_prefix: str | None = Field(
        None, max_length=200, description="The topic levels to put before shadowprice/."
    )
    client_id_prefix: str | None = Field(
        None, max_length=200, description="What client ids begin with. Default: shadowprice-."
    )
    max_keepalive: int | None = Field(
        None, ge=1, le=65_535, description="The longest keep-alive that the broker allows."
    )
    max_packet_size: int | None = Field(
        None, ge=1024, description="The broker's packet limit. Cohorts and set-up are cut to fit."
    )
    ca_file: Path | None = Field(
        None, description="The broker's certificate authority, in place of the system's."
    )
    cert_file: Path | None = Field(None, description="A client certificate, as PEM.")
    key_file: Path | None = Field(None, description="Its key, unless that is in the same file.")

    @classmethod
    def of(cls, **given: Any) -> Self:
        """For a broker with an address, SHADOWPRICE_TOPIC_PREFIX and the like are the defaults."""
        scheme, has_address, _ = str(given.get("broker")).lower().partition("://")
        for name in POLICY_SETTINGS if has_address else ():
            applies = name not in _TLS_SETTINGS or scheme in ("mqtts", "wss")
            if applies and given.get(name) is None:
                given[name] = os.environ.get(variable_for(name)) or None
        return super().of(**given)

    @field_validator("broker")
    @classmethod
    def _is_a_broker(cls, broker: str) -> str:
        if broker not in ("embedded", "sim"):
            Address.parse(broker)
        return broker

    @field_validator("topic_prefix")
    @classmethod
    def _is_topic_levels(cls, prefix: str | None) -> str | None:
        if prefix and not (prefix.isprintable() and re.fullmatch(r"(?!\$)[^+# ]+", prefix)):
            raise ValueError("expected levels such as lab/alice, with no +, #, space or leading $")
        return f"{prefix.removesuffix('/')}/" if prefix else None

    @field_validator("client_id_prefix")
    @classmethod
    def _is_printable(cls, prefix: str | None) -> str | None:
        if prefix and not (prefix.isascii() and prefix.isprintable()):
            raise ValueError("expected printable ASCII")
        return prefix

    @model_validator(mode="after")
    def _suits_the_broker(self) -> Self:
        if self.client == "gmqtt" and _is_websockets(self.broker):
            raise ValueError("--client gmqtt has no WebSockets; leave it out, or give aiomqtt")
        if self.key_file and not self.cert_file:
            raise ValueError("--key-file needs --cert-file")
        for name in (name for name in _TLS_SETTINGS if getattr(self, name)):
            if not (self.has_address and self.address.tls):
                raise ValueError(f"--{name.replace('_', '-')} needs a broker at mqtts:// or wss://")
        return self

    @property
    def has_address(self) -> bool:
        """Whether the broker is someone else's, and neither embedded nor simulated."""
        return "://" in self.broker

    @property
    def policy(self) -> Policy:
        return Policy(**{name: getattr(self, name) for name in POLICY_SETTINGS})

    @property
    def address(self) -> Address:
        return replace(Address.parse(self.broker), policy=self.policy)

    @property
    def safe_bytes(self) -> int:
        """The size of message that the broker can be expected to take."""
        assumed = _COMMON_PACKET_LIMIT if self.has_address else MAX_PAYLOAD_BYTES
        return min(self.max_packet_size or assumed, MAX_PAYLOAD_BYTES)

    @property
    def broker_name(self) -> str:
        """The broker without its credentials."""
        return str(self.address) if self.has_address else self.broker


def _is_websockets(broker: str) -> bool:
    return "://" in broker and Address.parse(broker).websockets


class RunSettings(_Limits, BrokerSettings):
    tolerance: float = Field(1e-4, gt=0, description="Stop when the gap is this small.")
    max_rounds: int = Field(
        10_000,
        ge=1,
        le=10**9,
        description="Stop after this many rounds, in one slot if the scenario has [time].",
    )
    step: float | None = Field(None, gt=0, description="The step size, of a method that has one.")
    parameters: dict[str, bool | int | float | str] = Field(
        {}, description="A named parameter of a textbook method, or of your own. May be repeated."
    )
    rounds: int | None = Field(None, ge=1, le=10**9, description="Run exactly this many rounds.")
    hold: int = Field(
        200,
        ge=0,
        description="The most rounds that an own or a textbook method goes on after its gap has "
        "closed, to show whether it is stable.",
    )
    mode: Literal["sync", "async", "free"] = Field(
        "sync",
        description="sync waits for every answer; async acts on the newest ones; "
        "in free, each agent ticks on its own clock.",
    )
    period: float = Field(
        10,
        ge=SHORTEST_PERIOD,
        le=LONGEST_DELAY,
        description="In free mode, the milliseconds between an agent's ticks.",
    )
    duration: float = Field(10, gt=0, le=1e6, description="In free mode, the seconds to run for.")
    stagger: bool = Field(
        False, description="In free mode, draw the phase of every clock from the seed."
    )
    certify_every: int = Field(
        1, ge=1, description="Certify only every Nth round. The others need half the messages."
    )
    min_rounds: int = Field(0, ge=0, description="Run at least this many rounds.")
    patience: Annotated[float, Field(ge=0.05, le=1e5)] | None = Field(
        None,
        description="The seconds of silence after which an agent is lost. "
        "By default 5, and more for many agents or long delays. In free mode, 0.5 or 30 periods.",
    )
    cohort: int = Field(
        1,
        ge=1,
        description="The users or sources that one agent answers for. "
        f"Past {MOST_SINGLE_USERS:,} of them, run chooses unless a placement flag is given.",
    )
    connections: Connections = Field(
        1, description="The broker connections that each process's agents share, or one each."
    )
    hosts: int = Field(
        0, ge=0, le=MAX_HOSTS, description="Start this many processes for the users and sources."
    )
    remote: tuple[str, ...] = Field(
        (),
        description="Leave this role, or all, to `shadowprice host` processes. "
        "ROLE=N waits for N of them.",
    )
    external: tuple[str, ...] = Field(
        (), description="Wait for another MQTT client to play this user or source."
    )
    log_level: LogLevel = Field(
        "auto", description="Which messages to log. auto logs all, or a sample of a huge run."
    )
    oracle: bool = Field(False, description="Also solve centrally, and show the difference.")
    out: Path | None = Field(None, description="The run folder. By default a new one in runs/.")

    @field_validator("method", mode="before")
    @classmethod
    def _allows_a_rule(cls, method: Any) -> Any:
        """Settings come from a flag or a call, and never from a file or a message."""
        if isinstance(method, Algorithm):
            return adopt(method, method.rules.values())
        if callable(method):
            return adopt(method)
        if isinstance(method, str) and is_reference(method):
            allow(method)
        return method

    @field_validator("parameters", mode="before")
    @classmethod
    def _holds_plain_values(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        plain = {name: x.item() if isinstance(x, np.generic) else x for name, x in given.items()}
        for name, value in plain.items():
            if not isinstance(value, int | str) and not (type(value) is float and isfinite(value)):
                raise ValueError(f"{name} is {quote(value)}: expected a finite number, or text")
        return plain

    @field_validator("remote", "external", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("remote")
    @classmethod
    def _names_roles(cls, remote: tuple[str, ...]) -> tuple[str, ...]:
        for role, equals, count in (entry.partition("=") for entry in remote):
            if role not in (known := ("all", *TRADING_ROLES)):
                raise ValueError(unknown("role", role, known))
            if equals and not re.fullmatch(r"[1-9][0-9]{0,3}", count):
                raise ValueError(f"expected {role}=N, with N from 1 to 9,999")
        return remote

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.broker == "sim" and (self.hosts or self.remote or self.external):
            raise ValueError("--broker sim is one process: no --hosts, --remote or --external")
        if self.remote and self.broker == "embedded":
            raise ValueError("--remote needs a --broker that the hosts can reach")
        if self.remote and self.hosts:
            raise ValueError("give either --hosts or --remote")
        if self.rounds and self.model_fields_set & {"max_rounds", "min_rounds"}:
            raise ValueError("give either --rounds or --max-rounds")
        if self.mode != "sync" and self.certify_every > 1:
            raise ValueError("--certify-every applies to --mode sync")
        if self.mode == "free" and self.rounds:
            raise ValueError("--mode free has no rounds; give --duration in place of --rounds")
        for name in (name for name in FREE_MODE_SETTINGS if name in self.model_fields_set):
            if self.mode != "free":
                raise ValueError(f"--{name} applies to --mode free")
        return self

    @property
    def time_limit(self) -> float:
        """By default, that of a free run comes on top of its duration."""
        on_top = self.mode == "free" and "timeout" not in self.model_fields_set
        return self.timeout + self.duration * on_top

    @property
    def cohort_bytes(self) -> int:
        """What a cohort's messages must fit. Only a stated limit cuts one that was asked for."""
        is_asked_for = "cohort" in self.model_fields_set and not self.max_packet_size
        return MAX_PAYLOAD_BYTES if is_asked_for else self.safe_bytes

    def for_users(self, users: int) -> Self:
        """With cohorts, if there are that many users and sources, and no word on placing them."""
        if users <= MOST_SINGLE_USERS or self.model_fields_set & _PLACEMENT or self.mode == "free":
            return self
        return self.model_copy(update={"cohort": -(-users // _AUTOMATIC_COHORTS)})

    @property
    def remote_hosts(self) -> dict[str, int | None]:
        """For each role that is left to outside hosts, how many to wait for, if that is known."""
        return {
            role: int(count) if count else None
            for name, _, count in sorted(entry.partition("=") for entry in self.remote)
            for role in (TRADING_ROLES if name == "all" else [name])
        }
