"""`shadowprice replay`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from ..common.errors import InputError
from ..common.text import count, printable
from ..emulator.free.reobserving import reobserve
from ..emulator.loop import on_event_loop
from ..emulator.republishing import republish
from ..emulator.settings import BrokerSettings
from ..report.log.recording import Recording
from ..report.log.replay import Replay
from ..report.log.replay import replay as rebuild
from . import options
from .folders import Folder, open_run, warn_if_incomplete
from .run_flags import RunFlags, with_broker_flags
from .summary import complain


@with_broker_flags
def replay(
    flags: RunFlags,
    folder: Folder = None,
    as_json: options.AsJson = False,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Publish the messages to this broker instead.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="X", help="With --broker: times as fast as it ran. Default: 1."),
    ] = None,
    allow: options.Allow = None,
) -> None:
    """Rebuild a run's result from its messages and check it, or publish them again."""
    if speed is not None and not (broker and speed > 0):
        raise InputError("--speed: expected a positive number, together with --broker")
    warn_if_incomplete(recording := open_run(folder))
    if broker is None:
        _check(recording, as_json)
        return
    timed = ((e.time / (speed or 1), e.payload) for e in recording.entries() if e.payload)
    run, sent = on_event_loop(
        republish(timed, BrokerSettings.of(broker=broker, **flags.settings()))
    )
    text = f"published {count(sent, 'message')} as run {run}"
    print(json.dumps({"run": run, "messages": sent}) if as_json else text)


def _check(recording: Recording, as_json: bool) -> None:
    outcome = rebuild(recording, reobserve)
    if as_json:
        print(json.dumps(asdict(outcome)))
    for mismatch in outcome.mismatches + [f"and {outcome.more:,} more"] * bool(outcome.more):
        complain(mismatch, "mismatch")
    unit = "tick" if recording.is_free else "round"
    if outcome.dropped:
        lacking = f"the broker dropped messages of {count(outcome.dropped, unit)}"
        complain(f"{lacking} on their way to the log, which is not damaged", "note")
    if outcome.mismatches:
        raise typer.Exit(5)
    if not as_json:
        print(printable(f"{recording.path}: {_verdict(outcome, count(outcome.rounds, unit))}"))


def _verdict(outcome: Replay, rounds: str) -> str:
    if outcome.incomplete:
        checked = f"the messages of {rounds} agree" if outcome.rounds else "no round can be checked"
        return f"incomplete, with no result to check; {checked}"
    log = f"the messages of {rounds} (objective {outcome.objective}, bound {outcome.bound}), "
    return f"{log if outcome.rounds else ''}result.json and the scenario agree"
