"""The one place where a user's file becomes bytes or text."""

import codecs
import gzip
import io
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ...common.errors import InputError, quote
from ...common.limits import MAX_FILE_BYTES

Note = Callable[[str], None]
"""It tells the user of something that was skipped or guessed."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{4}|\xc3[\xa0-\xbf]|\ufffd")
LEADING_COMMENTS = r"(?:\s*+#.*+)*+\s*+"
"""A pattern for what may stand above the first line of a format."""
ASK_FOR_ENCODING = 'name its code page, as in encoding = "cp1251"'
_CHUNK = 1 << 20
_SAMPLE_BYTES = 4000


class Text(NamedTuple):
    content: str
    """Every line ends with a line feed alone."""
    guessed: bool
    """Whether it was no Unicode, and its code page is a guess."""


def too_large(path: Path, limit: int, state: str = "") -> InputError:
    return InputError(f"{path}: larger than the limit of {limit // 10**6} MB{state}")


@contextmanager
def parsing(path: Path, what: str) -> Iterator[None]:
    """Other people's parsers answer a damaged file with errors of every type."""
    try:
        yield
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except Exception as error:
        raise InputError(f"{path}: not a readable {what}: {quote(str(error))}") from None


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """A gzip file is unpacked."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: not a regular file")
        if status.st_size > limit:
            raise too_large(path, limit)
        raw = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    return _unpacked(raw, path, limit) if raw.startswith(b"\x1f\x8b") else raw


def _unpacked(raw: bytes, path: Path, limit: int) -> bytes:
    """It measures the size first, so that a file that unpacks past the limit takes no memory."""
    try:
        with gzip.open(io.BytesIO(raw)) as file:
            while file.read(_CHUNK):
                if file.tell() > limit:
                    raise too_large(path, limit, " when unpacked")
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: a damaged gzip file: {error}") from None


def open_archive(raw: bytes, path: Path, limit: int) -> zipfile.ZipFile:
    """The declared sizes can be trusted, since zipfile never reads past them."""
    with parsing(path, "archive"):
        archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise too_large(path, limit, " when unpacked")
    return archive


def refuse_entities(xml: bytes, path: Path) -> None:
    if b"<!ENTITY" in xml.replace(b"\0", b""):
        raise InputError(f"{path}: XML entity declarations are not accepted")


def decode(raw: bytes, path: Path, encoding: str | None = None) -> Text:
    """The encoding is the byte-order mark's, or else the given one, or else a guess."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    known, guessed = marked or encoding or _unmarked_utf16(raw), False
    try:
        text = raw.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"{path}: unknown encoding {quote(encoding)}") from None
    except ValueError:
        if known:
            raise InputError(f"{path}: not {known} text") from None
        text, guessed = raw.decode("cp1252", "replace"), True
    if "\0" in text:
        raise InputError(f"{path}: holds binary data, not text")
    return Text(text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a"), guessed)


def _unmarked_utf16(raw: bytes) -> str | None:
    """In Latin script, every other byte is zero."""
    start = raw[:_SAMPLE_BYTES]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def check_code_page(used: str, path: Path, note: Note, remedy: str = ASK_FOR_ENCODING) -> None:
    """Of a file whose code page was guessed, refuse the text that is plainly not Western."""
    if garbled := _NOT_WESTERN.search(used):
        cause = f"not UTF-8, and as Windows-1252 it has {quote(garbled[0])}"
        raise InputError(f"{path}: {cause}; {remedy}")
    if not used.isascii():
        note(f"{path}: not UTF-8, so read as Windows-1252; if names look wrong, {remedy}")
