"""Messages to bytes and back. Nothing reaches an agent without passing `decode`."""

from typing import Annotated, Any, get_args

from pydantic import Field, TypeAdapter, ValidationError

from .messages import AnyMessage
from .topics import topic_of

MAX_PAYLOAD_BYTES = 1_000_000

_ANY_MESSAGE: TypeAdapter[AnyMessage] = TypeAdapter(
    Annotated[AnyMessage, Field(discriminator="kind")]
)
_REASONS = {"finite_number": "non-finite", "greater_than_equal": "negative"}


class BadMessage(Exception):
    """A peer broke the wire protocol. The text is one word, under which the drop is counted."""


def encode(message: AnyMessage) -> tuple[str, bytes]:
    """The topic and the payload."""
    payload = message.__pydantic_serializer__.to_json(message, exclude_none=True)
    return _topic(message), payload


def decode(run: str, topic: str, payload: bytes) -> AnyMessage:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise BadMessage("oversized")
    try:
        message = _ANY_MESSAGE.validate_json(payload, strict=True)
    except ValidationError as error:
        raise BadMessage(_reason(error)) from None
    if message.run != run:
        raise BadMessage("wrong-run")
    if _topic(message) != topic:
        raise BadMessage("wrong-topic")
    return message


def schemas() -> dict[str, dict[str, Any]]:
    """The JSON Schema of each kind of message."""
    by_kind = {}
    for model in get_args(AnyMessage):
        schema = model.model_json_schema()
        schema["required"].append("kind")
        by_kind[model.model_fields["kind"].default] = {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            **schema,
        }
    return by_kind


def _topic(message: AnyMessage) -> str:
    return topic_of(message.run, message.sender, message.kind, message.to)


def _reason(error: ValidationError) -> str:
    complaints = error.errors(include_url=False, include_context=False, include_input=False)
    if any(c["loc"][-1:] == ("version",) and c["type"] != "missing" for c in complaints):
        return "wrong-version"
    return _REASONS.get(complaints[0]["type"], "malformed")
