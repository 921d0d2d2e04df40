"""The solvers of `stdma` on the paper's random networks."""

import numpy as np

from common import table
from shadowprice import api

DRAWS = 20


def network(links: int, seed: int, whole: bool) -> api.Scenario:
    return api.load("stdma", {"users.count": links, "seed": seed, "frame.integer": whole})


def main() -> None:
    rows = []
    for links, whole in ((n, whole) for n in (18, 29, 32) for whole in (False, True)):
        draws = [network(links, seed, whole) for seed in range(DRAWS)]
        default, paper, heuristic = (
            [api.solve(scenario, method=method) for scenario in draws]
            for method in ("default", "paper", "heuristic")
        )
        assert {result.status for result in default + paper} == {"converged"}
        best, rough = (np.array([r.objective for r in results]) for results in (default, heuristic))
        times = (
            f"{np.mean([r.seconds for r in results]):.3f}"
            for results in (default, paper, heuristic)
        )
        kind = "whole" if whole else "fractional"
        rows.append((links, kind, f"{best.mean():.1f}", *times, f"{np.mean(rough / best - 1):.1%}"))
    table(
        "stdma",
        ("Links", "Slots", "Length", "default, s", "paper, s", "heuristic, s", "Its penalty"),
        rows,
    )

    rows = []
    for links, whole in ((100, False), (100, True), (150, False)):
        results = [api.solve(network(links, seed, whole), timeout=60) for seed in range(3)]
        gap, seconds = max(r.gap or 0 for r in results), max(r.seconds for r in results)
        rows.append((links, "whole" if whole else "fractional", f"{gap:.0e}", f"{seconds:.1f}"))
    table("large stdma", ("Links", "Slots", "Worst gap", "Longest, s"), rows)


if __name__ == "__main__":
    main()
