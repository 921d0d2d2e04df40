"""Whether a log is still what its runner wrote.

A message that the broker dropped never reached the runner, and so is in none of its counts.
A line that was lost or garbled afterwards is.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ...common.text import count
from .entries import Entry
from .recording import Recording


class CountedLog:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._entries = self._messages = self._lines = 0
        self._sound_until, self._first_fault = 0, ""

    def __iter__(self) -> Iterator[Entry]:
        """The entries that hold a message."""
        checkpoints = dict(self._checkpoints())
        for entry in self._recording.entries():
            self._entries, self._lines = self._entries + 1, entry.line
            if self._entries in checkpoints and not self._first_fault:
                self._check(entry.topic == checkpoints[self._entries])
            if entry.payload is not None:
                self._messages += 1
                yield entry

    def damage(self) -> str | None:
        """Once it has been read to its end."""
        if (result := self._recording.result) is not None:
            counted = result.messages - sum((result.log or {}).get("left_out", {}).values())
            if self._messages == counted:
                return None
            counts = f"it has {self._messages:,} messages, but result.json counts {counted:,}"
            return "; ".join(filter(None, [counts, self._first_fault]))
        unread = self._lines - self._entries
        return self._first_fault or (f"{count(unread, 'line')} cannot be read" if unread else None)

    def _checkpoints(self) -> Iterator[tuple[int, str]]:
        """At the end of each round, the line and the topic of the last message in the log."""
        with (
            suppress(OSError, ValueError),
            (self._recording.path / "checkpoints.csv").open() as rows,
        ):
            for row in islice(rows, 1, None):
                line, topic = row.rstrip().split(",")
                yield int(line), topic

    def _check(self, is_in_its_place: bool) -> None:
        if is_in_its_place:
            self._sound_until = self._lines
        else:
            place = f"lines {self._sound_until + 1:,} to {self._lines:,}"
            self._first_fault = f"{place} have lost or gained a message"
