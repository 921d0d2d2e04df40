"""The release's functions, flags, routes and messages are still there."""

import importlib
import re
from urllib.request import urlopen

import pytest

from release.frozen import RELEASE, SURFACE, read_json
from shadowprice import api
from shadowprice.api import protocols as sp
from support.commands import PATIENCE

MESSAGES = read_json(RELEASE / "messages.json")


@pytest.mark.parametrize(("module", "names"), SURFACE["names"].items(), ids=SURFACE["names"])
def test_every_name_can_be_imported(module, names):
    assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


def test_the_keys_of_a_utility_stay():
    assert set(sp.UTILITY_KEYS) >= set(SURFACE["utility_keys"])


def test_run_and_solve_take_every_keyword():
    settings = {
        "method": "paper",
        "step": 1e-3,
        "tolerance": 1e-9,
        "timeout": 100,
        "max_rounds": 3,
        "min_rounds": 2,
        "certify_every": 1,
        "mode": "sync",
        "patience": 10,
        "oracle": True,
        "out": "folder",
        "log_level": "sample",
        "broker": "sim",
        "client": "gmqtt",
        "wait": 1,
        "hosts": 0,
        "remote": [],
        "external": [],
        "connections": "each",
        "cohort": 2,
    }
    scenario = api.load(RELEASE / "examples/backbone.toml")
    result = api.run(scenario, **{key: settings[key] for key in SURFACE["keywords"]["run"]})
    assert (result.method, result.rounds, result.folder.name) == ("paper", 3, "folder")
    assert (result.log["level"], result.parameters["step"]) == ("sample", 1e-3)
    assert result.history.keys() >= {"round", "time", "objective", "bound", "gap"}
    settings["method"] = "default"
    solved = api.solve(scenario, **{key: settings[key] for key in SURFACE["keywords"]["solve"]})
    assert solved.objective == pytest.approx(result.oracle["objective"])


@pytest.mark.sampled
@pytest.mark.parametrize("command", SURFACE["flags"])
def test_a_command_takes_every_flag(here, command):
    """The whole line is parsed before --help ends it, so this finds flags that help hides too."""
    flags = SURFACE["flags"][command]
    valued = [f"{flag}=1" for flag in flags if flags[flag] == "value"]
    for last in [[], *([flag] for flag in flags if flags[flag] == "switch")]:
        done = here(*command.split(), "--help", *valued, *last)
        assert done.returncode == 0, done.err
    assert here(*command.split(), "--help", "--no-such-flag").returncode == 2


def test_the_live_page_has_every_route(shadowprice):
    endless = ("--method", "paper", "--step", 1e-12, "--delay", 20)
    run = shadowprice.start("run", RELEASE / "examples/backbone.toml", "--watch", *endless)
    url = re.search(r"(http://\S+)/", run.stderr.readline())[1]
    for route, content_type in SURFACE["routes"].items():
        with urlopen(url + route, timeout=PATIENCE) as response:
            assert response.headers.get_content_type() == content_type
    run.terminate()
    run.finish()


def rules(schema, definitions):
    """What a schema demands, without its prose and the names of its parts."""
    if isinstance(schema, list):
        return [rules(item, definitions) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]] | schema
    prose = ("$ref", "$defs", "title", "description")
    return {
        key: sorted(value) if key == "required" else rules(value, definitions)
        for key, value in schema.items()
        if key not in prose
    }


def without_new_fields(today, then):
    """A new field that is required still shows, in `required`."""
    if isinstance(today, list) and isinstance(then, list) and len(today) == len(then):
        return list(map(without_new_fields, today, then))
    if not (isinstance(today, dict) and isinstance(then, dict)):
        return today
    if "properties" in today:
        old = then.get("properties", {})
        today = today | {"properties": {k: v for k, v in today["properties"].items() if k in old}}
    return {key: without_new_fields(value, then.get(key)) for key, value in today.items()}


def test_messages_have_gained_only_optional_fields(here):
    schemas = here("schema").result()
    for kind in MESSAGES:
        today, then = (rules(s[kind], s[kind].get("$defs")) for s in (schemas, MESSAGES))
        assert without_new_fields(today, then) == then, kind
