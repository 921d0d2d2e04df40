"""A run folder, opened for reading. That of a live or crashed run has no result."""

import csv
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from ...common import locks
from ...common.errors import InputError, quote, unknown
from ...model.arrays import Floats
from ...model.problem import Allocation, Conditions
from ...model.stability import Stability
from ...protocol.identity import MONITOR, AgentId, Roster, RunId, agent_id, split_id
from ...protocol.schedule import Turn
from ...scenario.scenario import Scenario
from ...scenario.validation import first_complaint
from .entries import Entry, read_log

Model = TypeVar("Model", bound=BaseModel)


class Header(BaseModel):
    format: Literal[1]
    run: RunId
    settings: dict[str, Any]
    agents: Roster | None = None


class Seller(BaseModel):
    id: AgentId
    name: str
    price: float
    supply: float
    band_prices: list[float] = []


class LastIterate(BaseModel):
    gap: float | None
    overload: float | None
    idle: float | None


class Cost(BaseModel):
    algorithm_messages: int
    monitor_messages: int
    inner_exchanges: int


class Audit(BaseModel):
    gap: float | None
    feasible: bool
    findings: list[Any]


class StoredResult(BaseModel):
    """What this package reads of `result.json`. The first release wrote none of the last five."""

    protocol: str
    method: str
    status: str
    reason: str
    objective: float | None
    bound: float | None
    gap: float | None
    rounds: int
    messages: int
    resends: int
    seconds: float
    allocation: dict[str, list[Any] | dict[Literal["file"], str]] | None
    resources: list[Seller]
    names: dict[str, list[str]]
    parameters: dict[str, Any]
    lost: list[str]
    absent: list[str]
    log: dict[str, Any] | None
    allocation_round: int | None
    bound_round: int | None
    slot: int | None
    notes: list[str] = []
    dropped: dict[str, int] = {}
    time: dict[str, Any] | None = None
    oracle: dict[str, Any] | None = None
    stability: Stability | None = None
    last: LastIterate | None = None
    traffic: Cost | None = None
    dynamics: dict[str, float | None] | None = None
    audit: Audit | None = None

    @property
    def sellers(self) -> dict[str, Seller]:
        return {seller.id: seller for seller in self.resources}


class _Slot(BaseModel):
    slot: int
    allocation: dict[str, list[Any]]


def name_of(names: Mapping[str, list[str]], agent: str) -> str:
    """As the scenario has it, or else the id."""
    role, row = split_id(agent)
    return names[role][row] if row < len(names.get(role, ())) else agent


def latest(runs: Path = Path("runs")) -> Path:
    headers = sorted(runs.glob("*/run.json"), key=lambda path: path.stat().st_mtime_ns)
    if not headers:
        raise InputError(f"there is no run in {runs}/; name a run folder")
    return headers[-1].parent


class Recording:
    def __init__(
        self, path: Path, load: Callable[[Path], Scenario], warn: Callable[[str], None]
    ) -> None:
        if not (path / "run.json").is_file():
            raise InputError(f"{path}: not a run folder: it has no run.json")
        if not (path / "run.json").stat().st_size:
            raise InputError(f"{path}: the run is incomplete, and has written nothing")
        self.path, self.warn, self._load = path, warn, load
        self.header = self._read("run.json", Header)

    @cached_property
    def result(self) -> StoredResult | None:
        return self._read("result.json", StoredResult) if self.has_ended() else None

    @property
    def log_level(self) -> str | None:
        """Only a result says what `auto` came to."""
        if self.result is None:
            return self.header.settings.get("log_level")
        return (self.result.log or {}).get("level")

    @cached_property
    def scenario(self) -> Scenario:
        return self._load(self.path / "scenario.toml")

    @cached_property
    def has_scenario(self) -> bool:
        """If it cannot be read, as when its own code is missing, a warning says why."""
        try:
            return bool(self.scenario)
        except InputError as error:
            self.warn(f"what needs the scenario is left out: {error}")
            return False

    @property
    def is_incomplete(self) -> bool:
        """Whether it has no result: the run is still going, or its runner died."""
        return self.result is None

    def why_incomplete(self) -> str:
        if self.is_running() or self.has_ended():
            return "it has no result yet, since it is still going"
        return "it has no result, since its runner crashed or was killed"

    @cached_property
    def names(self) -> Mapping[str, list[str]]:
        """For the roles whose rows have names."""
        if self.result is not None:
            return self.result.names
        populations = self.scenario.problem.populations if self.has_scenario else {}
        return {role: group.names for role, group in populations.items() if group.names}

    @property
    def is_free(self) -> bool:
        return self.header.settings.get("mode") == "free"

    def has_ended(self) -> bool:
        return (self.path / "result.json").exists()

    def is_running(self) -> bool:
        """Whether its runner lives, even if frozen. That of the first release holds no lock."""
        return not self.has_ended() and (
            locks.is_held(self.path / "run.json") or locks.has_writer(self.path / "rounds.csv")
        )

    def entries(
        self, wanted: Callable[[bytes], bool] | None = None, *, follow: bool = False
    ) -> Iterator[Entry]:
        path = self.path / "messages.jsonl"
        if not (path.exists() or self.has_ended()):
            return iter(())
        return read_log(path, self.warn, wanted, self.is_running if follow else None)

    def rounds(self) -> Iterator[tuple[int, float | None]]:
        """The exchanges so far and the gap, after each round."""
        try:
            with (self.path / "rounds.csv").open(newline="", encoding="utf-8-sig") as file:
                for row in csv.DictReader(line for line in file if line.endswith("\n")):
                    yield int(row["exchanges"]), float(row["gap"]) if row["gap"] else None
        except (OSError, ValueError, KeyError, TypeError, csv.Error):
            self.warn(f"{self.path / 'rounds.csv'}: it cannot be read to its end")

    @cached_property
    def allocation(self) -> Allocation | None:
        if self.result is None or self.result.allocation is None:
            return None
        return self.as_arrays(self.result.allocation, "result.json: allocation")

    def as_arrays(self, given: dict[str, Any], place: str) -> Allocation:
        arrays: Allocation = {}
        for key, quantity in self.scenario.problem.quantities.items():
            try:
                arrays[key] = np.array(self._values(given.get(key)), float).reshape(quantity.shape)
            except (ValueError, TypeError, KeyError, OSError, EOFError):
                size = " by ".join(f"{length:,}" for length in quantity.shape)
                raise InputError(f"{self.path}/{place}.{key}: expected {size} numbers") from None
        try:
            if "schedule" in given:
                arrays["schedule"] = [Turn(**turn).model_dump() for turn in given["schedule"]]
        except (ValidationError, TypeError):
            raise InputError(f"{self.path}/{place}.schedule: not a schedule") from None
        return arrays

    def _values(self, given: Any) -> Any:
        """A long array is in a file beside the result."""
        if not isinstance(given, dict):
            return given
        return np.load(self.path / Path(given["file"]).name, mmap_mode="r", allow_pickle=False)

    @cached_property
    def conditions(self) -> Conditions:
        """Those under which the result's allocation was made."""
        result, scenario = self.result, self.scenario
        if result is None:
            return Conditions()
        away, absent = set(result.absent), {}
        for role, population in scenario.problem.populations.items() if away else ():
            absent[role] = np.array(
                [population.name(n) in away for n in range(population.size)], bool
            )
            # Of those who share a name, the absent are the ones who got nothing.
            for key, quantity in scenario.problem.quantities.items():
                if quantity.role == role and self.allocation and population.size:
                    absent[role] &= quantity.totals(self.allocation[key]) == 0
        supply = {split_id(seller.id): seller.supply for seller in result.resources}
        if scenario.slots is None or result.slot is None:
            return Conditions(absent, supply)
        of_slot = scenario.slots.conditions(result.slot, self._history(result.slot))
        return replace(of_slot, absent=absent, supply=supply)

    def name(self, agent: str) -> str:
        return name_of(self.names, agent)

    def find(self, given: str) -> tuple[str, str]:
        """The id for a name or an id, and that of the agent that answers for it in a cohort."""
        names = self.names
        ids = [agent_id(r, n) for r in names for n, name in enumerate(names[r]) if name == given]
        if len(ids) > 1:
            raise InputError(
                f"{len(ids)} agents are called {quote(given)}; use an id like {ids[0]}"
            )
        role, _, number = (ids[0] if ids else given).rpartition("-")
        spans = self.header.agents.root if self.header.agents else {}
        if given == MONITOR:
            return given, given
        if role not in spans or not (number.isascii() and number.isdigit() and len(number) < 10):
            known = [
                *(name for group in names.values() for name in group),
                *(f"{r}-0" for r in spans),
            ]
            raise InputError(unknown("agent", given, known))
        row, size = int(number), spans[role][-1][1] + 1
        if row >= size and row >= (size := self.scenario.problem.populations[role].size):
            raise InputError(f"{quote(given)} is out of range: there are {size:,}, counted from 0")
        _, last = spans[role][bisect_right(spans[role], (row, float("inf"))) - 1]
        return agent_id(role, row), agent_id(role, min(row, last))

    def _history(self, slot: int) -> Floats | None:
        history = self.scenario.problem.history
        if history is None or slot == 0:
            return history and np.array(history.start)
        try:
            with (self.path / "slots.jsonl").open("rb") as lines:
                line = next(line for number, line in enumerate(lines, start=1) if number == slot)
            allocation = _Slot.model_validate_json(line).allocation
        except (OSError, StopIteration, ValidationError):
            raise InputError(f"{self.path / 'slots.jsonl'}: it lacks slot {slot - 1:,}") from None
        return self.as_arrays(allocation, "slots.jsonl: allocation")[history.quantity]

    def _read(self, name: str, model: type[Model]) -> Model:
        try:
            return model.model_validate_json(
                (self.path / name).read_bytes().removeprefix(b"\xef\xbb\xbf")
            )
        except OSError as error:
            raise InputError(f"{self.path / name}: {error.strerror}") from None
        except ValidationError as error:
            key, cause = first_complaint(error)
            raise InputError(f"{self.path / name}: {key}{': ' * bool(key)}{cause}") from None
