"""Large runs: many connections, many agents, and a million users in cohorts.

usage: scale.py [TOPOLOGY]

With a topology file, such as the Topology Zoo's Geant2012.graphml, it also routes 100,000 sources.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from common import mosquitto, shadowprice, sources, table

from shadowprice.emulator.stress import peak_memory

HEADINGS = ("Run", "Status", "Rounds", "Trading, s", "Command, s", "Peak MB", "Resends")


def measure(label: str, *arguments: object, repeats: int = 1) -> tuple[object, ...]:
    own, trading, command = psutil.Process().memory_info().rss, [], []
    with peak_memory() as peak:
        for _ in range(repeats):
            began = time.perf_counter()
            result = shadowprice(*arguments)
            command.append(time.perf_counter() - began)
            trading.append(result["seconds"])
    if "allocation" in result:
        rates = result["allocation"].get("source_rate") or result["allocation"]["rate"]
        label += f" ({np.count_nonzero(rates):,} rates in the result)"
    figures = (
        f"{np.median(trading):.2f}",
        f"{np.median(command):.1f}",
        f"{(peak[0] - own) / 1e6:,.0f}",
    )
    return label, result["status"], result["rounds"], *figures, result["resends"]


def bidders(folder: Path, users: int) -> Path:
    gain = np.random.default_rng(0).uniform(5, 100, users)
    np.savetxt(folder / "gains.csv", gain, "%.9g", header="gain", comments="")
    scenario = folder / "bidders.toml"
    scenario.write_text(
        f'protocol = "bidding"\ncell.power = {users}\n'
        'users.gain = { file = "gains.csv", column = "gain" }\n'
    )
    return scenario


def main() -> None:
    rows = []
    with mosquitto() as port:
        stress = ("stress", "--broker", f"mqtt://127.0.0.1:{port}", "--hosts", 1, "--users")
        rows.append(
            measure("5,000 users, a connection each", *stress, 5000, "--connections", "each")
        )
        rows.append(measure("100,000 users, an agent each", *stress, 100_000, "--connections", 4))
    with tempfile.TemporaryDirectory() as scratch:
        for users in (100_000, 1_000_000):
            scenario = bidders(Path(scratch), users)
            rows.append(
                measure(
                    f"{users:,} users in cohorts", "run", scenario, "--cohort", 10_000, repeats=5
                )
            )
        for topology in sys.argv[1:]:
            scenario = sources(Path(scratch), Path(topology).resolve(), 100_000)
            rows.append(
                measure(
                    "100,000 sources in cohorts", "run", scenario, "--cohort", 10_000, repeats=5
                )
            )
    table(HEADINGS, rows)


if __name__ == "__main__":
    main()
