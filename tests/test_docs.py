"""The examples in the manual are real."""

import re
import tomllib

import pytest

from shadowprice import api
from shadowprice.protocol.codec import decode, schemas
from shadowprice.protocol.topics import topic_of
from support.commands import ROOT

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
    exec(blocks("docs/commands.md", "python")[0])
    assert capsys.readouterr().out.startswith("converged")


def test_the_first_scenario_runs_with_the_faults_and_events_shown(simulate):
    scenario = blocks("docs/scenario.md", "toml")[0] + "".join(blocks("docs/faults.md", "toml"))
    result = simulate(tomllib.loads(scenario))
    assert (result.status, result.absent) == ("converged", ["user-0", "user-1"])


def test_the_scenario_over_time_runs(simulate):
    assert simulate(blocks("docs/time.md", "toml")[0]).time["slots"] == 20


def test_the_results_page_names_every_field():
    page = (ROOT / "docs/results.md").read_text("utf-8")
    assert [
        field for field in vars(api.solve(api.load("bidding"))) if f"`{field}`" not in page
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8", "replace")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
