"""What ten times the size costs."""

import tempfile
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

from common import peak_of, shadowprice, solving_seconds, table
from shadowprice.emulator.loading import generate

SIZES = (10_000, 100_000, 1_000_000)


def solving(protocol: str, method: str, users: int) -> float:
    return solving_seconds(generate(protocol, users, {}), method, turns=3)


def running(protocol: str, users: int) -> float:
    flags = ("--protocol", protocol, "--users", users, "--cohort", 5000, "--log-level", "none")
    return shadowprice("stress", *flags)["seconds"]


def row(label: str, seconds: Callable[[int], float]) -> list[str]:
    times = list(map(seconds, SIZES))
    worst = max(later / earlier for earlier, later in pairwise(times))
    return [label, *(f"{time:.3g}" for time in times), f"{worst:.1f}"]


def megabytes(slots: int) -> float:
    flags = ("--set", f"time.slots={slots}", "--set", "users.count=20", "--cohort", 20)
    with tempfile.TemporaryDirectory() as scratch:
        return peak_of("run", "tracking", *flags, "--broker", "sim", "--out", Path(scratch))[1]


def main() -> None:
    rows = [row(f"`solve`, `{p}`", partial(solving, p, "default")) for p in ("bidding", "spectrum")]
    rows.append(row("`solve --method barrier`", partial(solving, "spectrum", "barrier")))
    rows += [row(f"`run`, `{p}`", partial(running, p)) for p in ("bidding", "spectrum")]
    table("growth", ("Seconds for", *(f"{users:,}" for users in SIZES), "Worst tenfold"), rows)
    table(
        "slots", ("Slots", "Peak MB"), ((f"{n:,}", f"{megabytes(n):.0f}") for n in (2000, 20_000))
    )


if __name__ == "__main__":
    main()
