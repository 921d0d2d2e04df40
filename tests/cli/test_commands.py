import csv
import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from shadowprice.emulator.protocols import PROTOCOLS
from support import judge, scenarios
from support.brokers import Listener, free_port, program
from support.commands import payloads

NAMES = ["a/b+#", "=SUM(A1)", "[bold]x[/]", "\x1b[2J", "Zürich – 東京"]


def test_piped_output_is_a_plain_summary(shadowprice):
    done = shadowprice("run", "end-to-end", "--oracle")
    assert (done.returncode, done.err) == (0, "")
    assert done.out.startswith("converged")
    assert "\x1b" not in done.out
    for expected in (
        "gap",
        "oracle",
        "link peering",
        f"Run folder: {next(Path('runs').iterdir())}",
    ):
        assert expected in done.out


@pytest.mark.slow
def test_a_terminal_shows_live_progress(shadowprice):
    screen, terminal = pytest.importorskip("pty").openpty()
    options = {"stdout": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    run = shadowprice.start("run", "end-to-end", "--delay", 5, **options)
    os.close(terminal)
    shown = b""
    while b"Run folder" not in shown:
        shown += os.read(screen, 65536)
    assert run.wait() == 0
    os.close(screen)
    for expected in (b"round ", b"messages/s", b"power-module", b"mqtt://127.0.0.1:", b"converged"):
        assert expected in shown


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_ctrl_c_keeps_the_log_and_the_best_allocation(shadowprice, mosquitto, write, name):
    scenario = scenarios.draw("backbone", 2, "linear")
    flags = ("--broker", mosquitto.url, "--delay", 20, "--tolerance", 1e-14, "--json")
    with Listener(mosquitto.port) as listener:
        run = shadowprice.start("run", write(scenario), *flags)
        listener.wait_for_round(3)
    run.send_signal(signal.Signals[name])
    result = run.result(exit_code=3)
    assert (result["status"], result["reason"]) == ("stopped", "interrupted")
    judge.check(scenario, result)
    assert payloads(result["folder"])[-1]["kind"] == "stop"


@pytest.mark.slow
def test_the_time_limit_stops_a_simulation(shadowprice):
    endless = ("--set", "events=[{round=1000000, power=5}]", "--max-rounds", 10**7)
    run = shadowprice.start(
        "run", "bidding", *endless, "--broker", "sim", "--timeout", 0.3, "--json"
    )
    assert "time limit" in run.result(exit_code=3)["reason"]


def test_mosquitto_sub_shows_every_bid(shadowprice, mosquitto):
    with Listener(mosquitto.port) as marker:
        command = [program("mosquitto_sub"), "-p", str(mosquitto.port), "-t", "#"]
        marker.publish("ready", "{}", retain=True)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            assert subscriber.stdout.readline() == "{}\n"
            result = shadowprice.start(
                "run", "bidding", "--broker", mosquitto.url, "--json"
            ).result()
            shown = [json.loads(subscriber.stdout.readline()) for _ in range(result["messages"])]
        finally:
            subscriber.kill()
    bids = [message for message in shown if message["kind"] == "bid"]
    assert bids == payloads(result["folder"], "bid")
    assert len({(bid["sender"], bid["round"]) for bid in bids}) == 6 * result["rounds"]


@pytest.mark.slow
@pytest.mark.parametrize("client", ["aiomqtt", "gmqtt"])
@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_broker_is_one_line(shadowprice, client, listening):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        port = mute.getsockname()[1] if listening else free_port()
        broker = f"mqtt://me:secret@127.0.0.1:{port}"
        done = shadowprice("run", "bidding", "--broker", broker, "--client", client, "--wait", 0)
    assert (done.returncode, done.out, done.err.count("\n")) == (1, "", 1)
    assert f"127.0.0.1:{port}" in done.err
    assert "secret" not in done.err
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("arguments", "exit_code", "complaint"),
    [
        ("run biding", 2, "did you mean 'bidding'"),
        ("run nothing.toml", 2, "nothing.toml: No such file"),
        ("run bidding --tolerance nan", 2, "--tolerance"),
        ("run bidding --method papre", 2, "did you mean 'paper'"),
        ("run bidding --loss 30", 2, "--loss: should be less"),
        ("run bidding --step 1", 2, "--step"),
        ("run bidding --broker http://me:secret@127.0.0.1", 2, "--broker: expected"),
        ("run bidding --broker sim --hosts 2", 2, "one process"),
        ("run bidding --connections many", 2, "--connections"),
        ("run bidding --set cell.power", 2, "table.key=value"),
        ("run bidding --set cell.power=0.01", 4, "power"),
        ("solve bidding --method paper", 2, "'cvxpy'"),
        ("stress --users lots", 2, "--users"),
        ("host --broker embedded", 2, "address"),
    ],
)
def test_refusals_are_one_line(here, arguments, exit_code, complaint):
    done = here(*arguments.split())
    assert (done.returncode, done.err.count("\n")) == (exit_code, 1)
    assert complaint in done.err
    assert "secret" not in done.err


def test_odd_names_stay_text(shadowprice, write):
    sources = {"name": NAMES, "route": [[name] for name in NAMES]}
    path = write(
        {"protocol": "backbone", "links": {"name": NAMES, "capacity": 1}, "sources": sources}
    )
    done = shadowprice("run", path, "--out", "run", env=os.environ | {"PYTHONUTF8": "1"})
    assert "\x1b" not in done.out
    assert all(name in done.out for name in ("[bold]x[/]", "\\x1b[2J", "東京"))
    with Path("run/allocation.csv").open(encoding="utf-8") as file:
        assert [row["name"] for row in csv.DictReader(file)][:2] == ["a/b+#", "'=SUM(A1)"]
    assert json.loads(Path("run/result.json").read_text())["names"]["link"] == NAMES
    assert "SUM" not in Path("run/messages.jsonl").read_text()


def test_a_printed_example_is_a_scenario_to_start_from(here, write):
    assert "end-to-end" in here("examples").out
    path = write(here("examples", "ofdm").out)
    result = here("solve", path, "--json", "--set", "cell.power=3").result()
    assert sum(map(sum, result["allocation"]["power"])) == pytest.approx(3)


def test_schemas_are_published(here):
    assert "price" in here("schema", "bid").result()["required"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_stress_runs_exactly_the_rounds_asked_for(here, protocol):
    flags = ("--users", 30, "--rounds", 4, "--protocol", protocol, "--json", "--out", "run")
    report = here("stress", *flags).result()
    assert not any(isinstance(value, dict | list) for value in report.values())
    assert (report["rounds"], report["certified_rounds"]) == (4, 1)
    assert report["replies"] == 4 * report["users"]
    assert report["messages"] == len(payloads("run"))
    assert 0 < report["round_median_ms"] <= report["round_p99_ms"]
    assert min(report[key] for key in ("replies_per_second", "bytes", "peak_memory_mb", "gap")) > 0


def test_stress_tables_several_sizes(here):
    done = here("stress", "--users", "10,2000", "--cohort", 100)
    assert done.out.splitlines()[0].split() == ["users", "10", "2,000"]
    assert "Throughput peaks at" in done.out
    assert not Path("runs").exists()
