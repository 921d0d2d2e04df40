"""The examples in the manual are real."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest

from shadowprice import api
from shadowprice.protocol.codec import decode, schemas
from shadowprice.protocol.topics import topic_of
from support.commands import PATIENCE, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def test_the_manual_has_a_valid_message_of_every_kind():
    kinds = set()
    for line in "".join(block for page in PAGES for block in blocks(page, "json")).splitlines():
        sender, kind, to = (re.search(f'"{key}":"(.*?)"', line) for key in ("sender", "kind", "to"))
        topic = topic_of("7f3a", sender[1], kind[1], to and to[1])
        kinds.add(decode("7f3a", topic, line.encode()).kind)
    assert kinds == set(schemas())


def test_the_python_example_runs(capsys):
    exec(blocks("docs/python.md", "python")[0])
    assert capsys.readouterr().out.startswith("converged")


@pytest.fixture
def follow(request, monkeypatch):
    """Do as a page says. What needs a person or another machine is in `bash` blocks."""
    programs = request.config.getoption("command_from") or Path(sys.executable).parent
    monkeypatch.setenv("PATH", f"{programs}{os.pathsep}{os.environ['PATH']}")

    def run(page):
        text, said = (ROOT / page).read_text("utf-8"), []
        for name, code in re.findall(r"as `(\w+\.\w+)`:\n\n```\w+\n(.*?)```", text, re.DOTALL):
            Path(name).write_text(code)
        for line in "".join(blocks(page, "sh")).splitlines():
            done = subprocess.run(line, shell=True, capture_output=True, timeout=PATIENCE)
            assert (done.returncode, b"Traceback" in done.stderr) == (0, False), (line, done.stderr)
            said.append(done.stdout.decode())
        return said

    return run


@pytest.mark.slow
def test_the_tutorial_goes_from_a_loop_to_a_comparison(follow):
    follow("docs/tutorial.md")
    runs = (json.loads(Path(n, "result.json").read_text()) for n in ("steady", "swinging"))
    verdicts = [(run["status"], run["stability"]) for run in runs]
    assert verdicts == [("converged", "stable"), ("converged", "oscillating")]
    assert "2 runs compared" in Path("steady/report.html").read_text("utf-8")
    assert Path("lossy/results.csv").read_text().count("converged") == 12
    assert "mine:heavy_ball" in Path("compared/results.csv").read_text()


@pytest.mark.slow
def test_the_second_tutorial_breaks_a_rule_by_delay_and_mends_it(follow):
    said = follow("docs/delay-margin.md")
    assert [text.partition(":")[0] for text in (said[0], said[1], said[-1])] == [
        "converged and stable",
        "settled but oscillating",
        "converged and stable",
    ]
    edges = [float(text.split()[-1]) for text in said[3:5]]
    assert edges == pytest.approx([14, 0.0139], rel=0.02)
    assert Path("map/results.csv").read_text().count(",stable,") == 6


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if blocks(p, "sh") and p.stem not in ("tutorial", "delay-margin")],
    ids=lambda page: page.name,
)
def test_the_commands_work_as_written(follow, page):
    follow(page)


@pytest.mark.slow
def test_the_scenarios_fit_the_schema(here):
    schema = here("schema", "scenario").result()
    whole = [block for page in PAGES for block in blocks(page, "toml") if "protocol =" in block]
    assert len(whole) >= 5
    for block in whole:
        jsonschema.validate(tomllib.loads(block), schema)


@pytest.mark.slow
def test_the_scenarios_that_name_no_file_are_solved(load):
    pytest.importorskip("topohub")
    whole = [block for page in PAGES for block in blocks(page, "toml") if "protocol =" in block]
    alone = [block for block in whole if not re.search(r"^[^#]*file =", block, re.MULTILINE)]
    assert len(alone) >= 5
    assert {api.solve(load(block)).status for block in alone} == {"converged"}


def test_the_first_scenario_runs_with_the_faults_and_events_shown(simulate):
    scenario = blocks("docs/scenario.md", "toml")[0] + "".join(blocks("docs/faults.md", "toml"))
    result = simulate(tomllib.loads(scenario))
    assert (result.status, result.absent) == ("converged", ["user-0", "user-1"])


def test_the_scenario_over_time_runs(simulate):
    assert simulate(blocks("docs/time.md", "toml")[0]).time["slots"] == 20


def test_the_results_page_names_every_field():
    page = (ROOT / "docs/results.md").read_text("utf-8")
    assert [
        field
        for field in vars(api.solve(api.load("bidding")))
        if f"`{field}`" not in page and field[0] != "_"
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8", "replace")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        anchors = [re.sub("[`',]", "", heading.lower()).replace(" ", "-") for heading in headings]
        assert not anchor or anchor in anchors
