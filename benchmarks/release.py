"""Default runs against those of another installation, such as the last release.

usage: release.py PATH-OF-ITS-SHADOWPRICE-COMMAND
"""

import statistics
import sys
from pathlib import Path

from common import COMMAND, shadowprice, table

REPEATS = 3
JOBS = (
    "stress --users 1000 --rounds 20 --protocol backbone --broker sim --certify-every 1",
    "run bidding-crowd --set users.count=2000",
)


def row(job: str, other: str) -> tuple[str, ...]:
    turns = [
        [shadowprice(*job.split(), command=command)["seconds"] for command in ([other], COMMAND)]
        for _ in range(REPEATS)
    ]
    theirs, ours = map(statistics.median, zip(*turns, strict=True))
    return f"`{job}`", f"{theirs:.2f}", f"{ours:.2f}", f"{theirs / ours:.1f}"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    other = str(Path(sys.argv[1]).absolute())
    headings = ("Command", "Theirs, s", "Ours, s", "Times as fast")
    table("release", headings, (row(job, other) for job in JOBS))
