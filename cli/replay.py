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
from ..report.log.replay import replay as rebuild
from . import options
from .folders import Folder, open_run
from .summary import complain


def replay(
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
    recording = open_run(folder)
    if broker is None:
        _check(recording, as_json)
        return
    timed = ((e.time / (speed or 1), e.payload) for e in recording.entries() if e.payload)
    run, sent = on_event_loop(republish(timed, BrokerSettings.of(broker=broker)))
    text = f"published {count(sent, 'message')} as run {run}"
    print(json.dumps({"run": run, "messages": sent}) if as_json else text)


def _check(recording: Recording, as_json: bool) -> None:
    outcome = rebuild(recording, reobserve)
    if as_json:
        print(json.dumps(asdict(outcome)))
    for mismatch in outcome.mismatches + [f"and {outcome.more:,} more"] * bool(outcome.more):
        complain(mismatch, "mismatch")
    if outcome.mismatches:
        raise typer.Exit(5)
    if not as_json:
        sums = f"objective {outcome.objective}, bound {outcome.bound}"
        rounds = count(outcome.rounds, "tick" if recording.is_free else "round")
        log = f"the messages of {rounds} ({sums}), "
        agree = f"{log if outcome.rounds else ''}result.json and the scenario agree"
        print(printable(f"{recording.path}: {agree}"))
