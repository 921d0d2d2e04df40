"""`shadowprice host` processes, started apart from the run."""

import json
import signal

import pytest

from shadowprice import api
from support import judge, scenarios
from support.brokers import Listener
from support.commands import payloads

SCENARIO = scenarios.draw("end-to-end", 2, "log")


def overheard_setups(listener):
    texts = []
    while not (message := listener.next()).topic.endswith("/stop"):
        if "/setup/" in message.topic:
            texts.append((message.topic.split("/")[-2], json.loads(message.payload)["text"]))
    return texts


@pytest.mark.slow
def test_runner_hosts_and_broker_start_in_any_order(shadowprice, mosquitto, write):
    mosquitto.kill()
    flags = ("--broker", mosquitto.url, "--remote", "all", "--wait", 120, "--oracle", "--json")
    early = shadowprice.start(
        "host", "--broker", mosquitto.url, "--role", "user", "--role", "source"
    )
    run = shadowprice.start("run", write(SCENARIO), *flags)
    assert shadowprice("--version").returncode == 0  # By now both have found no broker.
    mosquitto.start()
    early.wait_for_line("ready")
    roles = ("--role", "link", "--role", "base-station", "--role", "power-module")
    shadowprice.start("host", "--broker", mosquitto.url, *roles)
    judge.check_against_oracle(SCENARIO, run.result())


@pytest.mark.slow
def test_a_host_serves_run_after_run_and_each_role_gets_only_its_slice(
    shadowprice, mosquitto, load
):
    host = shadowprice.start("host", "--broker", mosquitto.url)
    host.wait_for_line("ready")
    for _ in range(2):
        with Listener(mosquitto.port) as listener:
            result = api.run(load(SCENARIO), broker=mosquitto.url, remote=["all=1"])
            setups = overheard_setups(listener)
        assert result.status == "converged"
        assert {role for role, text in setups if '"snr"' in text} == {"power-module-host"}
        assert {role for role, text in setups if '"weight"' in text} == {"user-host", "source-host"}
        assert not payloads(result.folder, "setup")
    host.send_signal(signal.SIGTERM)
    assert host.finish().returncode == 0


@pytest.mark.slow
def test_with_a_local_copy_no_private_data_goes_on_the_wire(shadowprice, mosquitto, write):
    path = write(SCENARIO)
    shadowprice.start("host", "--broker", mosquitto.url, "--scenario", path).wait_for_line("ready")
    with Listener(mosquitto.port) as listener:
        result = api.run(api.load(path), broker=mosquitto.url, remote=["all=1"], oracle=True)
        setups = overheard_setups(listener)
    judge.check_against_oracle(SCENARIO, result)
    assert setups
    assert not any(key in text for _, text in setups for key in ('"snr"', '"weight"', '"capacity"'))

    flags = ("--broker", mosquitto.url, "--remote", "all=1", "--set", "users.weight=7")
    different = shadowprice("run", path, *flags)
    assert different.returncode == 1
    assert "is not the scenario that the run has" in different.err
