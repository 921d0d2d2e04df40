"""Building a run: which agents play a problem, and the slice of it that each is told."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ...common.aliases import formerly, formerly_named
from ...common.errors import InputError
from ...common.own_code import is_reference
from ...model.arrays import Floats
from ...model.channels.fading_process import FadingProcess
from ...model.problem import Selection
from ...protocol.codec import MAX_PAYLOAD_BYTES
from ...protocol.identity import agent_id
from .agent import AgentConfig
from .own_rule import OwnRule

MOST_VALUES = 32_000
"""In a cohort's terms. At up to 25 bytes each, they fit the largest message."""
MAX_AGENTS = 200_000


@dataclass(frozen=True)
class BuildOptions:
    """The settings that shape the agents."""

    method: str
    step: float | None
    tolerance: float
    cohort: int
    external: tuple[str, ...] = ()
    """The ids of those whom outside programs play."""
    rules: dict[str, OwnRule] = field(default_factory=dict)
    """Those of an own or a textbook algorithm: `price`, `rate` and `power_price`."""
    free: bool = False
    """Whether the agents run free."""
    cohort_bytes: int = MAX_PAYLOAD_BYTES
    """What a cohort's messages must fit."""

    @property
    def most_values(self) -> int:
        return MOST_VALUES * self.cohort_bytes // MAX_PAYLOAD_BYTES

    @property
    def own_rule(self) -> OwnRule | None:
        """The rule for the protocol's main price."""
        if self.rules or not is_reference(self.method):
            return self.rules.get("price")
        return OwnRule(self.method, self.step)

    @property
    def accuracy(self) -> float:
        """How finely a seller solves its own part, on the gap's scale."""
        return min(max(self.tolerance / 50, 1e-10), 1e-4)


@formerly(casting="options", motion="fading", briefings="configs")
@dataclass
class Build:
    options: BuildOptions
    singled_out: list[Selection]
    """Groups that events or faults treat alike. No cohort lies partly in one."""
    fading: FadingProcess | None
    configs: list[AgentConfig] = field(default_factory=list)
    rows: dict[str, range] = field(default_factory=dict)
    """The rows of its table that each agent answers for."""
    parameters: dict[str, Any] = field(default_factory=dict)
    """What the build chose on the user's behalf, for the result."""
    in_lockstep: bool = False
    """Whether the method has no async mode."""
    initial: Mapping[str, Floats] = field(default_factory=dict)
    """By role, the first prices or rates, where the scenario gives them."""
    timing: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    """By role and key, the scenario's columns for free mode."""

    @formerly_named(briefing="config")
    def add(self, config: AgentConfig, rows: range | int) -> None:
        self.configs.append(config)
        self.rows[config.id] = range(rows, rows + 1) if isinstance(rows, int) else rows

    def initial_price(self, role: str, row: int = 0) -> float | None:
        return self.initial[role].item(row) if role in self.initial else None

    def cohorts(
        self, role: str, size: int, values: int = 2, breaks: Iterable[int] = ()
    ) -> Iterator[tuple[str, range]]:
        """Each cohort's id and rows. It goes by its first row, and a row reports some `values`.

        A new one begins at each of the `breaks`.
        """
        firsts = range(0, size, min(self.options.cohort, self.options.most_values // values or 1))
        if len(firsts) > MAX_AGENTS:
            is_cut = firsts.step < self.options.cohort
            advice = "a larger --max-packet-size" if is_cut else "--cohort 10000"
            raise InputError(
                f"--cohort {self.options.cohort} makes {len(firsts):,} agents, but the limit is "
                f"{MAX_AGENTS:,}; try {advice}"
            )
        cuts = {*firsts, *breaks, size}
        for group in self.singled_out:
            rows = {row for member_role, row in group if member_role == role}
            cuts |= rows ^ {row + 1 for row in rows}
        for first, end in pairwise(sorted(cuts)):
            yield agent_id(role, first), range(first, end)
