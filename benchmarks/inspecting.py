"""The memory that reading a long log takes, and the size of a large run's report."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

from common import COMMAND, shadowprice, table


def measured(*arguments: object) -> tuple[str, str]:
    """The command's seconds and peak megabytes."""
    began = time.monotonic()
    process = subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{time.monotonic() - began:.1f}", f"{usage.ru_maxrss / 1e3:.0f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        long, large, rows = Path(scratch, "long"), Path(scratch, "large"), []
        flags = ("--users", 1000, "--rounds", 1000, "--broker", "sim", "--log-level", "all")
        messages = shadowprice("stress", *flags, "--out", long)["messages"]
        for query in ("--agent user-7", "--role user --rounds 500..600 --json", "--stats"):
            rows.append((f"`log {query}`", *measured("log", long, *query.split())))
        rows += [(f"`{command}`", *measured(command, long)) for command in ("replay", "report")]
        table((f"On {messages:,} messages", "Seconds", "Peak MB"), rows)

        shadowprice("stress", "--users", 100_000, "--cohort", 100, "--out", large)
        measured("report", large)
        size = (large / "report.html").stat().st_size / 1e6
        print(f"\nThe report of 100,000 users takes {size:.1f} MB.")


if __name__ == "__main__":
    main()
