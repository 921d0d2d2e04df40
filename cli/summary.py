"""What a command prints when it is done, and the code that it exits with."""

import sys
from collections.abc import Iterator
from typing import Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..emulator.result import Result
from ..model.errors import enumerate_some
from ..model.text import printable

_EXIT_CODES = {"converged": 0, "settled": 0, "stopped": 3, "infeasible": 4}
_MOST_ROWS = 5


def complain(text: str, label: str = "error") -> None:
    print(f"{label}: {printable(text)}", file=sys.stderr)


def conclude(result: Result, source: str, as_json: bool) -> None:
    for note in result.notes:
        complain(note, "note")
    if as_json:
        print(result.to_json())
    if result.status == "infeasible":
        complain(f"{source}: {result.reason}", "infeasible")
    elif not as_json:
        _summarise(result)
    elif result.status == "stopped":
        complain(result.reason, "stopped")
    raise typer.Exit(_EXIT_CODES[result.status])


def _summarise(result: Result) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    colour = "bold yellow" if result.status == "stopped" else "bold green"
    console.print(Text.assemble((result.status, colour), f": {printable(result.reason)}"))
    for label, text in _facts(result):
        console.print(Text.assemble((f"{label:<10}", "dim"), printable(text)))
    scarce = sorted(result.resources, key=lambda r: -r["price"] * r["supply"])[:_MOST_ROWS]
    if scarce:
        console.print()
        console.print(
            _resource_table(scarce, sum(r["price"] * r["supply"] for r in result.resources))
        )
    if result.folder is not None:
        console.print(f"\nRun folder: {printable(str(result.folder))}")


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    if result.objective is None:
        yield "result", "no feasible allocation was reached"
    else:
        gap = "unknown" if result.gap is None else f"{result.gap:.2e}"
        yield "gap", f"{gap}  (objective {result.objective:.8g}, bound {result.bound:.8g})"
    effort = f"{result.protocol}, {result.method} method, {result.seconds:.2f} s"
    if result.virtual_seconds is not None:
        effort += f" ({result.virtual_seconds:.3f} s of virtual time)"
    yield "run" if result.messages else "solve", effort
    if result.messages:
        resends = f", {result.resends:,} resends" if result.resends else ""
        rounds = "1 round" if result.rounds == 1 else f"{result.rounds:,} rounds"
        yield "traffic", f"{rounds}, {result.messages:,} messages{resends}"
    for name, value in result.parameters.items():
        yield name, f"{value:.4g}"
    if result.dropped:
        yield "dropped", ", ".join(f"{n:,} {reason}" for reason, n in result.dropped.items())
    if oracle := result.oracle:
        short = f"the run is short of it by {oracle['difference']:.2e}"
        yield "oracle", f"objective {oracle['objective']:.8g}; {short}"
    for recovery in result.recoveries[: 2 * _MOST_ROWS]:
        yield "event", _describe(recovery)
    if (more := len(result.recoveries) - 2 * _MOST_ROWS) > 0:
        yield "event", f"and {more:,} more, in result.json"
    if result.lost:
        yield "lost", enumerate_some(result.lost)


def _describe(recovery: dict[str, Any]) -> str:
    what = f"{recovery['event']} {enumerate_some(recovery['who'], 2)} at {recovery['time']:.3f} s"
    if recovery["seconds"] is None:
        return f"{what}: not recovered"
    text = f"{what}: recovered in {recovery['seconds']:.3f} s, {recovery['rounds']} rounds"
    if overload := recovery["overload"]:
        worst = max(overload, key=overload.get)
        text += f"; {worst} up to {overload[worst]:.1%} over"
    return text


def _resource_table(resources: list[dict[str, Any]], total_worth: float) -> Table:
    table = Table("scarcest", box=None, pad_edge=False, header_style="dim")
    for heading in ("price", "supply", "of all worth"):
        table.add_column(heading, justify="right")
    for resource in resources:
        kind = "link" if resource["id"].startswith("link") else "power of"
        table.add_row(
            Text(f"{kind} {printable(resource['name'])}"),
            f"{resource['price']:.4g}",
            f"{resource['supply']:.6g}",
            f"{resource['price'] * resource['supply'] / (total_worth or 1):.0%}",
        )
    return table
