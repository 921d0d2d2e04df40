"""The release's classes and functions take their old arguments, and have their old attributes.

Each is called and not inspected, so an old name may live on as an alias or in a wrapper.
"""

import asyncio
import dataclasses
import inspect
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pydantic
import pytest

from release.frozen import RELEASE, SURFACE
from shadowprice import api
from shadowprice.api import protocols as sp
from support.commands import PATIENCE

CLASSES = SURFACE["classes"]
METHODS = [(name, method) for name in CLASSES for method in CLASSES[name]["methods"]]
ADDRESS = re.compile("0x[0-9a-fA-F]+")
ENVELOPE = {"version": 1, "run": "r", "sender": "link-0", "round": 3}


class Trader(sp.Trader):
    def decide(self, exchange):
        return exchange.step

    def settle(self, plan, granted):
        return sp.Account(0.0)


class Briefing(sp.Briefing):
    def build(self, context):
        return Trader(self.id, context)


class Problem(sp.Problem):
    populations = supplies = {}
    quantities = {"rate": sp.Quantity("user", (2,))}

    def under(self, conditions):
        return self


@pytest.fixture(scope="module")
def reached(tmp_path_factory):
    """What a plug-in is handed of the classes that have no public name."""
    file = tmp_path_factory.mktemp("plug-in") / "reached"
    path = os.pathsep.join(filter(None, [str(RELEASE / "site"), os.getenv("PYTHONPATH")]))
    command = [sys.executable, RELEASE / "code/reach.py", file]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True, timeout=PATIENCE)
    return pickle.loads(file.read_bytes())


@pytest.fixture
def classes(reached):
    public = {name: getattr(sp, name, None) or getattr(api, name, None) for name in CLASSES}
    subclasses = {"Trader": Trader, "Briefing": Briefing, "Problem": Problem}
    return public | subclasses | {name: type(instance) for name, instance in reached.items()}


def arguments(name, reached):
    """Fresh values by parameter: those for one class or function, over those that serve all."""
    pair, utilities = np.array([1.0, 2.0]), sp.Utilities.of([1, 2], [1, 2])
    users = {"weight": [1, 2], "name": ["a", "b"], "route": ["x"], "on": True}
    document = sp.Document(Path("a.toml"), {"users": users}, tables={"users": [*users]})
    briefing = Briefing(id="user-0")
    common = ENVELOPE | {
        "agent_id": "link-0",
        "allocation": {"rate": pair},
        "alpha": 2 * pair,
        "briefing": briefing,
        "casting": reached["Casting"],
        "cause": "wrong",
        "ceiling": 3 * pair,
        "conditions": sp.Conditions(),
        "context": sp.Context("r", "host-0.0"),
        "customers": {"user-0": 1},
        "document": document,
        "envelope": ENVELOPE,
        "exchange": sp.Exchange(),
        "id": "user-0",
        "key": "weight",
        "life": "host-0.0",
        "message": sp.Settlement(**ENVELOPE),
        "method": "default",
        "missing": reached["Roster"],
        "motion": reached["Motion"],
        "price": pair,
        "rate": pair,
        "reply": sp.Reply(step=1),
        "resource": sp.Resource(price=1, supply=2, demand=3),
        "role": "user",
        "row": 1,
        "rows": range(2),
        "shift": 3 * pair,
        "size": 2,
        "slot": 1,
        "solution": sp.Solution({}, 1.0, 2.0, 3.0, {}),
        "step": 4,
        "steps": 5,
        "suppliers": ["link-1"],
        "supply": 6.0,
        "table": sp.Table(document, "users"),
        "to": "user-1",
        "utilities": utilities,
        "weight": pair,
    }
    bidding = RELEASE / "scenarios/bidding.toml"
    settings = {"scenario": api.load(bidding)} if name.startswith(("run", "solve")) else {}
    particular = {
        "allow": {"reference": "math:sqrt"},
        "build": {
            "protocol": "bidding",
            "**tables": {"cell": {"power": 1}, "users": {"gain": [20, 35]}},
        },
        "load": {"scenario": bidding, "overrides": {"cell.power": 2}},
        "read_utilities": {"video": True},
        "run": settings | {"**settings": {"broker": "sim"}},
        "solve": settings | {"**settings": {"tolerance": 1e-3}},
        "Account": {
            "bound": 1.0,
            "utility": 2.0,
            "payment": 3.0,
            "allocation": {"rate": [1.0]},
            "forgone": 4.0,
            "finished": True,
            "schedule": [],
        },
        "Account.of_consumers": {"granted_rate": pair, "surplus": -pair, "**allocation": {}},
        "Briefing.of_its_kind": {"given": briefing.model_dump()},
        "Cast": {"singled_out": [], "briefings": [briefing], "rows": {"user-0": range(1)}},
        "Cast.cohorts": {"size": 5, "values": 3},
        "Casting": {"tolerance": 0.1, "cohort": 3},
        "Conditions": {"absent": {}, "supply": {("user", 0): 7}, "fading": pair, "past": -pair},
        "Conditions.faded": {"gain": 3 * pair, "users": slice(2)},
        "Conditions.supplied": {"original": [1, 2]},
        "Document": {"content": {}, "seed": 1, "notes": []},
        "Document.keyed": {"given": {"a": 1}, "known": ["a", "b"]},
        "Document.override": {"overrides": {"a.b": 1}},
        "Goal": {"tolerance": 0.1, "deadline": 0.0},
        "Motion": {"rows": [0, 1], "width": 2, "seed": 3, "turns": 0.1, "trace": [[1], [2]]},
        "OwnRule": {"reference": "math:sqrt"},
        "Protocol": {"oracles": {"default": print}, "methods": ["default"], "stepped": ["default"]},
        "Quantity.totals": {"values": pair},
        "Resource": {"price": 1.0, "demand": 2.0, "band_prices": [3.0]},
        "Result": {"resources": []},
        "Roster": {"root": {"user": [(0, 1)]}},
        "Roster.of": {"agents": ["user-0"]},
        "Solution": {"objective": 1.0, "bound": 2.0, "payment": 3.0},
        "Table": {"name": "users", "most_rows": 2},
        "Table.choices": {"key": "name", "known": ["a", "b"]},
        "Table.flags": {"key": "on"},
        "Table.numbers": {"default": 1.0, "zero": True, "most": 5.0},
        "Preferences": {"own": None},
    }
    return common | particular.get(name.removesuffix("_async"), {})


def ways_to_call(signature, values):
    """All by position, all by keyword, and the required alone. Any value will do for the rest."""
    parts = signature.split(", ") if signature else []
    names = [part.rstrip("=") for part in parts if part[0] not in "*/"]
    given = {name: values.get(name, f"any {name}") for name in names}
    rest = values[parts[-1]] if parts and parts[-1].startswith("**") else {}
    least = parts.index("/") if "/" in parts else 0
    most = parts.index("*") - ("/" in parts) if "*" in parts else len(names)

    def split(at, among):
        return [given[name] for name in among[:at]], {n: given[n] for n in among[at:]} | rest

    return split(most, names), split(least, names), split(least, [n for n in names if n in parts])


def outcome(function, positions, keywords):
    """What a call gives, in a form that can be compared."""
    try:
        result = function(*positions, **keywords)
    except NotImplementedError:
        return "left to a subclass"
    if inspect.iscoroutine(result):
        result = asyncio.run(result)
    if isinstance(result, api.Result):
        return result.objective
    return ADDRESS.sub("", repr([*result] if isinstance(result, Iterator) else result))


def assert_callable_as_before(find, signature, values):
    """`find` and `values` are called anew each time, since a call may change what they give."""
    by_position, by_keyword, _ = (
        outcome(find(), *ways_to_call(signature, values())[way]) for way in range(3)
    )
    assert by_position == by_keyword


@pytest.fixture
def build(classes, reached):
    def by_keyword(name):
        _, (positions, keywords), _ = ways_to_call(
            CLASSES[name]["constructor"], arguments(name, reached)
        )
        return classes[name](*positions, **keywords)

    return by_keyword


@pytest.mark.slow
@pytest.mark.parametrize("name", SURFACE["functions"])
def test_a_function_takes_its_old_arguments(reached, name):
    function = getattr(api, name, None) or getattr(sp, name)
    signature = SURFACE["functions"][name]
    assert_callable_as_before(lambda: function, signature, lambda: arguments(name, reached))


@pytest.mark.parametrize(("name", "method"), METHODS)
def test_a_method_takes_its_old_arguments(build, reached, name, method):
    api.allow("math:sqrt")
    assert_callable_as_before(
        lambda: getattr(build(name), method),
        CLASSES[name]["methods"][method],
        lambda: arguments(f"{name}.{method}", reached),
    )


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_takes_its_old_arguments_and_has_its_old_attributes(classes, reached, name):
    old = CLASSES[name]
    ways = ways_to_call(old["constructor"], arguments(name, reached))
    by_position, by_keyword, with_defaults = (classes[name](*args, **named) for args, named in ways)
    _, (_, given), _ = ways
    for field in given.keys() & {*old["fields"], *old["attributes"]}:
        for instance in (by_position, by_keyword):
            assert repr(getattr(instance, field)) == repr(given[field]), field
    for instance in (by_keyword, with_defaults):
        assert [a for a in old["fields"] + old["attributes"] if not hasattr(instance, a)] == []


def replace(original, **changes):
    if isinstance(original, pydantic.BaseModel):
        return original.model_copy(update=changes)
    if isinstance(original, tuple):
        return original._replace(**changes)
    return dataclasses.replace(original, **changes)


@pytest.mark.parametrize("name", [name for name in CLASSES if CLASSES[name]["fields"]])
def test_a_copy_replaces_a_field_by_its_old_name(build, name):
    original, fields, new = build(name), CLASSES[name]["fields"], object()
    for field in fields:
        copy = replace(original, **{field: new})
        for other in fields:
            assert getattr(copy, other) is (new if other == field else getattr(original, other))
