"""The release's scenario files, run folders and sweeps open whole."""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import jsonschema
import pytest

from release.frozen import COMMANDS, RELEASE, read_json
from shadowprice import api
from support.commands import payloads, read_log, read_slots

each_folder = pytest.mark.parametrize("name", COMMANDS["flags"])


@pytest.fixture
def stored(name):
    """The folder's result. A copy of the folder is in `old`."""
    shutil.copytree(RELEASE / "folders" / name, "old")
    return read_json("old/result.json")


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def keys(content, path=""):
    """Every key at any depth, but for those that are data or the choice of a method."""
    if isinstance(content, list):
        return set().union(*(keys(item, path) for item in content))
    if not isinstance(content, dict) or path.endswith(("overload", "by_rounds", "parameters")):
        return {path}
    return {path}.union(*(keys(value, f"{path}.{key}") for key, value in content.items()))


def assert_same_optimum(today, then):
    """The optimum lies between each objective and its bound, so the two spans must meet."""
    assert today["status"] in ("converged", then["status"])
    lows, highs = zip(*(sorted([r["objective"], r["bound"]]) for r in (today, then)), strict=True)
    assert max(lows) <= min(highs) + 1e-8 * abs(then["objective"])
    assert today["objective"] == pytest.approx(then["objective"], rel=1e-2)


@each_folder
def test_log_shows_every_message(here, stored):
    plain, lines = here("log", "old"), here("log", "old", "--json")
    assert (plain.returncode, plain.err) == (0, "")
    assert len(plain.out.splitlines()) >= stored["messages"]
    assert list(map(json.loads, lines.out.splitlines())) == read_log("old")


@each_folder
def test_log_counts_and_explains(here, stored):
    stats = here("log", "old", "--stats")
    assert (stats.returncode, stats.err) == (0, "")
    assert [m["kind"] for m in payloads("old") if m["kind"] not in stats.out] == []
    consumer = read_csv("old/allocation.csv")[0]["name"]
    explained = here("log", "old", "--explain", consumer)
    assert (explained.returncode, explained.err) == (0, "")
    assert consumer in explained.out


@each_folder
def test_replay_agrees_with_the_stored_result(here, stored):
    replayed = here("replay", "old", "--json").result()
    assert replayed["mismatches"] == []
    assert replayed["objective"] == pytest.approx(stored["objective"])
    assert replayed["bound"] == pytest.approx(stored["bound"])


@each_folder
def test_report_draws_the_folder(here, stored):
    done = here("report", "old")
    assert (done.returncode, done.err) == (0, "")
    assert "Messages of round" in Path("old/report.html").read_text("utf-8")


@each_folder
def test_the_scenario_runs_again_and_all_is_still_written(here, name, stored):
    flags = COMMANDS["flags"][name].split()
    result = here("run", "old/scenario.toml", *flags, "--out", "new", "--json").result()
    assert_same_optimum(result, stored)
    assert (result["names"], result["absent"]) == (stored["names"], stored["absent"])
    for old in Path("old").iterdir():
        new = Path("new", old.name)
        assert new.exists()
        if old.suffix == ".json":
            assert keys(read_json(old)) <= keys(read_json(new))
        elif old.suffix == ".csv":
            assert read_csv(old)[0].keys() <= read_csv(new)[0].keys()
    assert read_log("old")[0].keys() <= read_log("new")[0].keys()
    if stored["time"]:
        assert keys(read_slots("old")) <= keys(read_slots("new"))


@each_folder
@pytest.mark.parametrize("file", ["folders/{}/scenario.toml", "scenarios/{}.toml"])
def test_the_scenario_has_the_same_optimum(here, name, file, stored):
    """The second is the file as a person wrote it, so its draws must come out the same."""
    solved = here("solve", RELEASE / file.format(name), "--json").result()
    assert_same_optimum(solved, COMMANDS["solved"][name])
    if not stored["recoveries"]:  # `solve` ignores events.
        assert_same_optimum(stored | {"status": solved["status"]}, solved)


def test_every_logged_message_fits_todays_schema(here):
    schemas = here("schema").result()
    validators = {kind: jsonschema.Draft202012Validator(s) for kind, s in schemas.items()}
    for folder in (RELEASE / "folders").iterdir():
        for message in payloads(folder):
            validators[message["kind"]].validate(message)


def test_every_scenario_file_fits_todays_schema(here):
    validator = jsonschema.Draft202012Validator(here("schema", "scenario").result())
    for pattern in ("examples/*.toml", "scenarios/*.toml", "folders/*/scenario.toml"):
        for path in RELEASE.glob(pattern):
            validator.validate(tomllib.loads(path.read_text("utf-8")))


@pytest.mark.parametrize("path", sorted(RELEASE.glob("examples/*.toml")), ids=lambda p: p.stem)
def test_an_example_loads_as_a_file_and_by_its_name(path):
    assert isinstance(api.load(path), api.Scenario)
    assert isinstance(api.load(path.stem), api.Scenario)


@pytest.fixture
def sweep(here):
    for folder in ("scenarios", "sweep"):
        shutil.copytree(RELEASE / folder, folder)

    def resume(seeds):
        done = here(*COMMANDS["sweep"].split(), *seeds.split())
        assert done.returncode == 0, done.err
        old = read_csv(RELEASE / "sweep/results.csv")
        return old, [{key: row[key] for key in old[0]} for row in read_csv("sweep/results.csv")]

    return resume


def test_a_finished_sweep_reopens_and_is_drawn(sweep):
    """A run that was done again would have other `seconds`."""
    old, new = sweep(COMMANDS["seeds"])
    assert new == old
    assert "faults.loss" in Path("sweep/results.html").read_text("utf-8")


def test_an_interrupted_sweep_resumes_and_is_extended(sweep):
    journal = Path("sweep/rows.jsonl")
    journal.write_bytes(journal.read_bytes()[:-20])
    old, new = sweep("--vary seed=0..2")
    assert [row for row in new if row in old] == old[:-1]
    assert [row["status"] for row in new] == ["converged"] * 6
