"""`shadowprice solve`."""

from typing import Annotated

from ..emulator import solving
from ..emulator.loading import load
from ..emulator.settings import SolveSettings
from . import options
from .options import setting
from .run_flags import RunFlags, with_run_flags
from .summary import conclude


@with_run_flags("method", "timeout", "seed", "set", "allow")
def solve(
    flags: RunFlags,
    scenario: options.ScenarioName,
    as_json: options.AsJson = False,
    tolerance: Annotated[float | None, setting("tolerance", "GAP", settings=SolveSettings)] = None,
) -> None:
    """Solve centrally, without agents or a broker."""
    settings = SolveSettings.of(**flags.settings(), tolerance=tolerance)
    conclude(solving.solve(load(scenario, flags.overrides()), settings), scenario, as_json)
