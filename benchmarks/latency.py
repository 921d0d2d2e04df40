"""How long six users take on the embedded broker: one round, and the whole command."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable

from common import shadowprice, table

REPEATS, ROUNDS = 7, 500


def median_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def round_ms(*flags: str) -> float:
    job = ("--users", 6, "--rounds", ROUNDS, "--certify-every", 1)
    return shadowprice("stress", *job, *flags)["round_median_ms"]


def main() -> None:
    slow, fast = round_ms("--client", "aiomqtt"), round_ms("--client", "gmqtt")
    imports = [sys.executable, "-c", "import numpy, scipy.special, pydantic, typer"]
    floor = median_seconds(lambda: subprocess.run(imports, check=True))
    command = median_seconds(lambda: shadowprice("run", "bidding"))
    table(
        "latency",
        ("", "Median", "Ratio"),
        [
            (
                "A certified round, with aiomqtt",
                f"{slow:.1f} ms",
                f"{slow / fast:.1f} times gmqtt's",
            ),
            (
                "`shadowprice run bidding`",
                f"{command:.2f} s",
                f"{command / floor:.1f} times importing its libraries",
            ),
        ],
    )


if __name__ == "__main__":
    main()
