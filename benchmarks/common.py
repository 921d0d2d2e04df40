"""What the benchmarks share: the command, a private Mosquitto, and Markdown tables."""

import json
import resource
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from shadowprice.model.files.request import Dialect
from shadowprice.model.files.topology import read_topology

COMMAND = [sys.executable, "-m", "shadowprice.cli"]


def shadowprice(*arguments: object) -> dict[str, Any]:
    """Run the command in a scratch folder, and return its JSON."""
    with tempfile.TemporaryDirectory() as scratch:
        call = [*COMMAND, *map(str, arguments), "--json"]
        done = subprocess.run(call, cwd=scratch, capture_output=True, text=True, check=False)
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


def sources(folder: Path, topology: Path, count: int) -> Path:
    """A scenario with sources between random pairs of the topology's nodes."""
    nodes = sorted({e.tail for e in read_topology(topology, Dialect(), None, print).edges})
    random = np.random.default_rng(0)
    start = random.integers(len(nodes), size=count)
    end = (start + random.integers(1, len(nodes), size=count)) % len(nodes)
    pairs = "".join(f'"{nodes[a]}","{nodes[b]}"\n' for a, b in zip(start, end, strict=True))
    (folder / "pairs.csv").write_text(f"from,to\n{pairs}", "utf-8")
    scenario = folder / "sources.toml"
    scenario.write_text(
        f"protocol = 'backbone'\nlinks = {{ file = '{topology}', default_capacity = 1000 }}\n"
        "[sources]\nweight = { uniform = [1, 10] }\n"
        + "".join(f"{key} = {{ file = 'pairs.csv', column = '{key}' }}\n" for key in ("from", "to"))
    )
    return scenario


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
