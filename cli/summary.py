"""What a command prints when it is done, and the code that it exits with."""

import heapq
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..common.errors import enumerate_some
from ..common.text import count, printable
from ..emulator.result import Record, Result
from ..report.bottleneck import resources_of
from ..report.pages.overview import STABILITY

EXIT_CODES = {"converged": 0, "settled": 0, "stopped": 3, "infeasible": 4}
_MOST_ROWS = 5


def complain(text: str, label: str = "error") -> None:
    print(f"{label}: {printable(text)}", file=sys.stderr)


def conclude(result: Result, source: str, as_json: bool, diagnosis: Sequence[str] = ()) -> None:
    for note in result.notes:
        complain(note, "note")
    if as_json:
        print(result.to_json())
    if result.status == "infeasible":
        complain(f"{source}: {result.reason}", "infeasible")
    elif not as_json:
        _summarise(result, diagnosis)
    elif result.status == "stopped":
        complain(result.reason, "stopped")
        for finding in diagnosis:
            complain(finding, "why")
    raise typer.Exit(EXIT_CODES[result.status])


def _summarise(result: Result, diagnosis: Sequence[str]) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    colour = "bold yellow" if result.status == "stopped" else "bold green"
    verdicts, reason = [(result.status, colour)], printable(result.reason)
    if result.stability:
        stable = result.stability == "stable"
        joint = " but " if stable == (result.status == "stopped") else " and "
        verdicts += [(joint, ""), (result.stability, "bold green" if stable else "bold yellow")]
        reason += f"; {STABILITY[result.stability]}"
    console.print(Text.assemble(*verdicts, f": {reason}"))
    for label, text in (*_facts(result), *(("why", finding) for finding in diagnosis)):
        console.print(
            Text.assemble((f"{printable(label):<9} ", "dim"), _wrapped(printable(text), console))
        )
    if scarce := list(_scarcest(result.resources)):
        console.print()
        console.print(table_of(("scarcest", "price", "supply", "of all payments"), scarce, 1))
    if result.folder is not None:
        console.print(f"\nRun folder: {printable(str(result.folder))}")


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    if result.objective is None:
        yield "result", "no feasible allocation was reached"
    else:
        gap = "unknown" if result.gap is None else f"{result.gap:.2e}"
        yield "gap", f"{gap}  (objective {result.objective:.8g}, bound {result.bound:.8g})"
    if (audit := result.audit) and audit.findings:
        yield "audit", _audit(audit)
    if last := result.last:
        gap = "unknown" if last.gap is None else f"{last.gap:.2e}"
        yield "last", f"gap {gap}, demand up to {100 * last.overload:.3g}% over supply"
    effort = f"{result.protocol}, {result.method} method, {result.seconds:.2f} s"
    if result.virtual_seconds is not None:
        effort += f" ({result.virtual_seconds:.3f} s of virtual time)"
    yield "run" if result.messages else "solve", effort
    if result.messages:
        resends = f", {count(result.resends, 'resend')}" if result.resends else ""
        rounds = count(result.rounds, "tick" if result.dynamics else "round")
        yield "traffic", f"{rounds}, {result.messages:,} messages{resends}"
    if dynamics := result.dynamics:
        yield from _dynamics(dynamics)
    elif traffic := result.traffic:
        yield "of these", _shares(result, traffic)
    if time := result.time:
        gaps = f"gap {time['mean_gap']:.1e} on average and {time['worst_gap']:.1e} at worst"
        rounds = f", a median of {count(time['median_rounds'], 'round')}" if result.rounds else ""
        yield "slots", f"{time['slots']:,}{rounds}, {gaps}"
        fairness = f", Jain's index {time['jain_index']:.3f}" if time.get("jain_index") else ""
        carried = f", {time['carried']:.2%} of the demand carried" if "carried" in time else ""
        yield "mean", f"objective {time['mean_objective']:.8g}{fairness}{carried}"
    if "active" in (found := result.findings):
        below = f", {len(found['below_tangent']):,} of them below the tangent rate"
        yield "users", f"{len(found['active']):,} active{below if found['below_tangent'] else ''}"
        if found["blocked"]:
            yield "blocked", enumerate_some(found["blocked"])
    if "carried" in found:
        yield "carried", f"{found['carried']:.2%} of a demand of {found['demand']:.6g}"
    for name, value in result.parameters.items():
        yield name, f"{value:.4g}" if isinstance(value, float) else str(value)
    if result.dropped:
        yield "dropped", ", ".join(f"{n:,} {reason}" for reason, n in result.dropped.items())
    if oracle := result.oracle:
        short = f"the run is short of it by {max(oracle['difference'], 0):.2e}"
        yield "oracle", f"objective {oracle['objective']:.8g}; {short}"
    for recovery in result.recoveries[: 2 * _MOST_ROWS]:
        yield "event", _describe(recovery)
    if (more := len(result.recoveries) - 2 * _MOST_ROWS) > 0:
        yield "event", f"and {more:,} more, in result.json"
    if result.lost:
        yield "lost", enumerate_some(result.lost)
    for line in result.files:
        yield "read", line


def _audit(audit: Record) -> str:
    figures = [
        f"{key} {audit[key]:.8g}" for key in ("objective", "bound") if audit[key] is not None
    ]
    gap = f"gap {audit.gap:.2e}" if audit.gap is not None else "gap unknown"
    return f"{gap if audit.feasible else 'not feasible'}  ({', '.join(figures)}), by the scenario"


def _shares(result: Result, traffic: dict[str, int]) -> str:
    own, monitor = traffic["algorithm_messages"], traffic["monitor_messages"]
    text = f"{own:,} are the algorithm's and {monitor:,} the monitor's"
    if held := result.messages - own - monitor:
        text += f"; {held:,} followed the result, to judge stability"
    if inner := traffic["inner_exchanges"]:
        text += f"; the rounds hide {count(inner, 'inner exchange')}"
    return text


def _dynamics(figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "rates", f"{_settling(figures)}; a round trip is {1000 * figures['round_trip']:.3g} ms"
    if figures["utilisation"] is not None:
        yield (
            "load",
            f"overshoot {figures['overshoot']:.1%}, utilisation {figures['utilisation']:.1%}",
        )
    if figures["peak_queue"] or figures["dropped"]:
        yield "queues", f"peak {figures['peak_queue']:.4g}, dropped {figures['dropped']:.4g}"
    if figures["jain_index"] is not None:
        yield "fairness", f"Jain's index {figures['jain_index']:.3f}"


def _settling(figures: dict[str, Any]) -> str:
    if (seconds := figures["settling_time"]) is None:
        return "not settled"
    return f"settled in {seconds:.3g} s, or {figures['settling_round_trips']:.3g} round trips"


def _describe(recovery: dict[str, Any]) -> str:
    what = f"{recovery['event']} {enumerate_some(recovery['who'], 3)} at {recovery['time']:.3f} s"
    if "settling_time" in recovery:
        overshoot = f"; overshoot {recovery['overshoot']:.1%}" if recovery["overshoot"] else ""
        queue = f", peak queue {recovery['peak_queue']:.4g}" if recovery["peak_queue"] else ""
        return f"{what}: {_settling(recovery)}{overshoot}{queue}"
    if recovery["seconds"] is None:
        return f"{what}: not recovered"
    text = f"{what}: recovered in {recovery['seconds']:.3f} s, {count(recovery['rounds'], 'round')}"
    if overload := {name: x for name, x in recovery["overload"].items() if x >= 0.001}:
        worst = max(overload, key=overload.__getitem__)
        text += f"; {worst} up to {overload[worst]:.1%} over"
    return text


def _wrapped(text: str, console: Console) -> str:
    return (
        f"\n{'':10}".join(textwrap.wrap(text, console.width - 10)) if console.is_terminal else text
    )


def _scarcest(resources: list[dict[str, Any]]) -> Iterator[tuple[str, str, str, str]]:
    """Those with the largest price times supply, each with its part of the sum of those."""
    priced = [each for seller in resources for each in resources_of(seller, str)]
    total = sum(price * supply for _, price, supply in priced) or 1
    for name, price, supply in heapq.nlargest(_MOST_ROWS, priced, lambda each: each[1] * each[2]):
        if (part := price * supply / total) >= 0.005:
            yield name, f"{price:.4g}", f"{supply:.6g}", f"{part:.0%}"


def table_of(
    headings: Sequence[str], rows: Iterable[Sequence[str]], numbers_from: int, **column: Any
) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    for at, heading in enumerate(headings):
        table.add_column(heading, justify="right" if at >= numbers_from else "left", **column)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table
