"""`shadowprice solve`."""

from typing import Annotated

from ..emulator import solving
from ..emulator.loading import load
from ..emulator.settings import SolveSettings
from . import options
from .options import setting
from .summary import conclude


def solve(
    scenario: options.ScenarioName,
    as_json: options.AsJson = False,
    method: Annotated[str | None, setting("method", "NAME")] = None,
    tolerance: Annotated[float | None, setting("tolerance", "GAP", settings=SolveSettings)] = None,
    timeout: options.Timeout = None,
    seed: options.Seed = None,
    assignments: options.Assignments = None,
    allow: options.Allow = None,
) -> None:
    """Solve centrally, without agents or a broker."""
    settings = SolveSettings.of(method=method, tolerance=tolerance, timeout=timeout)
    loaded = load(scenario, options.overrides(assignments, seed))
    conclude(solving.solve(loaded, settings), scenario, as_json)
