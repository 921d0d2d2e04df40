"""Rounds to a gap of 1e-4, for the default and the paper's method."""

from typing import Any

from common import simulate, sources, table
from shadowprice import api

EXAMPLES = ("bidding", "bidding-crowd", "backbone", "uplink", "downlink", "video", "spectrum")
NETWORKS = ("topozoo/Geant2012", "topozoo/Rediris", "sndlib/abilene", "sndlib/germany50")


def rounds(scenario: api.Scenario, method: str, **settings: Any) -> str:
    result = simulate(scenario, method=method, max_rounds=2000, **settings)
    short = f", {result.status} at {result.gap:.0e}" if result.status != "converged" else ""
    return f"{result.rounds:,}{short}"


def main() -> None:
    scenarios = {f"`{name}`": api.load(name) for name in (*EXAMPLES, "interference-five", "stdma")}
    scenarios |= {name: api.build("backbone", **sources(name, 150)) for name in NETWORKS}
    rows = []
    for name, scenario in scenarios.items():
        cohort = 1 if scenario.protocol == "bidding" else 1000
        rows.append((name, *(rounds(scenario, m, cohort=cohort) for m in ("default", "paper"))))
    table("rounds", ("Scenario", "default", "paper"), rows)


if __name__ == "__main__":
    main()
