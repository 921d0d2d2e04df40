"""Yang and Jordan's methods against `cell-solve`: 10 users on 500 subcarriers, and 60 on 3,000.

usage: video.py [draws] [cell]
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from common import shadowprice, simulate, table
from shadowprice import api

DRAWS = 20
POWERS = (0.2, 0.5, 1, 5, 10, 15)
METHODS = ("cell-solve", "paper", "hs", "hss")
ALL_OF_TYPE_1 = {"users.count": 10, "users.weight": 1, "users.inflection": 5}


def measure(power: float, method: str, seed: int) -> list[float | None]:
    scenario = api.load("video", {**ALL_OF_TYPE_1, "cell.power": power, "seed": seed})
    result = simulate(scenario, method=method)
    return [result.objective, result.gap, result.rounds, result.messages]


def draws() -> None:
    with ProcessPoolExecutor() as pool:
        runs = zip(*product(POWERS, METHODS, range(DRAWS)), strict=True)
        measured = np.array(list(pool.map(measure, *runs))).reshape(
            len(POWERS), len(METHODS), -1, 4
        )
    rows = []
    for power, by_method in zip(POWERS, measured, strict=True):
        means = by_method.mean(axis=1)
        cells = [
            f"{utility:.3f} / {rounds:.0f} / {sent:,.0f}" for utility, _, rounds, sent in means
        ]
        beaten = np.any(by_method[1:, :, 0] > by_method[0, :, 0] * (1 + 1e-6), axis=0).sum()
        rows.append((power, *cells, f"{means[0, 1]:.1e}", beaten))
    table("video", ("Power", *METHODS, "The first's gap", "Draws in which it loses"), rows)


def cell() -> None:
    rows = []
    for method in METHODS:
        began = time.monotonic()
        result = shadowprice("run", "video-cell", "--method", method)
        figures = (f"{result['objective']:.3f}", f"{result['gap']:.1e}", result["rounds"])
        rows.append((method, *figures, f"{time.monotonic() - began:.1f}"))
    table("video cell", ("60 users", "Utility", "Gap", "Rounds", "Whole command, s"), rows)


if __name__ == "__main__":
    for part in (draws, cell):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
