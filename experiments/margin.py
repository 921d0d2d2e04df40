"""The edge of stability in one key, by bisection between a stable value and an unstable one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError
from ..emulator.loading import load
from ..emulator.result import Result
from ..emulator.settings import RunSettings
from ..model.arrays import Floats
from ..report.pages.stability import bisection
from ..scenario.scenario import Scenario
from .grid import applied
from .trial import NeverStuck, Trial

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_PRECISION = 0.01
"""How near the two values end. Each halving costs one more run."""
_MOST_RUNS = 24
"""An edge at 0 is never reached."""
_LONGER = (1, 2, 4)
"""The factors on the duration of a free run that is too short for a verdict."""
_PUSH = 1.05
"""On prices that start at their fixed point. A larger one may find an edge that is not local."""


@dataclass
class Margin:
    """Its fields are those of `margin --json`."""

    of: str
    stable: float = math.nan
    unstable: float = math.nan
    runs: list[dict[str, Any]] = field(default_factory=list, repr=False)
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return f"stable at {self.of} = {self.stable:g}, and unstable at {self.unstable:g}"

    def plot(self) -> "Figure":
        """Each run's value and verdict, in the order of the search."""
        from ..report.pages.stacked import stacked  # Plotly is slow to import.

        return stacked(str(self), [bisection(self.of, self.runs)])


class MarginSearch:
    """The runs are free, unless the settings give a mode or a number of rounds."""

    def __init__(
        self,
        scenario: str | Scenario,
        key: str,
        overrides: Mapping[str, Any],
        settings: Mapping[str, Any],
    ) -> None:
        in_rounds = settings.get("rounds") or settings.get("max_rounds")
        mode = settings.get("mode") or ("sync" if in_rounds else "free")
        self._scenario, self._key, self._overrides = scenario, key, overrides
        self._settings = {**settings, "mode": mode}
        self._initial_prices: Mapping[str, Floats] = {}
        self.found = Margin(key)
        """So far."""

    def between(self, low: float, high: float, say: Callable[[str], None]) -> Margin:
        if not (0 <= low < high < math.inf):
            raise InputError("--between: expected two finite numbers, with 0 <= LOW < HIGH")
        margin, whole = self.found, self._takes_whole_numbers(low, high)
        ends = {value: self._run(value, say) for value in (low, high)}
        if still := next((r for r in ends.values() if _began_at_rest(r)), None):
            self._initial_prices = {role: _PUSH * price for role, price in still.prices.items()}
            margin.notes.append(
                f"the prices began at rest, so they are started {_PUSH - 1:.0%} higher"
            )
            margin.runs.clear()  # At rest, any rule is stable.
            ends = {value: self._run(value, say) for value in ends}
        stable = [value for value, result in ends.items() if result.stability == "stable"]
        if len(stable) != 1:
            both = f"both {low:g} and {high:g} are {'stable' if stable else 'unstable'}"
            raise InputError(f"--between: as {self._key}, {both}; widen the range")
        margin.stable, margin.unstable = stable[0], low if stable[0] == high else high
        while len(margin.runs) < _MOST_RUNS:
            low, high = sorted((margin.stable, margin.unstable))
            if high - low <= max(_PRECISION * low, whole):
                break
            middle = float(f"{math.sqrt(low * high) or high / 2:.4g}")
            middle = min(max(round(middle), low + 1), high - 1) if whole else middle
            if self._run(middle, say).stability == "stable":
                margin.stable = middle
            else:
                margin.unstable = middle
        return margin

    def _takes_whole_numbers(self, low: float, high: float) -> bool:
        """Both ends are checked here, before any run."""
        for end in (low, high):
            self._trial(end)
        try:
            self._trial(low + (high - low) / math.pi)
        except InputError:
            return True
        return False

    def _trial(self, value: float) -> Trial[RunSettings]:
        point = {self._key: int(value) if value == int(value) < 2**53 else value}
        overrides, settings = applied(point, self._overrides, self._settings)
        scenario = load(self._scenario, overrides)
        if cause := scenario.infeasibility():
            raise InputError(f"--between: at {self._key} = {value:g}, {cause}")
        scenario = replace(scenario, initial={**scenario.initial, **self._initial_prices})
        (trial := Trial(scenario, RunSettings.of(**settings))).check()
        return trial

    def _run(self, value: float, say: Callable[[str], None]) -> Result:
        trial, is_free = self._trial(value), self._settings.get("mode") == "free"
        for factor in _LONGER if is_free else [1]:
            result = trial.changed(duration=factor * trial.settings.duration).carry_out(NeverStuck)
            if result.stability is not None:
                say(f"{self._key} = {value:g}: {result.stability}")
                self.found.runs.append({"value": value, "stability": result.stability})
                return result
        cure = "--duration" if is_free else "--rounds"
        cause = f"the run was too short for a verdict; raise {cure}, or narrow the range"
        raise InputError(f"--between: at {self._key} = {value:g}, {cause}")


def _began_at_rest(result: Result) -> bool:
    return result._trace is not None and result._trace.has_never_moved()
