"""Steps of the solvers of `spectrum`, tracking of fading channels, and scheduling with memory."""

import tempfile
from pathlib import Path

import numpy as np

from common import table
from shadowprice import api

PAPERS_GAP = 1e-3 / 1100
"""Their gap of 1e-3 is absolute, and the weights of their 200 users add up to about 1,100."""


def steps() -> None:
    draws = [api.load("spectrum", {"seed": seed}) for seed in range(20)]
    rows = []
    for method in ("default", "barrier", "barrier-as-printed", "water-filling"):
        counts = [api.solve(scenario, method=method).rounds for scenario in draws]
        rows.append((method, min(counts), f"{np.median(counts):g}", max(counts)))
    table("steps", ("Steps for 200 users", "Least", "Median", "Most"), rows)


def tracking() -> None:
    scenario, rows = api.load("tracking"), []
    with tempfile.TemporaryDirectory() as scratch:
        prices = api.run(scenario, cohort=20, tolerance=PAPERS_GAP, out=Path(scratch))
    barrier = api.solve(scenario, method="barrier", tolerance=PAPERS_GAP)
    for name, result in (("prices, over the broker", prices), ("warm barrier", barrier)):
        assert result.status == "converged" and result.time
        counts = {int(rounds): slots for rounds, slots in result.time["slots_by_rounds"].items()}
        quick = sum(slots for rounds, slots in counts.items() if rounds < 15) / result.time["slots"]
        rows.append((name, result.time["median_rounds"], max(counts), f"{quick:.1%}"))
    table("tracking", ("Tracking", "Median steps a slot", "Most", "Slots under 15"), rows)


def memory() -> None:
    rows = []
    for method in ("default", "proportional-fair", "equal"):
        result = api.solve(api.load("memory"), method=method)
        assert result.time
        utility, fairness = result.time["mean_objective"], result.time["jain_index"]
        total = result.time["mean_rate"].sum()
        rows.append(
            (
                method,
                f"{utility:,.0f}",
                f"{result.objective:,.0f}",
                f"{total:.3f}",
                f"{fairness:.3f}",
            )
        )
    table(
        "schedulers",
        ("Scheduler", "Mean utility", "In the last slot", "Total rate", "Jain's index"),
        rows,
    )


if __name__ == "__main__":
    for measure in (steps, tracking, memory):
        measure()
