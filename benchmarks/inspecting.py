"""The memory that reading a long log takes, and the size of a large run's report."""

import tempfile
from pathlib import Path

from common import peak_of, shadowprice, table


def measured(*arguments: object) -> tuple[str, str]:
    seconds, megabytes = peak_of(*arguments)
    return f"{seconds:.1f}", f"{megabytes:.0f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        long, large, rows = Path(scratch, "long"), Path(scratch, "large"), []
        flags = ("--users", 1000, "--rounds", 1000, "--broker", "sim", "--log-level", "all")
        messages = shadowprice("stress", *flags, "--out", long)["messages"]
        for query in ("--agent user-7", "--role user --rounds 500..600 --json", "--stats"):
            rows.append((f"`log {query}`", *measured("log", long, *query.split())))
        rows += [(f"`{command}`", *measured(command, long)) for command in ("replay", "report")]
        table("log", (f"On {messages:,} messages", "Seconds", "Peak MB"), rows)

        shadowprice("stress", "--users", 100_000, "--cohort", 100, "--out", large)
        measured("report", large)
        size = (large / "report.html").stat().st_size / 1e6
        table("report", ("Users", "Report, MB"), [("100,000", f"{size:.1f}")])


if __name__ == "__main__":
    main()
