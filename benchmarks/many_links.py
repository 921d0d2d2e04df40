"""`solve` and `run` on random networks: ten links a route, and half as many flows as links.

usage: many_links.py [solve] [run] [cvxpy]
"""

import sys
import time
from typing import Any

from common import simulate, table
from shadowprice import api

CVXPY_SECONDS = 300


def network(links: int) -> api.Scenario:
    drawn = {"count": links, "capacity": {"uniform": [0.1, 1]}}
    return api.build("backbone", links=drawn, sources={"random_routes": 10})


def timed(scenario: api.Scenario, **settings: Any) -> tuple[api.Result, float]:
    """With its processor seconds."""
    began = time.process_time()
    return api.solve(scenario, tolerance=1e-4, **settings), time.process_time() - began


def solve() -> None:
    rows = []
    for links in (20_000, 200_000, 2_000_000):
        result, seconds = timed(network(links))
        assert result.status == "converged"
        rows.append((f"{links:,}", result.rounds, f"{seconds:.2f}"))
    table("many links, solve", ("Links", "Steps", "Seconds"), rows)


def run() -> None:
    result = simulate(network(20_000), cohort=1000)
    assert result.status == "converged"
    closed = int(result.history["round"][result.history["gap"] <= 1e-4][0])
    row = ("20,000", closed, result.rounds, f"{result.messages:,}")
    table("many links, run", ("Links", "Rounds to the gap", "Rounds in all", "Messages"), [row])


def cvxpy() -> None:
    """The size doubles until CVXPY runs out of time."""
    rows, links = [], 1250
    timed(network(100), method="cvxpy")  # So that no row pays for the imports.
    while True:
        scenario = network(links)
        result, theirs = timed(scenario, method="cvxpy", timeout=CVXPY_SECONDS)
        if result.status != "converged" or theirs > CVXPY_SECONDS:
            break
        ours = timed(scenario)[1]
        rows.append((f"{links:,}", f"{ours:.3f}", f"{theirs:.1f}", f"{theirs / ours:,.0f}"))
        links *= 2
    table("many links, cvxpy", ("Links", "default, s", "cvxpy, s", "Ratio"), rows)


if __name__ == "__main__":
    timed(network(1000))  # So that no row pays for the imports.
    for part in (solve, run, cvxpy):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
