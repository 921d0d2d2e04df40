"""The table of protocols. A new one brings its model, agents and oracles, and one entry here."""

import pkgutil
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any

from ..model.errors import InputError, unknown
from ..model.own_code import blame, is_reference
from ..model.problem import Problem
from ..model.problems import bidding, crowds, hybrid, interference, network, spectrum, stdma
from ..model.reading.document import Document
from ..model.scenario import Scenario
from ..oracles.solution import Goal, Solution
from ..protocol.codec import admit
from ..protocol.identity import split_id
from ..protocol.messages import Message
from .cast import Cast, Casting
from .casts.bidding import cast_bidding
from .casts.interference import cast_interference
from .casts.network import cast_backbone, cast_cells
from .casts.spectrum import cast_spectrum
from .casts.stdma import cast_stdma

Oracle = Callable[[Any, Goal], Solution | None]


@dataclass(frozen=True)
class Protocol:
    tables: Mapping[str, Collection[str]]
    """The keys of each table of a scenario."""
    read: Callable[[Document], Problem]
    cast: Callable[[Any, Cast], None]
    oracles: Mapping[str, Oracle | str]
    """Ours go by name, so that their slow imports happen only when one is used."""
    methods: tuple[str, ...] = ("default",)
    stepped: tuple[str, ...] = ()
    """The methods that take --step."""
    takes_own_rules: bool = False
    crowd: Callable[[int], dict[str, Any]] | None = None
    """The tables of a generated scenario with that many users."""
    messages: tuple[type[Message], ...] = ()
    """The kinds that it adds to the wire."""

    def check(self, method: str, step: float | None) -> None:
        if is_reference(method):
            if not self.takes_own_rules:
                some = ", ".join(name for name, p in PROTOCOLS.items() if p.takes_own_rules)
                raise InputError(f"--method: an own price rule needs one of the protocols {some}")
        elif method not in self.methods:
            raise InputError(
                f"--method: for this protocol, {unknown('method', method, self.methods)}"
            )
        elif step is not None and method not in self.stepped:
            raise InputError(f"--step: this protocol's {method} method has no step size")

    def oracle(self, method: str) -> Oracle:
        if method not in self.oracles:
            raise InputError(f"--method: {unknown('method', method, self.oracles)}")
        if isinstance(oracle := self.oracles[method], str):
            return pkgutil.resolve_name(f"shadowprice.oracles.{oracle}")
        return oracle


_CELL_ORACLES = {
    "default": "direct:solve_network",
    "cvxpy": "exact:round_once",
    "exact": "exact:search",
}

PROTOCOLS = {
    "bidding": Protocol(
        tables=bidding.TABLES,
        read=bidding.read_bidding,
        cast=cast_bidding,
        crowd=crowds.bidding,
        takes_own_rules=True,
        methods=("default", "paper"),
        oracles={"default": "direct:solve_bidding", "cvxpy": "conic:solve_bidding"},
    ),
    "backbone": Protocol(
        tables=hybrid.TABLES,
        read=hybrid.read_backbone,
        cast=cast_backbone,
        crowd=crowds.backbone,
        takes_own_rules=True,
        methods=("default", "paper"),
        oracles={"default": "fading:solve_backbone", "cvxpy": "conic_fading:solve_backbone"},
        stepped=("paper",),
    ),
    "ofdm": Protocol(
        tables=network.OFDM_TABLES,
        read=network.read_ofdm,
        cast=cast_cells,
        crowd=crowds.ofdm,
        methods=("default", "paper", "hs", "hss"),
        stepped=("paper",),
        oracles=_CELL_ORACLES,
    ),
    "end-to-end": Protocol(
        tables=network.END_TO_END_TABLES,
        read=network.read_end_to_end,
        cast=cast_cells,
        crowd=crowds.end_to_end,
        takes_own_rules=True,
        oracles=_CELL_ORACLES,
    ),
    "spectrum": Protocol(
        tables=spectrum.TABLES,
        read=spectrum.read_spectrum,
        cast=cast_spectrum,
        crowd=crowds.spectrum,
        takes_own_rules=True,
        methods=("default", "paper"),
        stepped=("paper",),
        oracles={
            "default": "spectrum:newton",
            "barrier": "barrier:solve",
            "water-filling": "spectrum:water_filling",
            "cvxpy": "conic_spectrum:solve",
            "equal": "spectrum:equal",
            "proportional-fair": "spectrum:proportional_fair",
        },
    ),
    "interference": Protocol(
        tables=interference.TABLES,
        read=interference.read_interference,
        cast=cast_interference,
        crowd=crowds.interference,
        methods=("default", "paper"),
        stepped=("paper",),
        oracles={"default": "interference:solve", "cvxpy": "conic_interference:solve"},
    ),
    "stdma": Protocol(
        tables=stdma.TABLES,
        read=stdma.read_stdma,
        cast=cast_stdma,
        crowd=crowds.stdma,
        methods=("default", "paper", "heuristic"),
        oracles={
            "default": "stdma:default",
            "paper": "stdma:paper",
            "heuristic": "stdma:heuristic",
            "cvxpy": "conic_stdma:solve",
        },
    ),
}


@cache
def load_installed() -> None:
    """Add the protocols of other packages. All are loaded, so that no file chooses what runs."""
    for entry in metadata.entry_points(group="shadowprice.protocols"):
        try:
            if entry.name in PROTOCOLS:
                raise ValueError("its name is taken")
            for model in (protocol := entry.load()).messages:
                admit(model)
            PROTOCOLS[entry.name] = protocol
        except Exception as error:
            warnings.warn(f"the protocol {entry.name!r} is left out: {blame(error)}", stacklevel=1)


def cast_scenario(scenario: Scenario, casting: Casting) -> Cast:
    groups = [event.members for event in scenario.events]
    groups += [members for members, _ in scenario.faults.chosen]
    groups += [frozenset([split_id(agent)]) for agent in casting.external]
    cast = Cast(casting, groups, scenario.slots and scenario.slots.motion)
    PROTOCOLS[scenario.protocol].cast(scenario.problem, cast)
    return cast
