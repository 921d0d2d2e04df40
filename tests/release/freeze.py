"""Keep what a release writes and offers, for the tests beside this file.

Run it once, with a Python that has the release installed and nothing else on its path:

    env -u PYTHONPATH RELEASE/bin/python tests/release/freeze.py tests/release/v0.2

Before that, put programs that are written against the release into `code/`, `site/` and
`javascript/` of that folder, as v0.1 has them. Afterwards, nothing in it may change.
"""

import dataclasses
import dis
import inspect
import json
import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import chdir
from importlib import resources
from pathlib import Path

import pydantic
import tomli_w
import typer

from shadowprice import api
from shadowprice.api import protocols

LINKS = {"name": ["west", "east"], "capacity": [10, 4]}
SOURCES = {"name": ["long", "short", "late"], "route": [["west", "east"], ["west"], ["east"]]}
CELL = {"power": 2, "subcarrier_bandwidth": 20, "noise": 1.5}
SCENARIOS = {
    "bidding": {
        "protocol": "bidding",
        "cell": {"power": 6},
        "users": {"name": ["porch", "attic", "café"], "gain": [80, 34, 8], "weight": [1, 2, 3]},
    },
    "events": {
        "protocol": "backbone",
        "links": LINKS,
        "sources": SOURCES,
        "faults": {
            "loss": 0.05,
            "duplicate": 0.05,
            "delay": 2,
            "jitter": 2,
            "agents": [{"who": "short", "delay": 5}],
        },
        "events": [
            {"round": 2, "join": "late"},
            {"round": 3, "link": "east", "capacity": 3},
            {"round": 4, "crash": "west", "duration": 0.05},
            {"round": 5, "cut_off": "long", "duration": 0.05},
            {"round": 6, "leave": "short"},
        ],
    },
    "fading": {
        "protocol": "backbone",
        "links": {"name": ["west", "east"], "capacity": [10, 2]},
        "sources": {"route": [["east"]]},
        "cell": {"theta": 2},
        "users": {
            "route": [["west"], ["west", "east"]],
            "power": 1,
            "gain": {"rayleigh": 3, "columns": 3},
        },
    },
    "video": {
        "protocol": "ofdm",
        "cell": CELL,
        "users": {
            "utility": ["sigmoid", "sigmoid", "log"],
            "inflection": 5,
            "gain": {"multipath": {}, "columns": 8},
        },
    },
    "end-to-end": {
        "protocol": "end-to-end",
        "links": {"name": ["core"], "capacity": [40]},
        "sources": {"route": [["core"]]},
        "cells": {"name": ["north"], "route": [["core"]], "sharing": True, **CELL},
        "users": {"cell": ["north", "north"], "gain": {"rayleigh": 2, "columns": 3}},
    },
    "slots": {
        "protocol": "spectrum",
        "time": {"slots": 3, "doppler": 25},
        "users": {"count": 4, "gain": 2, "weight": {"uniform": [1, 10]}},
    },
    "interference": {
        "protocol": "interference",
        "users": {
            "gain": [[1, 0.3, 0.1], [0.2, 1, 0.3], [0.4, 0.1, 1]],
            "noise": 0.01,
            "max_power": 1,
        },
    },
    "stdma": {
        "protocol": "stdma",
        "frame": {"integer": True},
        "users": {
            "count": 4,
            "gain": {"scatter": {}},
            "sinr": {"uniform": [10, 20], "unit": "dB"},
            "demand": [1, 3, 5, 2],
            "noise": 1e-13,
            "max_power": 0.1,
        },
    },
    "crowd": {
        "protocol": "bidding",
        "cell": {"power": 6},
        "users": {"count": 6, "gain": {"uniform": [5, 100]}},
        "faults": {"loss": 0.1, "delay": 2},
    },
}
FLAGS = {
    "bidding": "--broker embedded --method paper --oracle",
    "events": "--broker sim --tolerance 1e-3",
    "fading": "--broker sim --tolerance 1e-3",
    "video": "--broker sim",
    "end-to-end": "--broker sim --tolerance 1e-3",
    "slots": "--broker sim --cohort 2",
    "interference": "--broker sim --tolerance 1e-3",
    "stdma": "--broker sim",
    "crowd": "--broker sim --mode async --cohort 3",
}
SWEEP = "sweep scenarios/bidding.toml --vary faults.loss=0,0.1 --jobs 1 --out sweep"
SEEDS = "--vary seed=0..1"
ROUTES = {"/": "text/html", "/sections.json": "application/json"}


def shadowprice(line):
    command = [sys.executable, "-m", "shadowprice.cli", *line.split()]
    return subprocess.check_output(command, text=True)


def save(name, content):
    Path(name).write_text(json.dumps(content, indent=1) + "\n")


def write_folders():
    Path("scenarios").mkdir()
    solved = {}
    for name, scenario in SCENARIOS.items():
        Path(path := f"scenarios/{name}.toml").write_text(tomli_w.dumps(scenario), "utf-8")
        shadowprice(f"run {path} {FLAGS[name]} --out folders/{name}")
        result = json.loads(shadowprice(f"solve {path} --json"))
        solved[name] = {key: result[key] for key in ("status", "objective", "bound")}
    shadowprice(f"{SWEEP} {SEEDS}")
    Path("sweep/results.html").unlink()  # Megabytes of plotly, which every sweep writes anew.
    save("commands.json", {"flags": FLAGS, "solved": solved, "sweep": SWEEP, "seeds": SEEDS})


def copy_examples():
    Path("examples").mkdir()
    for file in resources.files("shadowprice.examples").iterdir():
        if file.name.endswith(".toml"):
            Path("examples", file.name).write_bytes(file.read_bytes())


def parameters(function):
    """The names in order, marked as in a signature: `/`, `*`, and `=` for a default."""
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]
    return str(inspect.Signature(bare))[1:-1].replace("Ellipsis", "")


def describe(kind):
    fields = [*getattr(kind, "model_fields", ()), *getattr(kind, "_fields", ())]
    if dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind)]
    inherited = {*dir(pydantic.RootModel), *dir(tuple), *dir(Exception)}
    ours = [base for base in kind.__mro__ if base.__module__.startswith("shadowprice")]
    members = {name for base in ours for name in vars(base)}
    if issubclass(kind, pydantic.BaseModel | tuple | Exception):
        members -= inherited
    for base in ours:
        if "__init__" in vars(base) and not dataclasses.is_dataclass(base):
            members |= assigned_names(base.__init__)
    members = sorted(name for name in members - {*fields} if not name.startswith("_"))
    methods = [name for name in members if callable(getattr(kind, name, None))]
    return {
        "constructor": constructor(kind),
        "fields": fields,
        "attributes": [name for name in members if name not in methods],
        "methods": {name: parameters(getattr(kind, name)) for name in methods},
    }


def constructor(kind):
    if kind.__init__ is Exception.__init__:
        return "text, /"
    if issubclass(kind, pydantic.RootModel):
        return "root"  # Its signature shows a default that is none.
    if issubclass(kind, pydantic.BaseModel):
        kind.model_rebuild()  # A deferred model has no signature yet.
    return parameters(kind)


def assigned_names(function):
    return {step.argval for step in dis.get_instructions(function) if step.opname == "STORE_ATTR"}


def reached():
    """The classes without a public name whose instances a plug-in is handed."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-B", "code/reach.py", f"{scratch}/reached"]
        subprocess.run(command, check=True, env=os.environ | {"PYTHONPATH": "site"})
        found = pickle.loads(Path(scratch, "reached").read_bytes())
    return {name: type(instance) for name, instance in found.items()}


def flags(command):
    options = [option for option in command.params if option.param_type_name == "option"]
    return {
        name: "switch" if option.is_flag else "value"
        for option in options
        if not option.hidden
        for name in (*option.opts, *option.secondary_opts)
    }


def write_surface():
    # Private, and so is the place of the keywords: mend these two lines for another release.
    from shadowprice.api.settings import RunKeywords, SolveKeywords
    from shadowprice.cli.app import app

    public = {name: getattr(module, name) for module in (api, protocols) for name in module.__all__}
    classes = {name: kind for name, kind in public.items() if inspect.isclass(kind)} | reached()
    del classes["Scenario"]  # Its attributes are private.
    program = typer.main.get_command(app)
    surface = {
        "names": {module.__name__: module.__all__ for module in (api, protocols)},
        "functions": {name: parameters(f) for name, f in public.items() if inspect.isfunction(f)},
        "classes": {name: describe(kind) for name, kind in classes.items()},
        "utility_keys": protocols.UTILITY_KEYS,
        "keywords": {
            "run": [*RunKeywords.__annotations__],
            "solve": [*SolveKeywords.__annotations__],
        },
        "flags": {"": flags(program)} | {name: flags(c) for name, c in program.commands.items()},
        "stress": [*json.loads(shadowprice("stress --users 2 --broker sim --json"))],
        "routes": ROUTES,
    }
    save("surface.json", surface)
    Path("messages.json").write_text(json.dumps(json.loads(shadowprice("schema"))) + "\n")


if __name__ == "__main__":
    with chdir(sys.argv[1]):  # Relative paths keep this machine's out of the files.
        write_folders()
        copy_examples()
        write_surface()
