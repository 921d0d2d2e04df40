"""The JSON Schema of a scenario file, for editors. It checks keys and forms, and not values."""

from collections.abc import Collection, Mapping
from typing import Any, get_args

from pydantic import BaseModel

from .events import EventTable
from .faults import FaultsTable, ForAgents
from .files.request import FileRequest, Unit
from .scenario import FORMAT
from .slots import TimeTable
from .tables.channels import CHANNELS
from .tables.draws import DRAWS
from .tables.keys import KEYS
from .tables.layout import PathLoss, Scatter
from .tables.topologies import TopologyRequest
from .tables.traffic import DEMAND_COLUMNS, SourcesRequest

Schema = dict[str, Any]
Tables = Mapping[str, Collection[str]]

_COUNT = {"type": "integer", "minimum": 1}
_TEXT = {"type": ["string", "integer"]}


def scenario_schema(protocols: Mapping[str, Tables]) -> Schema:
    faults = _of(FaultsTable)
    faults["properties"]["agents"] = _list(_of(ForAgents))
    common = {
        "protocol": {"enum": list(protocols), "description": "It picks the problem."},
        "format": {"const": FORMAT},
        "seed": {"type": "integer", "minimum": 0, "description": "It fixes draws and faults."},
        "faults": faults,
        "events": _list(_of(EventTable)),
        "time": _of(TimeTable),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A shadowprice scenario",
        "type": "object",
        "required": ["protocol"],
        "properties": common,
        "allOf": [
            {
                "if": {"properties": {"protocol": {"const": protocol}}, "required": ["protocol"]},
                "then": _only(dict.fromkeys(common, True) | {n: _table(tables[n]) for n in tables}),
            }
            for protocol, tables in protocols.items()
        ],
        "$defs": _columns(),
    }


def _table(keys: Collection[str]) -> Schema:
    settings = _of(TopologyRequest)["properties"] | _of(SourcesRequest)["properties"]
    settings["count"] = _COUNT | {"description": "The number of rows."}
    settings["routing"] = {
        "anyOf": [_list(_list({"enum": [0, 1]})), _of(FileRequest)],
        "description": "A matrix of links by sources, with a 1 where a route crosses a link.",
    }
    described = {
        key: {"$ref": f"#/$defs/{holds}", "description": meaning}
        for key, (holds, meaning) in KEYS.items()
    }
    if "demands" in keys:
        settings |= {
            key: {"anyOf": [described[key], {"const": "demand"}]} for key in DEMAND_COLUMNS
        }
    return _only({key: (described | settings).get(key, {}) for key in ("name", "count", *keys)})


def _columns() -> Schema:
    """The forms of a column, by what it holds."""
    unit, number = {"enum": get_args(Unit)}, {"type": "number"}
    missing = {"enum": ["error", "skip"]}
    models = CHANNELS | {"scatter": Scatter, "path_loss": PathLoss}
    draw = {name: {"type": ["array", "number"]} for name in DRAWS}
    draw |= {name: _of(model) for name, model in models.items()}
    forms = [
        _of(FileRequest),
        _only(draw | {"unit": unit, "columns": _COUNT}),
        _only({"value": {"type": ["array", "number"]}, "unit": unit, "missing": missing}),
    ]
    one = {
        "number": number,
        "matrix": {"anyOf": [number, _list(number)]},
        "latency": {"anyOf": [number, {"const": "distance"}]},
        "text": _TEXT,
        "flag": {"type": "boolean"},
        "route": _list(_TEXT),
        "routes": _list(_list(_TEXT)),
    }
    either = {"$ref": "#/$defs/file-or-draw"}
    columns = {holds: {"anyOf": [value, _list(value), either]} for holds, value in one.items()}
    return columns | {"file-or-draw": {"anyOf": forms}}


def _of(model: type[BaseModel]) -> Schema:
    """With its inner models written out, since it is not the root that they would refer to."""
    schema = model.model_json_schema()
    inner = schema.pop("$defs", {})

    def whole(part: Any) -> Any:
        if isinstance(part, dict):
            named = inner.get(str(part.get("$ref")).rpartition("/")[2], {})
            return {key: whole(item) for key, item in (named | part).items() if key != "$ref"}
        return list(map(whole, part)) if isinstance(part, list) else part

    return whole(schema)


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _only(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}
