"""Large runs: many connections, many agents, and ten million users in cohorts.

usage: scale.py [DIVISOR]       which makes every run that many times smaller
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
import tomli_w

from common import COMMAND, mosquitto, sources, table
from shadowprice.emulator.stress import peak_memory

GEANT = "topozoo/Geant2012"
HEADINGS = ("Run", "Status", "Rounds", "Trading, s", "Command, s", "Peak MB", "Resends")


def measure(label: str, *arguments: object) -> tuple[object, ...]:
    own = psutil.Process().memory_info().rss
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run")
        with peak_memory() as peak:
            began = time.perf_counter()
            call = [*COMMAND, *map(str, arguments), "--out", folder]
            subprocess.run(call, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
            seconds = time.perf_counter() - began
        result = json.loads((folder / "result.json").read_text())
        rates = result["allocation"].get("source_rate") or result["allocation"]["rate"]
        rates = np.load(folder / rates["file"]) if isinstance(rates, dict) else np.array(rates)
    assert np.isfinite(rates).all()
    assert not result["recoveries"]
    figures = f"{result['seconds']:.2f}", f"{seconds:.1f}", f"{(peak[0] - own) / 1e6:,.0f}"
    return label.format(len(rates)), result["status"], result["rounds"], *figures, result["resends"]


def bidders(folder: Path, users: int) -> Path:
    np.save(folder / "gains.npy", np.random.default_rng(0).uniform(5, 100, users))
    scenario = folder / "bidders.toml"
    scenario.write_text(
        f'protocol = "bidding"\ncell.power = {users}\nusers.gain.file = "gains.npy"\n'
    )
    return scenario


def rows(divisor: int) -> Iterator[tuple[object, ...]]:
    crowd = ("run", "bidding-crowd", "--set", f"users.count={20_000 // divisor}")
    yield measure("`bidding-crowd`, {:,} users", *crowd)
    yield measure("`bidding-crowd`, {:,} users, `--cohort 1`", *crowd, "--cohort", 1)
    with mosquitto() as port:
        stress = ("stress", "--broker", f"mqtt://127.0.0.1:{port}", "--hosts", 1, "--users")
        each = ("--connections", "each")
        yield measure("{:,} users, a connection each", *stress, 15_000 // divisor, *each)
        yield measure("{:,} users, an agent each", *stress, 100_000 // divisor, "--connections", 4)
    with tempfile.TemporaryDirectory() as scratch:
        for users in (100_000, 1_000_000, 10_000_000):
            yield measure("{:,} users", "run", bidders(Path(scratch), users // divisor))
        network = Path(scratch, "sources.toml")
        content = {"protocol": "backbone", **sources(GEANT, 100_000 // divisor)}
        network.write_text(tomli_w.dumps(content))
        yield measure("{:,} sources on Geant2012", "run", network)


if __name__ == "__main__":
    table("scale", HEADINGS, rows(int(sys.argv[1]) if sys.argv[1:] else 1))
