import itertools
import os

import pytest
import tomli_w

from shadowprice import api
from support.brokers import Mosquitto
from support.commands import Commands, in_this_process

VARIANT_FAMILIES = ("video", "end-to-end-video", "downlink", "bands", "noiseless")
"""Without --slow, their protocols are tested on other families, and on these in tests/agents."""


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, help="scenarios for the property test to draw")
    parser.addoption("--slow", action="store_true", help="run the slow tests too")
    parser.addoption("--command-from", help="the folder with the command that the manual runs")
    parser.addoption("--no-skips", action="store_true", help="fail the tests that would skip")


def pytest_configure():
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # Several workers share the cores.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each process compiles the package again.


def pytest_collection_modifyitems(config, items):
    if not config.getoption("slow"):
        quick = [item for item in items if not is_slow(item)]
        first = {item.function: item for item in reversed(quick)}
        items[:] = [
            i for i in quick if not i.get_closest_marker("sampled") or first[i.function] is i
        ]


def is_slow(item):
    family = item.callspec.params.get("family") if hasattr(item, "callspec") else None
    return item.get_closest_marker("slow") or family in VARIANT_FAMILIES


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("no_skips"):
        report.outcome, report.longrepr = "failed", f"would skip: {report.longrepr[2]}"
    return report


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SHADOWPRICE_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def write(tmp_path):
    """Save a scenario, given as a dictionary or as TOML, and return its path."""
    numbers = itertools.count()

    def save(scenario):
        path = tmp_path / f"scenario-{next(numbers)}.toml"
        path.write_text(scenario if isinstance(scenario, str) else tomli_w.dumps(scenario), "utf-8")
        return path

    return save


@pytest.fixture
def load(write):
    return lambda scenario: api.load(write(scenario))


@pytest.fixture
def simulate(load):
    return lambda scenario, **settings: api.run(load(scenario), **{"broker": "sim", **settings})


@pytest.fixture
def start_mosquitto():
    brokers = []

    def start(*arguments, **options):
        brokers.append(Mosquitto(*arguments, **options))
        return brokers[-1].start()

    yield start
    for broker in brokers:
        broker.remove()


@pytest.fixture
def mosquitto(start_mosquitto):
    return start_mosquitto()


@pytest.fixture
def shadowprice():
    commands = Commands()
    yield commands
    commands.kill_all()


@pytest.fixture
def here():
    return in_this_process
