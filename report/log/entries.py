"""The message log of a run folder, read one line at a time."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError, create_model

from ...common.errors import InputError
from ...protocol.codec import MAX_PAYLOAD_BYTES, any_message
from ...protocol.messages import Message

_LONGEST_LINE = 2 * MAX_PAYLOAD_BYTES
_POLL = 0.1
_MOST_WARNINGS = 3


class Entry(BaseModel, defer_build=True):
    time: Annotated[float, Field(ge=0, le=1e12)]
    topic: str
    payload: Message | None
    dropped: str | None = None
    line: int = 0
    text: bytes = b""
    """The line as it stands in the file."""

    @property
    def payload_bytes(self) -> int:
        return len(self.text.partition(b'"payload":')[2].rstrip().removesuffix(b"}"))


def read_log(
    path: Path,
    warn: Callable[[str], None],
    wanted: Callable[[bytes], bool] | None = None,
    goes_on: Callable[[], bool] | None = None,
) -> Iterator[Entry]:
    """`wanted` is a cheap first look at a line. With `goes_on`, wait for more while it is true."""
    payload: Any = any_message() | None  # With the kinds of other packages.
    damaged, model = 0, create_model("Entry", __base__=Entry, payload=(payload, ...))
    for number, text in enumerate(_lines(path, goes_on), start=1):
        if text.strip() and (wanted is None or wanted(text) or not text.endswith(b"\n")):
            try:
                entry = model.model_validate_json(text.removeprefix(b"\xef\xbb\xbf"))
            except ValidationError:
                if not text.endswith(b"\n"):
                    warn(f"{path}: line {number:,} is cut off, as by a crash, and is left out")
                elif (damaged := damaged + 1) <= _MOST_WARNINGS:
                    warn(f"{path}: line {number:,} is no message, and is left out")
                continue
            entry.line, entry.text = number, text
            yield entry
    if damaged > _MOST_WARNINGS:
        warn(f"{path}: {damaged:,} lines in all are no message")


def _lines(path: Path, goes_on: Callable[[], bool] | None) -> Iterator[bytes]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    with file:
        text, last_look = b"", goes_on is None
        while True:
            part = file.readline(_LONGEST_LINE)
            text = text + part if len(text) < _LONGEST_LINE else text[:_LONGEST_LINE] + part[-1:]
            if text.endswith(b"\n"):
                yield text
                text = b""
            elif not part and last_look:
                break
            elif not part and goes_on is not None:
                last_look = not goes_on()
                time.sleep(0 if last_look else _POLL)
        if text:
            yield text
