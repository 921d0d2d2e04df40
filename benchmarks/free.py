"""Free mode: the default under faults and propagation, and `margin` against theory."""

import math
from collections.abc import Iterator

import numpy as np

from common import shadowprice, simulate, sources, table
from shadowprice import api

EXAMPLES = ("backbone", "bidding", "ofdm", "end-to-end", "spectrum", "interference-five")
FAULTS = {"faults": {"loss": 0.2, "delay": 5, "jitter": 20}}


def row(name: str, scenario: api.Scenario, **settings: object) -> tuple[str, ...]:
    result = simulate(scenario, mode="free", **settings)
    optimum = api.solve(scenario, tolerance=1e-9).allocation
    rates = np.append(optimum["rate"], optimum.get("source_rate", []))
    near = np.all(np.abs(result.trace("rate") - rates) <= 0.01 * rates, axis=1)
    seconds = 0.01 * (np.flatnonzero(~near)[-1] + 1)
    round_trip = result.dynamics.round_trip - 0.01
    within = f"{seconds:.2f} s", f"{seconds / round_trip:.0f} of {1000 * round_trip:.0f} ms"
    return name, result.stability, f"{result.last.gap:.0e}", *within


def margins() -> Iterator[tuple[object, ...]]:
    for m in (1, 3, 5, 9):
        delay, bound = 5 * (m - 1), 2 * math.sin(math.pi / (4 * m - 2)) / 25
        flags = ("--method", "paper", "--delay", delay, "--of", "step", "--between", 0.001, 0.2)
        found = shadowprice("margin", "one-link", *flags)
        yield f"{delay} ms", m, f"{bound:.4g}", found["stable"], found["unstable"]


def main() -> None:
    rows = [row(f"`{name}`", api.load(name, FAULTS), stagger=True) for name in EXAMPLES]
    geant = sources("topozoo/Geant2012", 150)
    geant["links"]["latency"] = "distance"
    rows.append(row("Geant2012, by distance", api.build("backbone", **geant), duration=5))
    headings = (
        "Scenario",
        "Stability",
        "Last gap",
        "All rates within 1%",
        "In longest round trips",
    )
    table("free", headings, rows)
    table("margin", ("Delay", "m", "Levin and May", "Stable", "Unstable"), margins())


if __name__ == "__main__":
    main()
