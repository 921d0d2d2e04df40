"""The table of protocols. A new one has the same name in every layer, and one entry here."""

import pkgutil
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module, metadata
from typing import Any

from ..agents.core.algorithm import Scale
from ..agents.core.build import Build, BuildOptions
from ..common.aliases import formerly
from ..common.errors import InputError, unknown
from ..common.own_code import describe_error, is_reference
from ..model.problem import Problem
from ..oracles.solution import Goal, Solution
from ..protocol.codec import admit
from ..protocol.identity import split_id
from ..protocol.messages import Message
from ..scenario.document import Document
from ..scenario.scenario import Scenario

Oracle = Callable[[Any, Goal], Solution | None]


@formerly(cast="build", crowd="generate")
@dataclass(frozen=True)
class Protocol:
    tables: Mapping[str, Collection[str]]
    """The keys of each table of a scenario."""
    read: Callable[[Document], Problem]
    build: Callable[[Any, Build], None]
    oracles: Mapping[str, Oracle | str]
    """Ours go by name, so that their slow imports happen only when one is used."""
    methods: tuple[str, ...] = ("default",)
    stepped: tuple[str, ...] = ()
    """The methods that take --step."""
    takes_own_rules: bool = False
    generate: Callable[[int], dict[str, Any]] | None = None
    """The tables of a generated scenario with that many users."""
    messages: tuple[type[Message], ...] = ()
    """The kinds that it adds to the wire."""
    rules: tuple[str, ...] = ()
    """The parts of an `Algorithm` that it runs. `takes_own_rules` alone means `price`."""
    textbook: tuple[str, ...] = ()
    """The methods of `algorithms/` that apply to it."""
    scale: Callable[[Any], Scale] | None = None
    pins_rates: bool = False
    """Whether the residuals of its default measure the rates' errors, so that it needs no audit."""
    central: tuple[str, ...] = ()
    """The methods that solve the problem in one agent. `compare` takes them only by name."""
    free: tuple[str, ...] = ()
    """The methods that run in free mode, beside the textbook's. With none, it has no free mode."""

    @property
    def only_free(self) -> tuple[str, ...]:
        """Those of `algorithms/` that need a queue."""
        return tuple(method for method in self.free if method not in self.methods)

    def check(self, method: str, step: float | None) -> None:
        known = (*self.methods, *self.textbook, *self.only_free)
        if is_reference(method):
            if not self.takes_own_rules:
                some = ", ".join(name for name, p in PROTOCOLS.items() if p.takes_own_rules)
                raise InputError(f"--method: an own price rule needs one of the protocols {some}")
        elif method not in known:
            raise InputError(f"--method: for this protocol, {unknown('method', method, known)}")
        elif step is not None and not self.has_step(method):
            raise InputError(f"--step: this protocol's {method} method has no step size")

    def has_step(self, method: str) -> bool:
        return is_reference(method) or method in (*self.stepped, *self.textbook, *self.only_free)

    def oracle(self, method: str) -> Oracle:
        if method not in self.oracles:
            raise InputError(f"--method: {unknown('method', method, self.oracles)}")
        if isinstance(oracle := self.oracles[method], str):
            return pkgutil.resolve_name(f"shadowprice.oracles.{oracle}")
        return oracle


def _bundled(name: str) -> Protocol:
    package = name.replace("-", "_")
    reader = import_module(f"shadowprice.scenario.{package}")
    agents = import_module(f"shadowprice.agents.{package}.build")
    return Protocol(
        tables=reader.TABLES,
        read=reader.read,
        generate=reader.generate,
        build=agents.build_agents,
        methods=agents.METHODS,
        stepped=agents.STEPPED,
        takes_own_rules=bool(agents.RULES),
        rules=agents.RULES,
        textbook=agents.TEXTBOOK,
        scale=getattr(agents, "scale", None),
        central=getattr(agents, "CENTRAL", ()),
        free=getattr(agents, "FREE", ()),
        pins_rates=getattr(agents, "PINS_RATES", False),
        oracles=import_module(f"shadowprice.oracles.{package}").METHODS,
    )


_BUNDLED = ("bidding", "backbone", "ofdm", "end-to-end", "spectrum", "interference", "stdma")
PROTOCOLS = {name: _bundled(name) for name in _BUNDLED}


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
            warnings.warn(
                f"the protocol {entry.name!r} is left out: {describe_error(error)}", stacklevel=1
            )


def build_scenario(scenario: Scenario, options: BuildOptions) -> Build:
    groups = [event.members for event in scenario.events]
    groups += [members for members, _ in scenario.faults.chosen]
    groups += [frozenset([split_id(agent)]) for agent in options.external]
    fading = scenario.slots and scenario.slots.fading
    build = Build(options, groups, fading, initial=scenario.initial, timing=scenario.timing)
    PROTOCOLS[scenario.protocol].build(scenario.problem, build)
    return build
