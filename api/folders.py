"""From a run folder back to a result, its trace and its messages."""

import csv
import json
import warnings
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ..common.errors import InputError, unknown
from ..common.own_code import is_reference
from ..emulator import loading, trace_file
from ..emulator import result as emulator
from ..emulator.free.reobserving import observer_after
from ..emulator.result import HISTORY, ROUNDS_REMEMBERED, Record
from ..emulator.trace import Trace
from ..emulator.trace_table import TraceTable
from ..model.arrays import Floats
from ..model.problem import Problem
from ..protocol import codec
from ..protocol.control import Progress, Terms
from ..protocol.identity import is_consumer, split_id
from ..report.log.query import Query
from ..report.log.recording import Recording, name_of
from ..report.log.run_history import members
from ..report.log.traffic import is_streamed
from ..report.view import view_of
from ..scenario.document import read_document
from ..scenario.scenario import Scenario
from .result import Result

MESSAGE_COLUMNS = ("time", "round", "sender", "name", "to", "kind", "bytes", "topic", "payload")


def result_in(folder: Path) -> Result:
    recording = _open(folder)
    scenario, history = recording.scenario, _history(folder)
    stored = _incomplete(recording, history) if recording.result is None else _stored(recording)
    return Result.of(emulator.Result(**stored | {"folder": folder, "history": history}), scenario)


def trace_in(folder: Path, problem: Problem) -> dict[str, TraceTable]:
    """A run of the first release has saved none, and nor has one that was killed."""
    if (folder / trace_file.FILE).exists():
        return trace_file.load_tables(folder, problem.populations)
    recording = _open(folder)
    if recording.log_level == "none":
        return {}
    if recording.log_level == "sample":
        _warn(f"{folder}: its log is a sample, so the trace has NaN for what that leaves out")
    if not recording.is_free:
        return _heard_again(recording).tables()
    log = ((entry.time, entry.payload) for entry in recording.entries() if entry.payload)
    ticks = max((ticks for ticks, _ in recording.rounds()), default=0)
    return observer_after(recording.scenario, recording.header.settings, log, ticks).trace.tables()


def message_rows(
    folder: Path, names: Mapping[str, list[str]], kinds: Collection[str]
) -> Iterator[tuple[Any, ...]]:
    known = [*codec.kinds(), "refused"]
    for kind in (kind for kind in kinds if kind not in known):
        raise InputError(f"message_frame: {unknown('kind', kind, known)}")
    query = Query(kinds=() if "refused" in kinds else kinds)
    for entry in _open(folder).entries(query.may_match):
        if kinds and (entry.payload.kind if entry.payload else "refused") not in kinds:
            continue
        if (m := entry.payload) is None:
            refusal = {"dropped": entry.dropped}
            yield entry.time, None, None, None, None, "refused", None, entry.topic, refusal
        else:
            head = entry.time, m.round, m.sender, name_of(names, m.sender), m.to, m.kind
            yield *head, entry.payload_bytes, entry.topic, m.model_dump(exclude_none=True)


def _open(folder: Path) -> Recording:
    return Recording(folder, _without_own_code, _warn)


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)


def _without_own_code(path: Path) -> Scenario:
    """A result needs only rows and names, and outlives the cell that defined a utility."""

    def plain(kinds: Any) -> Any:
        if isinstance(kinds, dict):
            return {key: plain(value) for key, value in kinds.items()}
        if isinstance(kinds, list):
            return [*map(plain, kinds)]
        return "log" if isinstance(kinds, str) and is_reference(kinds) else kinds

    document = read_document(path)
    for table in document.content.values():
        if isinstance(table, dict) and "utility" in table:
            table["utility"] = plain(table["utility"])
    return loading.read(document, {})


def _stored(recording: Recording) -> dict[str, Any]:
    content = json.loads((recording.path / "result.json").read_bytes())
    stored = {f.name: content[f.name] for f in fields(emulator.Result) if f.name in content}
    for key in (f.name for f in fields(emulator.Result) if Record in get_args(f.type)):
        stored[key] = stored.get(key) and Record(stored[key])
    if (oracle := stored.get("oracle")) and "allocation" in oracle:
        given = (recording.allocation or {}) | oracle["allocation"]
        oracle["allocation"] = recording.as_arrays(given, "result.json: oracle.allocation")
    return stored | {"allocation": recording.allocation}


def _incomplete(recording: Recording, history: Mapping[str, Floats]) -> dict[str, Any]:
    reason = f"the run is incomplete: {recording.why_incomplete()}"
    _warn(f"{recording.path}: {reason}")
    gaps = history["gap"][np.isfinite(history["gap"])]
    return {
        "protocol": recording.scenario.protocol,
        "method": str(recording.header.settings.get("method", "default")),
        "status": "stopped",
        "reason": reason,
        "gap": gaps.item(-1) if len(gaps) else None,
        "rounds": int(history["round"].max(initial=0)),
        "names": recording.names,
    }


def _history(folder: Path) -> dict[str, Floats]:
    path, rows = folder / "rounds.csv", deque[list[float]](maxlen=ROUNDS_REMEMBERED)
    try:
        with (
            suppress(FileNotFoundError),
            path.open(encoding="utf-8-sig") as file,
        ):
            for row in csv.DictReader(line for line in file if line.endswith("\n")):
                rows.append([float(row[key] or "nan") for key in ("exchanges", *HISTORY[1:])])
    except (OSError, ValueError, KeyError, csv.Error):
        _warn(f"{path}: it cannot be read to its end")
    return dict(zip(HISTORY, np.reshape([*rows], (-1, len(HISTORY))).T, strict=True))


def _heard_again(recording: Recording) -> Trace:
    """The terms of the first release lack the rates asked for, so those come from the answers."""
    scenario, rows = recording.scenario, _rows_of(recording)
    trace, view = Trace(scenario.problem.populations, rows), view_of(scenario.problem, {}, {})
    fades, asked = scenario.slots and scenario.slots.fading, {}
    for message in (entry.payload for entry in recording.entries() if entry.payload):
        sender = message.sender
        if isinstance(message, Progress):
            trace.end_round(message)
        elif isinstance(message, Terms) and not message.demand:
            round, rate = asked.get(sender, (None, None))
            known = round == message.round and rate is not None
            trace.hear(message.model_copy(update={"demand": [rate]}) if known else message)
        elif message.family != "answer":
            trace.hear(message)
        elif is_consumer(sender) and len(rows.get(sender, ())) == 1 and not is_streamed(message):
            asked[sender] = message.round, None if fades else view.rate_asked(message)
    trace.end_step()
    return trace


def _rows_of(recording: Recording) -> dict[str, range]:
    """An agent answers for the rows from its own number up to the next agent's."""
    populations, rows = recording.scenario.problem.populations, {}
    ends = {role: population.size for role, population in populations.items()}
    for agent in reversed(members(recording.header.agents, sum(ends.values()) + 1)):
        role, first = split_id(agent)
        rows[agent], ends[role] = range(first, ends.get(role, first + 1)), first
    return rows
