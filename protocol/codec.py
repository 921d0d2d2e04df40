"""Messages to bytes and back. Nothing reaches an agent without passing `decode`."""

import operator
import pkgutil
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, reduce
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, TypeAdapter, ValidationError
from pydantic_core import to_json

from .messages import VERSION, Message
from .topics import topic_of

MAX_PAYLOAD_BYTES = 1_000_000

_MODELS: dict[str, type[Message]] = {}
_REASONS = {"finite_number": "non-finite", "greater_than_equal": "negative"}
_COMPLAINTS = {
    "missing": "{field} is missing",
    "extra_forbidden": "{field} is no field of this kind",
    "greater_than_equal": "{field} is {given}, but must be at least {limit:g}",
    "less_than_equal": "{field} is {given}, but must be at most {limit:g}",
    "string_pattern_mismatch": "{field} is {given}; ids are like user-3, and lives like user-3.1",
    "union_tag_not_found": "kind is missing",
    "union_tag_invalid": "kind is none of those that `shadowprice schema` lists",
}
_LONGEST_QUOTE = 60


class _Versioned(BaseModel):
    version: int


class BadMessage(Exception):
    """A peer broke the wire protocol. The text is one word, under which the drop is counted."""

    def __init__(self, reason: str, cause: str = "", message: Message | None = None) -> None:
        super().__init__(reason)
        self.cause = cause
        """For people: the field, and what is wrong with it."""
        self.message = message
        """The one that was refused, if it was valid in form."""


def admit(model: type[Message]) -> None:
    """Accept a kind of message."""
    kind = getattr(model.model_fields.get("kind"), "default", None)
    if not isinstance(kind, str) or not re.fullmatch("[a-z][a-z-]*", kind):
        raise ValueError(f"{model.__name__} needs a kind: a lower-case Literal with a default")
    if _MODELS.setdefault(kind, model) is not model:
        raise ValueError(f"the kind {kind!r} is taken")
    any_message.cache_clear()
    _validator.cache_clear()


def kinds() -> list[str]:
    return list(_MODELS)


@cache
def any_message() -> Any:
    """The type of all kinds, for pydantic."""
    return Annotated[reduce(operator.or_, _MODELS.values()), Field(discriminator="kind")]


@cache
def _validator() -> Callable[..., Any]:
    return TypeAdapter(any_message()).validator.validate_json


class Encoded(NamedTuple):
    """A message that is ready to be published."""

    sender: str
    topic: str
    payload: bytes


def encode_each(model: type[Message], rows: Iterable[dict[str, Any]]) -> list[Encoded]:
    """Many messages for anyone, straight from their fields. Whoever receives one validates it."""
    kind, encoded = model.model_fields["kind"].default, []
    for fields in rows:
        sender, fields["kind"] = fields["sender"], kind
        encoded.append(
            Encoded(sender, topic_of(fields["run"], sender, kind, None), to_json(fields))
        )
    return encoded


def encode(message: Message) -> tuple[str, bytes]:
    """The topic and the payload."""
    payload = message.__pydantic_serializer__.to_json(message, exclude_none=True)
    return topic_of(message.run, message.sender, message.kind, message.to), payload


def decode(run: str, topic: str, payload: bytes) -> Message:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise BadMessage("oversized", f"it has {len(payload):,} bytes, of {MAX_PAYLOAD_BYTES:,}")
    try:
        message = _validator()(payload, strict=True)
    except ValidationError as error:
        raise _refusal(payload, error) from None
    if message.run != run:
        raise BadMessage("wrong-run", f"run is {message.run}, but this is {run}")
    if (right := topic_of(run, message.sender, message.kind, message.to)) != topic:
        fields = f"sender is {message.sender} and kind is {message.kind}"
        raise BadMessage("wrong-topic", f"{fields}, so its topic would be {right}")
    return message


def schemas() -> dict[str, dict[str, Any]]:
    """The JSON Schema of each kind of message."""
    by_kind = {}
    for kind, model in _MODELS.items():
        schema = model.model_json_schema()
        schema["required"].append("kind")
        by_kind[kind] = {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            **schema,
        }
    return by_kind


def _refusal(payload: bytes, error: ValidationError) -> BadMessage:
    with suppress(ValidationError):
        if (version := _Versioned.model_validate_json(payload, strict=True).version) != VERSION:
            return BadMessage("wrong-version", f"version is {version!s:.30}, and not {VERSION}")
    first = error.errors(include_url=False)[0]
    field = ".".join(map(str, first["loc"][1:]))[:_LONGEST_QUOTE]
    reason, given = _REASONS.get(first["type"], "malformed"), repr(first["input"])[:_LONGEST_QUOTE]
    complaint = _COMPLAINTS.get(first["type"], "{field} is {given}: {text}" if field else "{text}")
    text = first["msg"][:1].lower() + first["msg"][1 : 2 * _LONGEST_QUOTE]
    limit = next(iter(first.get("ctx", {}).values()), None)
    return BadMessage(reason, complaint.format(field=field, given=given, text=text, limit=limit))


def _admit_bundled() -> None:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        for model in vars(import_module(f".{module.name}", __package__)).values():
            if "kind" in getattr(model, "__pydantic_fields__", ()):
                admit(model)


_admit_bundled()
