"""Checking a table of plain settings against a pydantic model."""

from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..common.errors import quote
from ..common.limits import LARGEST, SMALLEST

if TYPE_CHECKING:
    from .document import Document


Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=BaseModel)


def first_complaint(error: ValidationError) -> tuple[str, str]:
    """The key and the cause of the first thing wrong."""
    first = error.errors()[0]
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if first["type"] not in ("missing", "value_error", "json_invalid"):
        cause = f"{cause}, not {quote(first['input'])}"
    return str(first["loc"][0]) if first["loc"] else "", cause


def validated(document: "Document", key: str, model: type[Model], given: Any) -> Model:
    try:
        return model.model_validate(document.keyed(key, given, model.model_fields), strict=True)
    except ValidationError as error:
        name, cause = first_complaint(error)
        raise document.error(f"{key}.{name}" if name else key, cause) from None
