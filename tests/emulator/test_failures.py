"""Real processes, and brokers that really fail."""

import json
import signal
import threading
from pathlib import Path

import psutil
import pytest

from shadowprice import api
from shadowprice.broker import embedded
from shadowprice.emulator.loading import generate
from support import judge, scenarios
from support.brokers import Listener, Proxy
from support.commands import PATIENCE, payloads

CLIENTS = pytest.mark.parametrize("client", ["aiomqtt", "gmqtt"])
SCENARIO = scenarios.draw("end-to-end", 2, "log") | {"faults": {"delay": 30}}


@pytest.fixture
def mid_run(shadowprice, write, mosquitto):
    def start(*flags, broker=mosquitto.url):
        with Listener(mosquitto.port) as listener:
            fixed = ("--broker", broker, "--json", "--oracle", "--out", "run")
            run = shadowprice.start("run", write(SCENARIO), *fixed, *flags)
            listener.wait_for_round(2)
        return run

    return start


@pytest.mark.slow
@CLIENTS
def test_mosquitto_is_killed_and_restarts_empty_two_seconds_later(mid_run, mosquitto, client):
    run = mid_run("--client", client, "--hosts", 1)
    mosquitto.kill()
    restart = threading.Timer(2, mosquitto.start)
    restart.start()
    restart.join()
    result = run.result()
    judge.check_against_oracle(SCENARIO, result)
    assert result["resends"] > 0


@pytest.mark.slow
@CLIENTS
def test_a_proxy_stops_forwarding_without_closing(mid_run, mosquitto, client):
    with Proxy(mosquitto.port) as proxy:
        run = mid_run("--client", client, "--patience", 2, broker=proxy.url)
        proxy.go_deaf()
        judge.check_against_oracle(SCENARIO, run.result())
        assert len(proxy.lines) > 2


@pytest.mark.slow
@CLIENTS
def test_a_broker_lost_for_good_is_an_error_with_the_log_intact(mid_run, mosquitto, client):
    run = mid_run("--client", client, "--patience", 0.5)
    mosquitto.kill()
    assert run.finish().returncode == 1
    assert f"lost the broker {mosquitto.url}" in run.err
    assert run.err.count("\n") == 1
    assert payloads("run", "terms")
    judge.check(SCENARIO, json.loads(Path("run/result.json").read_text()))


@pytest.mark.slow
def test_5000_users_on_a_mosquitto_that_drops_replies(shadowprice, start_mosquitto, write):
    broker = start_mosquitto("allow_anonymous true\nsys_interval 1")
    gain = [5 + row % 95 for row in range(5000)]
    scenario = {"protocol": "bidding", "cell": {"power": 5000}, "users": {"gain": gain}}
    drops = Listener(broker.port, "$SYS/broker/publish/messages/dropped")
    prices = Listener(broker.port, "shadowprice/+/base-station/0/price")
    with Proxy(broker.port) as proxy, drops, prices:
        shadowprice.start("host", "--broker", broker.url, "--client", "gmqtt")
        flags = ("--remote", "user=1", "--client", "gmqtt", "--delay", 100, "--oracle", "--json")
        run = shadowprice.start("run", write(scenario), "--broker", proxy.url, *flags)
        topic = prices.next().topic
        proxy.downstream_flows.clear()  # The base station falls behind, until bids are dropped.
        for _ in range(6):  # Or the system's buffers might hold them all.
            prices.publish(f"{topic}/filler", b" " * 900_000)
        while int(drops.next().payload) < 1000:
            pass
        proxy.downstream_flows.set()
        result = run.result()
    judge.check_against_oracle(scenario, result)
    assert result["resends"] > 0


@pytest.mark.slow
def test_a_killed_hosts_agents_move_to_another(mid_run):
    run = mid_run("--hosts", 2)
    psutil.Process(run.pid).children()[0].kill()
    result = run.result()
    judge.check_against_oracle(SCENARIO, result)
    assert {recovery["event"] for recovery in result["recoveries"]} == {"lost", "back"}


@pytest.mark.slow
def test_the_death_of_the_last_host_is_an_error(mid_run):
    run = mid_run("--hosts", 1)
    psutil.Process(run.pid).children()[0].kill()
    assert run.finish().returncode == 1
    assert "every host process has died" in run.err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGSTOP", "SIGKILL"])
async def test_the_embedded_broker_ends_even_if_its_guard_cannot_end_it(monkeypatch, name):
    monkeypatch.setattr(embedded, "_STOP_TIMEOUT", 0.1)
    others = psutil.Process().children()
    async with embedded.embedded_broker(pytest.fail):
        (guard,) = set(psutil.Process().children()).difference(others)
        (broker,), folder = guard.children(), guard.cmdline()[-1]
        guard.send_signal(signal.Signals[name])
    assert psutil.wait_procs([guard, broker], PATIENCE)[1] == []
    assert not Path(folder).exists()


def test_without_the_brokers_binary_the_error_names_the_other_ways(here, monkeypatch):
    monkeypatch.setattr(embedded.metadata, "files", lambda _: [])
    monkeypatch.setenv("PATH", "")
    done = here("run", "bidding")
    assert (done.returncode, "--broker sim" in done.err) == (1, True)


@pytest.mark.slow
def test_a_full_disk_is_an_error(shadowprice):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    resource = pytest.importorskip("resource")
    done = shadowprice("run", "end-to-end", "--out", "run", preexec_fn=limit_file_size)
    assert (done.returncode, done.err.count("\n")) == (1, 1)
    assert "cannot write the run folder run" in done.err


@pytest.mark.slow
@pytest.mark.parametrize("broker", ["sim", "embedded"])
def test_a_power_module_that_thinks_off_the_event_loop_survives_a_crash(broker):
    crash = {"round": 1, "crash": "power-module-0", "duration": 0.05}
    scenario = generate("ofdm", 200, {"events": [crash]})
    result = api.run(scenario, broker=broker, client="gmqtt", oracle=True)
    assert result.status == "converged"
    assert abs(result.oracle["difference"]) < 1e-4
