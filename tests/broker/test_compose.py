"""docker-compose.yml, on a real Docker engine, from a copy of the project."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from urllib.request import urlopen

import pytest

from support.brokers import Listener, free_port
from support.commands import ROOT

pytestmark = [pytest.mark.docker, pytest.mark.slow, pytest.mark.xdist_group("docker")]

NOT_SOURCE = shutil.ignore_patterns(
    ".git", ".venv", "build", "runs", "node_modules", "*.egg-info", "*cache*"
)


def works(*command):
    found = shutil.which(command[0])
    return found and subprocess.run(command, capture_output=True, check=False).returncode == 0


class Stack:
    def __init__(self, command):
        self.port, self.page_port = free_port(), free_port()
        self._command = [*command, "-p", "shadowprice-test"]

    def __call__(self, *arguments, check=True, **variables):
        ports = {"SHADOWPRICE_PORT": str(self.port), "SHADOWPRICE_PAGE_PORT": str(self.page_port)}
        environment = os.environ | ports | variables
        done = subprocess.run(
            [*self._command, *arguments],
            cwd="project",
            env=environment,
            capture_output=True,
            text=True,
            timeout=1200,
            check=False,
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def password(self, login):
        return self("exec", "-T", "broker", "cat", f"/secrets/{login}/password").stdout

    def result(self):
        (path,) = Path("project/runs").glob("*/result.json")
        return json.loads(path.read_text())


@pytest.fixture
def compose():
    commands = [c for c in (["docker", "compose"], ["docker-compose"]) if works(*c, "version")]
    if not (commands and works("docker", "info")):
        pytest.skip("needs a Docker engine and docker-compose")
    shutil.copytree(ROOT, "project", ignore=NOT_SOURCE)
    stack = Stack(commands[0])
    yield stack
    stack("down", "--volumes", "--timeout", "1")


@pytest.mark.parametrize("users", [1, 3])
def test_the_readmes_command_converges(compose, users):
    scale = ["--scale", f"users={users}"] if users > 1 else []
    output = compose("up", "--build", "--exit-code-from", "emulator", *scale).stdout
    assert "converged: the gap is within the tolerance" in output
    assert output.count("carrying user-") == users
    assert (compose.result()["protocol"], compose.result()["status"]) == ("end-to-end", "converged")


def test_a_closed_broker_and_a_run_that_survives_a_killed_container(compose, monkeypatch):
    monkeypatch.setenv("SHADOWPRICE_LOGINS", "user-2, user-5")
    shutil.copy(ROOT / "examples/backbone.toml", "project/mine.toml")
    compose("up", "--build", "--detach", "broker")
    compose("up", "--build", "--detach", "--scale", "users=2", "users")
    passwords = {login: compose.password(login) for login in ("observer", "users", "user-5")}
    with Listener(compose.port, login=("observer", passwords["observer"])) as observer:
        with Listener(compose.port, login=("user-5", passwords["user-5"])) as outsider:
            for row in (2, 5):
                outsider.publish(f"shadowprice/r/user/{row}/bid", "{}")
        assert observer.next().topic == "shadowprice/r/user/5/bid"
        variables = {"SHADOWPRICE_SCENARIO": "mine.toml", "SHADOWPRICE_FLAGS": "--delay 500"}
        compose("up", "--build", "--detach", "--scale", "users=2", **variables)
        victim, survivor = compose("ps", "-q", "users").stdout.split()
        observer.wait_for_round(2)
    subprocess.run(["docker", "kill", victim], check=True)
    emulator = compose("ps", "-a", "-q", "emulator").stdout.strip()
    assert subprocess.check_output(["docker", "wait", emulator], text=True).strip() == "0"
    result = compose.result()
    assert (result["protocol"], result["status"]) == ("backbone", "converged")
    assert {recovery["event"] for recovery in result["recoveries"]} == {"lost", "back"}

    assert subprocess.check_output(["docker", "exec", survivor, "id", "-u"], text=True) == "1000\n"
    for service in (("broker", "1883"), ("watch", "8787")):
        assert compose("port", *service).stdout.startswith("127.0.0.1:")
    with urlopen(f"http://127.0.0.1:{compose.page_port}/sections.json") as page:
        assert json.load(page)[0]["status"] == "converged"
    assert not any(password in compose("logs").stdout for password in passwords.values())
    for login in ([], ["-u", "users", "-P", "wrong"]):
        subscribe = ("exec", "-T", "broker", "mosquitto_sub", "-t", "#", "-E", *login)
        assert "not authorised" in compose(*subscribe, check=False).stderr


def test_an_own_algorithm_runs_in_the_containers(compose):
    Path("project/mine").mkdir()
    Path("project/mine/gentle.py").write_text(
        "from shadowprice import api\n"
        "rule = api.Algorithm(\n"
        "    price=lambda market: market.price * (market.demand / market.supply) ** 0.5,\n"
        "    rate=lambda flow: (flow.rate + flow.utility.demand(flow.path_price)) / 2,\n"
        ")\n"
    )
    own = {"CODE": "./mine", "ALLOW": "gentle:rule", "FLAGS": "--method gentle:rule"}
    own["SCENARIO"] = "backbone"
    variables = {f"SHADOWPRICE_{name}": value for name, value in own.items()}
    compose("up", "--build", "--exit-code-from", "emulator", **variables)
    assert (compose.result()["method"], compose.result()["status"]) == ("gentle:rule", "converged")


def test_agents_run_free_in_the_containers(compose):
    flags = "--mode free --period 100 --duration 8"
    compose("up", "--build", "--exit-code-from", "emulator", SHADOWPRICE_FLAGS=flags)
    result = compose.result()
    assert (result["protocol"], result["rounds"]) == ("end-to-end", 80)
    assert result["last"]["gap"] < 0.01
