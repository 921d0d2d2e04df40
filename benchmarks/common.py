"""What the benchmarks share: the command, a private Mosquitto, and Markdown tables."""

import json
import os
import resource
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import topohub

from shadowprice import api
from shadowprice.experiments.trial import Trial

COMMAND = [sys.executable, "-m", "shadowprice.cli"]


def shadowprice(*arguments: object, command: Sequence[str] = COMMAND) -> dict[str, Any]:
    """Run the command in a scratch folder, and return its JSON."""
    with tempfile.TemporaryDirectory() as scratch:
        call = [*command, *map(str, arguments), "--json"]
        # Another installation must not import this one.
        env = None if command is COMMAND else os.environ | {"PYTHONPATH": ""}
        done = subprocess.run(
            call, cwd=scratch, env=env, capture_output=True, text=True, check=False
        )
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return json.loads(done.stdout)


@contextmanager
def mosquitto() -> Iterator[int]:
    """Start Mosquitto on a free port of 127.0.0.1, and give the port."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "mosquitto.conf")
        config.write_text(
            f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
            "max_queued_messages 1000000\nconnection_messages false\n"
        )
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        with subprocess.Popen([program, "-c", config], stderr=subprocess.PIPE, text=True) as broker:
            try:
                next(line for line in broker.stderr or () if "running" in line)
                yield port
            finally:
                broker.kill()


def sources(network: str, count: int) -> dict[str, Any]:
    """The tables for sources between random pairs of nodes, in a network of TopoHub."""
    nodes = np.array([node["name"] for node in topohub.get(network)["nodes"]])
    random = np.random.default_rng(0)
    start = random.integers(len(nodes), size=count)
    end = (start + random.integers(1, len(nodes), size=count)) % len(nodes)
    ends = {"from": nodes[start].tolist(), "to": nodes[end].tolist()}
    return {
        "links": {"topohub": network, "default_capacity": 1000},
        "sources": ends | {"weight": {"uniform": [1, 10]}},
    }


def simulate(scenario: api.Scenario, **settings: Any) -> api.Result:
    return Trial.simulated(scenario, **settings).carry_out()


def solving_seconds(scenario: api.Scenario, method: str, turns: int = 1) -> float:
    results = [api.solve(scenario, method=method) for _ in range(turns)]
    assert all(result.status == "converged" for result in results)
    return min(result.seconds for result in results)


def peak_of(*arguments: object) -> tuple[float, float]:
    """The command's seconds, and its peak megabytes, sampled every 10 ms."""
    began, peak = time.monotonic(), 0
    process = psutil.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    assert process.returncode == 0
    return time.monotonic() - began, peak / 1e6


def table(name: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Its name says where it goes in docs/benchmarks.md."""
    print(f"\n<!-- {name} -->\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
