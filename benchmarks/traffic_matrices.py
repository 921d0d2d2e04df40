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


def main() -> None:
    if "SHADOWPRICE_DATA" not in os.environ:
        print(__doc__, file=sys.stderr)
        return
    rows = []
    for name, (links, demands, routes) in networks(Path(os.environ["SHADOWPRICE_DATA"])).items():
        series = simulate(most_traffic(links, {"file": demands}, routes, time={}), **RUN)
        assert series.status == "converged" and series.time
        warm = [int(n) for n, slots in series.time["slots_by_rounds"].items() for _ in range(slots)]
        cold = []
        for matrix in range(1, len(warm) + 1):
            result = simulate(
                most_traffic(links, {"file": demands, "matrix": matrix}, routes), **RUN
            )
            assert result.status == "converged"
            cold.append(result.rounds)
        rounds = (f"{np.median(each):g}; {max(each)}" for each in (cold, warm))
        rows.append((name, len(warm), f"{series.time['carried']:.1%}", *rounds))
    headings = ("Network", "Matrices", "Demand carried", "From a cold start", "Carried over")
    table("traffic matrices", headings, rows)


if __name__ == "__main__":
    main()
