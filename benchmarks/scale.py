"""Large runs: many connections, many agents, and a million users in cohorts."""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import tomli_w

from common import mosquitto, shadowprice, sources, table
from shadowprice.emulator.stress import peak_memory

GEANT = "topozoo/Geant2012"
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
        assert all(rates)
    figures = (
        f"{np.median(trading):.2f}",
        f"{np.median(command):.1f}",
        f"{(peak[0] - own) / 1e6:,.0f}",
    )
    return label, result["status"], result["rounds"], *figures, result["resends"]


def bidders(folder: Path, users: int) -> Path:
    folder.mkdir()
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
        network = Path(scratch, "sources.toml")
        network.write_text(tomli_w.dumps({"protocol": "backbone", **sources(GEANT, 100_000)}))
        for label, scenario in (
            ("100,000 users in cohorts", bidders(Path(scratch, "tenth"), 100_000)),
            ("1,000,000 users in cohorts", bidders(Path(scratch, "whole"), 1_000_000)),
            ("100,000 sources on Geant2012, in cohorts", network),
        ):
            rows.append(measure(label, "run", scenario, "--cohort", 10_000, repeats=3))
    table("scale", HEADINGS, rows)


if __name__ == "__main__":
    main()
