"""An agent: a state machine that takes a message or a timer, and returns messages and timers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, computed_field

from ...common.aliases import formerly
from ...model.arrays import Floats
from ...protocol.codec import Encoded
from ...protocol.messages import HUGE, VERSION, Envelope, Message
from ...protocol.topics import Channel
from .clock import Clock


@dataclass(frozen=True, slots=True)
class Timer:
    """Wake the agent after a while. It replaces an earlier timer of the same name."""

    name: str
    seconds: float
    patient: bool = True
    """Whether a busy host may put it off, since what it waits for may be in the host's backlog."""


@dataclass(frozen=True, slots=True)
class Report:
    """An event for the program that runs the agent. It does not go on the wire."""

    event: object


Effect = Message | Encoded | Timer | Report


@formerly(life="incarnation")
@dataclass(frozen=True, slots=True)
class Context:
    run: str
    incarnation: str
    """Its host's id, and a number that changes when it restarts. On the wire, this is `life`."""
    step_limit: int | None = None
    """In async mode, the most prices that a seller states. None in the other modes."""
    clock: Clock | None = None
    """The agent's own, in free mode."""

    @property
    def mode(self) -> str:
        return "free" if self.clock else "sync" if self.step_limit is None else "async"

    def damping(self, age: float) -> float:
        """What a paper's step is divided by. Only async mode shortens it for stale replies."""
        return 1.0 if self.clock else 1 + age

    @property
    def synchronous(self) -> bool:
        return self.mode == "sync"


class Agent(ABC):
    thinks_long = False
    """Whether one message may keep it busy for so long that its host must not wait for it."""

    def __init__(self, agent_id: str, context: Context) -> None:
        self.id = agent_id
        self.context = context
        self.round = 0

    @abstractmethod
    def channels(self) -> Iterable[Channel]:
        """What the agent listens to."""

    def start(self, now: float) -> Sequence[Effect]:
        return ()

    @abstractmethod
    def receive(self, message: Message, now: float) -> Sequence[Effect]: ...

    @abstractmethod
    def wake(self, timer: str, now: float) -> Sequence[Effect]: ...

    def envelope(self) -> Envelope:
        return {"version": VERSION, "run": self.context.run, "sender": self.id, "round": self.round}


class AgentConfig(BaseModel):
    """One agent's slice of the scenario: all that it knows at birth, and after a crash."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    _kinds: ClassVar[dict[str, type["AgentConfig"]]] = {}

    id: str

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        AgentConfig._kinds[f"{cls.__module__}.{cls.__qualname__}"] = cls

    @computed_field
    @property
    def kind(self) -> str:
        return f"{type(self).__module__}.{type(self).__qualname__}"

    @staticmethod
    def of_its_kind(given: Any) -> Any:
        """Its kind is looked up among those that this process has, and never imported."""
        if not isinstance(given, dict):
            return given
        fields = dict(given)
        if (kind := AgentConfig._kinds.get(str(fields.pop("kind", None)))) is None:
            raise ValueError("unknown kind of agent")
        return kind.model_validate(fields)

    @property
    def thinking_time(self) -> float:
        """Roughly the most seconds that the agent needs for one answer."""
        return 0.0

    @property
    def routes(self) -> list[list[str]]:
        """The links that its traffic crosses, in order, on each of its routes."""
        return []

    @abstractmethod
    def build(self, context: Context) -> Agent: ...

    @property
    def batch_key(self) -> Hashable | None:
        """Agents with the same key may form a batch."""
        return None

    def build_batch(self, members: Sequence[Any], context: Context) -> Agent:
        raise NotImplementedError


def bounded(number: float, least: float = 0.0) -> float:
    """A number that the wire accepts, whatever a peer's extreme answer made of it."""
    return float(number) if least <= number <= HUGE else least if number < least else HUGE


def all_bounded(numbers: Floats, least: float = 0.0) -> list[Any]:
    return np.maximum(np.fmin(numbers, HUGE), least).tolist()
