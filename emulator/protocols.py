"""The table of protocols. A new one brings its model, agents and oracles, and one entry here."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..model import crowds
from ..model.bidding import read_bidding
from ..model.document import Document
from ..model.errors import InputError, unknown
from ..model.hybrid import read_backbone
from ..model.interference import read_interference
from ..model.network import read_end_to_end, read_ofdm
from ..model.problem import Problem
from ..model.scenario import Scenario
from ..model.spectrum import read_spectrum
from ..model.stdma import read_stdma
from ..oracles.solution import Goal, Solution
from .cast import Cast, Casting
from .cast_bidding import cast_bidding
from .cast_interference import cast_interference
from .cast_network import cast_backbone, cast_cells
from .cast_spectrum import cast_spectrum
from .cast_stdma import cast_stdma

Oracle = Callable[[Any, Goal], Solution | None]


@dataclass(frozen=True)
class Protocol:
    tables: tuple[str, ...]
    read: Callable[[Document], Problem]
    cast: Callable[[Any, Cast], None]
    crowd: Callable[[int], dict[str, Any]]
    """The tables of a generated scenario with that many users."""
    methods: tuple[str, ...]
    oracles: Mapping[str, str]
    """By name, so that their slow imports happen only when one is used."""
    stepped: tuple[str, ...] = ()
    """The methods that take --step."""

    def check(self, method: str, step: float | None) -> None:
        if method not in self.methods:
            raise InputError(
                f"--method: for this protocol, {unknown('method', method, self.methods)}"
            )
        if step is not None and method not in self.stepped:
            raise InputError(f"--step: this protocol's {method} method has no step size")

    def oracle(self, method: str) -> Oracle:
        if method not in self.oracles:
            raise InputError(f"--method: {unknown('method', method, self.oracles)}")
        return pkgutil.resolve_name(f"shadowprice.oracles.{self.oracles[method]}")


_CELL_ORACLES = {
    "default": "direct:solve_network",
    "cvxpy": "exact:round_once",
    "exact": "exact:search",
}

PROTOCOLS = {
    "bidding": Protocol(
        tables=("cell", "users"),
        read=read_bidding,
        cast=cast_bidding,
        crowd=crowds.bidding,
        methods=("default", "paper"),
        oracles={"default": "direct:solve_bidding", "cvxpy": "conic:solve_bidding"},
    ),
    "backbone": Protocol(
        tables=("links", "sources", "cell", "users"),
        read=read_backbone,
        cast=cast_backbone,
        crowd=crowds.backbone,
        methods=("default", "paper"),
        oracles={"default": "fading:solve_backbone", "cvxpy": "conic_fading:solve_backbone"},
        stepped=("paper",),
    ),
    "ofdm": Protocol(
        tables=("cell", "users"),
        read=read_ofdm,
        cast=cast_cells,
        crowd=crowds.ofdm,
        methods=("default", "paper", "hs", "hss"),
        stepped=("paper",),
        oracles=_CELL_ORACLES,
    ),
    "end-to-end": Protocol(
        tables=("links", "sources", "cells", "users"),
        read=read_end_to_end,
        cast=cast_cells,
        crowd=crowds.end_to_end,
        methods=("default",),
        oracles=_CELL_ORACLES,
    ),
    "spectrum": Protocol(
        tables=("cell", "users"),
        read=read_spectrum,
        cast=cast_spectrum,
        crowd=crowds.spectrum,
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
        tables=("users", "nodes"),
        read=read_interference,
        cast=cast_interference,
        crowd=crowds.interference,
        methods=("default", "paper"),
        stepped=("paper",),
        oracles={"default": "interference:solve", "cvxpy": "conic_interference:solve"},
    ),
    "stdma": Protocol(
        tables=("frame", "users", "nodes"),
        read=read_stdma,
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


def cast_scenario(scenario: Scenario, casting: Casting) -> Cast:
    groups = [event.members for event in scenario.events]
    groups += [members for members, _ in scenario.faults.chosen]
    cast = Cast(casting, groups, scenario.slots and scenario.slots.motion)
    PROTOCOLS[scenario.protocol].cast(scenario.problem, cast)
    return cast
