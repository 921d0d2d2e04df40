"""The rounds that carrying the most traffic takes, over published series of traffic matrices.

SHADOWPRICE_DATA names a folder with the files of FIGRET and Teal that docs/multipath.md lists.
"""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from common import simulate, table
from shadowprice import api

RUN = {"cohort": 1000, "tolerance": 1e-3}
MATRICES = 36


def networks(data: Path) -> dict[str, tuple[Path, Path, dict[str, Any]]]:
    return {
        "GEANT": (
            data / "figret_GEANT.json",
            data / "figret_GEANT_demands.hist",
            {"path_file": data / "figret_GEANT_tunnels.txt"},
        ),
        "B4": (data / "teal_B4.json", data / "teal_B4_demands.txt", {"paths": 4}),
    }


def most_traffic(links: Path, demands: dict[str, Any], routes: Any, **more: Any) -> api.Scenario:
    sources = {"demands": demands, "max_rate": "demand", "utility": "linear", **routes}
    return api.build("backbone", links={"file": links}, sources=sources, **more)


def row(name: str, links: Path, demands: Path, routes: Any) -> tuple[object, ...]:
    matrices = len(demands.read_text().splitlines())
    cold = []
    for matrix in np.linspace(1, matrices, MATRICES).round().astype(int).tolist():
        result = simulate(most_traffic(links, {"file": demands, "matrix": matrix}, routes), **RUN)
        assert result.status == "converged"
        cold.append(result.rounds)
    series = simulate(
        most_traffic(links, {"file": demands}, routes, time={"slots": MATRICES}), **RUN
    )
    assert series.status == "converged" and series.time
    warm = [int(n) for n, slots in series.time["slots_by_rounds"].items() for _ in range(slots)]
    rounds = (f"{np.median(each):g}; {max(each)}" for each in (cold, warm))
    return name, *rounds, f"{series.time['carried']:.1%}"


def main() -> None:
    if "SHADOWPRICE_DATA" not in os.environ:
        print(__doc__, file=sys.stderr)
        return
    files = networks(Path(os.environ["SHADOWPRICE_DATA"]))
    headings = ("Network", "From a cold start", "Carried over", "Demand carried")
    table("traffic matrices", headings, (row(name, *files[name]) for name in files))


if __name__ == "__main__":
    main()
