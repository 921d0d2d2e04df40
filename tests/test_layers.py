"""Imports point one way, a protocol has one name in every layer, and agents do no I/O."""

import ast
import re
import subprocess
import sys

import pytest

from support.commands import ROOT

ARROWS = {
    "cli": {"experiments"},
    "experiments": {"emulator", "report"},
    "algorithms": {"api"},
    "api": {"experiments"},
    "emulator": {"agents", "broker", "oracles", "scenario"},
    "report": {"protocol", "scenario"},
    "scenario": {"model"},
    "agents": {"protocol", "model"},
    "broker": {"protocol"},
    "oracles": {"model"},
    "protocol": set(),
    "model": {"common"},
    "common": set(),
}
PROTOCOLS = ("bidding", "backbone", "ofdm", "end_to_end", "spectrum", "interference", "stdma")
PLACES = (
    "model/{}/problem.py",
    "scenario/{}.py",
    "agents/{}/build.py",
    "oracles/{}/__init__.py",
    "report/views/{}.py",
)


def reach(folder):
    return set().union({folder}, *map(reach, ARROWS[folder]))


def imports(path):
    """Absolute names, with this package's own starting at their folder."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            module = ".".join([*package, *filter(None, [node.module])])
            names = (f"{module}.{alias.name}" for alias in node.names)
            yield from ("api" if name == "shadowprice.api" else name for name in names)


def imported_by(folder):
    return {name.split(".")[0] for path in (ROOT / folder).rglob("*.py") for name in imports(path)}


@pytest.mark.parametrize("folder", ARROWS)
def test_a_folder_imports_only_what_its_arrows_reach(folder):
    assert imported_by(folder) & {*ARROWS, "shadowprice"} <= reach(folder)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_protocol_has_one_name_in_every_layer_and_states_its_problem(protocol):
    assert [place for place in PLACES if not (ROOT / place.format(protocol)).exists()] == []
    page = ROOT / "docs/protocols" / f"{protocol.replace('_', '-')}.md"
    for path in (page, ROOT / PLACES[0].format(protocol)):
        assert re.search(r"(?is)(maximise|minimise).*subject to", path.read_text("utf-8")[:3000])


@pytest.mark.parametrize("folder", [folder for folder in ARROWS if folder != "experiments"])
def test_shared_files_import_no_protocols_own(folder):
    for path in (ROOT / folder).rglob("*.py"):
        if {*PROTOCOLS, "network"}.isdisjoint(path.relative_to(ROOT).with_suffix("").parts):
            ours = (name.split(".") for name in imports(path) if name.split(".")[0] in ARROWS)
            assert [name for name in ours if set(PROTOCOLS) & set(name)] == [], path


def test_the_manual_names_files_that_exist():
    pages = (page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    named = {name for text in pages for name in re.findall(r"`(\w+/[\w/]+\.py)`", text)}
    assert len(named) > 20
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_agents_have_no_socket_clock_or_random_state():
    assert not imported_by("agents") & {"asyncio", "socket", "time", "random", "os", "secrets"}


def test_the_cvxpy_oracle_takes_none_of_the_agents_numerics():
    patterns = ("conic*.py", "certificate.py", "branch_and_bound.py")
    for file in (file for pattern in patterns for file in (ROOT / "oracles").rglob(pattern)):
        source = file.read_text()
        for borrowed in (
            "smoothed_dual",
            "path_following",
            "best_rate",
            "best_response",
            ".surplus(",
            ".dual_value(",
            ".greedy(",
        ):
            assert borrowed not in source


def test_nothing_is_raised_in_an_except_star_which_early_python_3_11_would_wrap():
    trees = (ast.parse(file.read_text()) for top in ARROWS for file in (ROOT / top).rglob("*.py"))
    tries = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.TryStar)]
    inside = [node for each in tries for handler in each.handlers for node in ast.walk(handler)]
    assert tries
    assert not any(isinstance(node, ast.Raise) for node in inside)


def test_slow_libraries_load_only_when_used():
    script = "import sys, shadowprice.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {
        "cvxpy",
        "clarabel",
        "networkx",
        "highspy",
        "pandas",
        "plotly",
        "openpyxl",
        "distributed",
    } & set(loaded)
