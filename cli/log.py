"""`shadowprice log`."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from typing import Annotated, Any

import typer
from rich.console import Console

from ..common.errors import InputError, unknown
from ..common.text import printable
from ..protocol.codec import kinds as known_kinds
from ..protocol.identity import TRADING_ROLES
from ..report.log.diagnosis import diagnose, history_of
from ..report.log.entries import Entry
from ..report.log.explain import explain
from ..report.log.query import Query, parse_rounds, timeline_row
from ..report.log.recording import Recording
from ..report.log.traffic import Traffic
from .folders import AllowIfPresent, Folder, open_run, warn_if_incomplete
from .summary import table_of

_ROLES = (*TRADING_ROLES, "monitor", "host", *(f"{role}-host" for role in TRADING_ROLES))


def _many(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.", show_default=False)


def log(
    folder: Folder = None,
    agent: Annotated[list[str] | None, _many("NAME", "From or to this name or id.")] = None,
    role: Annotated[list[str] | None, _many("ROLE", "From this role.")] = None,
    kind: Annotated[list[str] | None, _many("KIND", "Of this kind.")] = None,
    rounds: Annotated[
        str | None, typer.Option(metavar="A..B", help="Of a round or a range.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, a message a line.")] = False,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Go on until the run ends.")
    ] = False,
    stats: Annotated[bool, typer.Option("--stats", help="Count the messages instead.")] = False,
    explained: Annotated[
        str | None, typer.Option("--explain", metavar="NAME", help="Say why it got what it got.")
    ] = None,
    diagnosed: Annotated[bool, typer.Option("--diagnose", help="Say why the run stopped.")] = False,
    allow: AllowIfPresent = None,
) -> None:
    """Read a run's messages, explain one agent, or diagnose the run."""
    if stats + diagnosed + (explained is not None) > 1:
        raise InputError("give only one of --stats, --explain and --diagnose")
    filtered = agent or role or kind or follow
    if (diagnosed and (filtered or rounds)) or (explained is not None and filtered):
        raise InputError("--explain takes no filter but --rounds, and --diagnose takes none")
    for flag, given, known in (("role", role, _ROLES), ("kind", kind, known_kinds())):
        for word in set(given or ()).difference(known):
            raise InputError(f"--{flag}: {unknown(flag, word, known)}")
    recording, span = open_run(folder), None if rounds is None else parse_rounds(rounds)
    if recording.result and (level := recording.log_level) != "all":
        recording.warn(f"the log's level is {level}, so it leaves messages out")
    if not (follow or diagnosed):
        warn_if_incomplete(recording)
    if explained is not None:
        _explain(recording, explained, span, as_json)
    elif diagnosed:
        found = diagnose(recording, history_of(recording))
        text = "\n".join(map(printable, found)) or "Nothing is amiss."
        print(json.dumps(found) if as_json else text)
    else:
        query = Query({recording.find(a)[1] for a in agent or ()}, role or (), kind or (), span)
        entries = filter(query.matches, recording.entries(query.may_match, follow=follow))
        if stats:
            _count(recording, entries, as_json)
        else:
            _list(entries, recording.name, as_json, follow)
    if follow and not recording.has_ended():
        warn_if_incomplete(recording)


def _list(
    entries: Iterable[Entry], name: Callable[[str], str], as_json: bool, follow: bool
) -> None:
    if not as_json:
        print(f"{'seconds':>10} {'round':>5}  {'from > to':<30} kind")
    for entry in entries:
        line = entry.text.decode().strip("\ufeff\r\n") if as_json else timeline_row(entry, name)
        print(line, flush=follow)


def _count(recording: Recording, entries: Iterable[Entry], as_json: bool) -> None:
    traffic = Traffic()
    for entry in entries:
        traffic.add(entry)
    summary = traffic.summary()
    if as_json:
        print(json.dumps(summary))
        return
    rows = [
        (r["role"], r["kind"], f"{r['messages']:,}", f"{r['bytes']:,}") for r in summary["traffic"]
    ]
    rows.append(("all", "", f"{summary['messages']:,}", f"{summary['bytes']:,}"))
    _tabulate(("role", "kind", "messages", "bytes"), rows, numbers_from=2)
    refused = ", ".join(f"{n:,} {reason}" for reason, n in traffic.dropped.items()) or "none"
    print(f"\nresends: {traffic.resends:,}\nrefused: {printable(refused)}\n")
    slowest = [
        (recording.name(a), f"{1000 * mean:,.1f}", f"{1000 * worst:,.1f}")
        for a, mean, worst in traffic.slowest()
    ]
    if slowest:
        _tabulate(("slowest to answer a call", "mean ms", "longest ms"), slowest, numbers_from=1)


def _explain(recording: Recording, agent: str, rounds: range | None, as_json: bool) -> None:
    explanation = explain(recording, agent, rounds)
    if as_json:
        print(json.dumps(asdict(explanation)))
        return
    print(*map(printable, [explanation.heading, *explanation.limits, ""]), sep="\n")
    if explanation.rows:
        headings = ("round", "prices it faced", "what it said", "what it got")
        _tabulate(headings, explanation.rows, numbers_from=len(headings))
    else:
        print("The log has no message of it in those rounds.")


def _tabulate(headings: Sequence[str], rows: Iterable[Sequence[str]], numbers_from: int) -> None:
    table = table_of(headings, rows, numbers_from, overflow="fold")
    Console(width=None if sys.stdout.isatty() else 1000, emoji=False).print(table)
