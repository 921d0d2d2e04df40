"""The settings of a run or a solve. The flags, the API and the run folder all use these."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator

from ..broker.address import Address
from ..model.errors import InputError, unknown
from ..model.validation import Strict, first_complaint

_Seconds = Annotated[float, Field(gt=0, le=1e7)]


class _Settings(Strict):
    method: str = Field("default", description="The algorithm.")
    timeout: _Seconds = Field(600, description="Stop after this many seconds of real time.")

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Settings from keywords, where None stands for the default."""
        for name in given.keys() - cls.model_fields.keys():
            raise InputError(unknown("setting", name, cls.model_fields))
        try:
            return cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            name, cause = first_complaint(error)
            raise InputError(f"--{name.replace('_', '-')}: {cause}") from None


class SolveSettings(_Settings):
    tolerance: float = Field(1e-6, gt=0, description="The gap that counts as converged.")


class RunSettings(_Settings):
    tolerance: float = Field(1e-4, gt=0, description="Stop when the gap is this small.")
    max_rounds: int = Field(10_000, ge=1, le=10**9, description="Stop after this many rounds.")
    step: float | None = Field(
        None, gt=0, description="The constant step of backbone's --method paper."
    )
    mode: Literal["sync", "async"] = Field(
        "sync", description="sync waits for every answer; async acts on the freshest ones."
    )
    broker: str = Field(
        "embedded",
        repr=False,
        description="embedded, sim (virtual time), or mqtt[s]://[user:password@]host[:port].",
    )
    wait: float = Field(
        2, ge=0, le=1e7, description="The seconds to wait for a broker that is not up yet."
    )
    patience: Annotated[float, Field(ge=0.05, le=1e5)] | None = Field(
        None,
        description="The seconds of silence after which an agent is lost. "
        "By default 5, and more for many agents or long delays.",
    )
    cohort: int = Field(1, ge=1, description="The users or sources that one agent answers for.")
    oracle: bool = Field(False, description="Also solve centrally, and show the difference.")
    out: Path | None = Field(None, description="The run folder. By default a new one in runs/.")

    @field_validator("broker")
    @classmethod
    def _is_a_broker(cls, broker: str) -> str:
        if broker not in ("embedded", "sim"):
            Address.parse(broker)
        return broker

    @property
    def broker_name(self) -> str:
        """The broker without its credentials."""
        return str(Address.parse(self.broker)) if "://" in self.broker else self.broker
