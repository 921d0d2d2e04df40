"""Rounds to a gap of 1e-4, for the default and the paper's method.

usage: rounds.py [TOPOLOGY...]

It runs the bundled examples, and 150 sources between random nodes of each topology file.
"""

import sys
import tempfile
from pathlib import Path

from common import shadowprice, sources, table

EXAMPLES = {
    "bidding": True,
    "bidding-crowd": True,
    "backbone": True,
    "ofdm": False,
    "end-to-end": False,
}


def rounds(scenario: object, method: str) -> str:
    flags = ("--broker", "sim", "--cohort", 1 if "bidding" in str(scenario) else 1000)
    result = shadowprice("run", scenario, "--method", method, *flags, "--max-rounds", 2000)
    short = f", stopped at {result['gap']:.0e}" if result["status"] != "converged" else ""
    return f"{result['rounds']:,}{short}"


def main() -> None:
    rows = [
        (f"`{name}`", rounds(name, "default"), rounds(name, "paper") if has_paper else "")
        for name, has_paper in EXAMPLES.items()
    ]
    for topology in map(Path, sys.argv[1:]):
        with tempfile.TemporaryDirectory() as scratch:
            scenario = sources(Path(scratch), topology.resolve(), 150)
            rows.append((topology.name, rounds(scenario, "default"), rounds(scenario, "paper")))
    table(("Scenario", "default", "paper"), rows)


if __name__ == "__main__":
    main()
