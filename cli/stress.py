"""`shadowprice stress`."""

import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

from ..broker import stalls
from ..broker.transport import BrokerError
from ..common.errors import InputError, quote
from ..emulator.host import AgentError
from ..emulator.loading import generate
from ..emulator.runner import Run
from ..emulator.settings import RunSettings
from ..emulator.stress import measures, peak_memory
from .live import execute
from .run_flags import RunFlags, with_run_flags
from .summary import EXIT_CODES, complain

_COLUMNS = {
    "users": ("users", ",d"),
    "status": ("status", "s"),
    "gap": ("gap", ".1e"),
    "rounds": ("rounds", ",d"),
    "replies_per_second": ("replies/s", ",.0f"),
    "round_median_ms": ("round, median ms", ",.1f"),
    "round_p99_ms": ("round, p99 ms", ",.1f"),
    "messages": ("messages", ",d"),
    "bytes": ("bytes", ",d"),
    "resends": ("resends", ",d"),
    "peak_memory_mb": ("peak memory, MB", ",.0f"),
}


@with_run_flags(without=("step", "allow", "oracle", "external"))
def stress(
    flags: RunFlags,
    users: Annotated[
        str,
        typer.Option(metavar="N[,N...]", help="How many users or sources. A list makes a table."),
    ] = "1000",
    protocol: Annotated[str, typer.Option(metavar="NAME", help="The protocol.")] = "bidding",
    rounds: Annotated[
        int | None,
        typer.Option(
            metavar="R", min=1, help="Run exactly this many rounds, and certify the last."
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one flat JSON object for each size.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the run folder, or one for each size.")
    ] = None,
) -> None:
    """Generate many users, run them, and report throughput, latency and memory."""
    given = flags.settings() | {"out": out, "cohort": 1 if flags.cohort is None else flags.cohort}
    if rounds is not None:
        if flags.max_rounds is not None:
            raise InputError("give either --rounds or --max-rounds")
        every = flags.certify_every or (None if flags.mode == "async" else rounds)
        given |= {"min_rounds": rounds, "max_rounds": rounds, "certify_every": every}
    if not re.fullmatch(r"[1-9]\d{0,17}(,[1-9]\d{0,17})*", sizes := re.sub(r"[ _]", "", users)):
        raise InputError(f"--users: expected a number or a list like 100,1000, not {quote(users)}")
    counts, rows, limit = [*dict.fromkeys(map(int, sizes.split(",")))], [], None
    try:
        for row in _measure(protocol, counts, flags.overrides(), given):
            rows.append(row)
            if as_json:
                print(json.dumps(row), flush=True)
            if row["status"] in ("stopped", "infeasible") and row["rounds"] != rounds:
                limit = f"At {row['users']:,} users, the run is {row['status']}: {row['reason']}."
                break
    except (AgentError, BrokerError, InputError):
        if rows and not as_json:
            _tabulate(rows, "The next size fails.")
        raise
    if not as_json:
        _tabulate(rows, limit or _where_scaling_ends(rows))
    raise typer.Exit(EXIT_CODES[rows[-1]["status"]] if limit else 0)


def _measure(
    protocol: str, sizes: list[int], overrides: dict[str, Any], given: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    for size in sizes:
        with tempfile.TemporaryDirectory() as scratch, peak_memory() as peak:
            out = Path(given["out"] or scratch) / (str(size) if len(sizes) > 1 else "")
            settings = RunSettings.of(**given | {"out": out})
            scenario = generate(protocol, size, overrides)
            run = Run(scenario, settings)
            result = execute(run)
        if stalls.ADVICE in result.notes and size == sizes[0]:
            complain(stalls.ADVICE, "note")
        yield measures(scenario, run, result, peak[0])


def _where_scaling_ends(rows: list[dict[str, Any]]) -> str:
    if len(rows) < 2:
        return ""
    best = max(rows, key=lambda row: row["replies_per_second"])
    peak = f"Throughput peaks at {best['users']:,} users"
    for row in (row for row in rows if row["users"] > best["users"]):
        if row["replies_per_second"] < best["replies_per_second"] / 2:
            return f"{peak}. Scaling ends at {row['users']:,}, where it is below half of that."
    return f"{peak}, and stays above half of that up to the largest size."


def _tabulate(rows: list[dict[str, Any]], remark: str) -> None:
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(style="dim", no_wrap=True)
    for _ in rows:
        table.add_column(justify="right", overflow="fold")
    for key, (label, style) in _COLUMNS.items():
        table.add_row(label, *("-" if r[key] is None else format(r[key], style) for r in rows))
    Console().print(table)
    if remark:
        print(f"\n{remark}")
