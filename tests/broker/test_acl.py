"""The ACL that docker-compose uses, on a real Mosquitto."""

import os
import subprocess

import pytest

from shadowprice import api
from shadowprice.emulator.protocols import PROTOCOLS
from support import scenarios
from support.brokers import Listener, program
from support.commands import PATIENCE, ROOT

LOGINS = {
    "users": ["user", "source"],
    "links": ["link"],
    "base-station": ["base-station"],
    "power-module": ["power-module", "air"],
}
OUTSIDERS = ["user-2", "source-2"]


def acl_with(*outsiders):
    command = [program("sh"), ROOT / "broker/mosquitto/acl.sh", *outsiders]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.fixture
def start_broker(start_mosquitto):
    passwords = dict.fromkeys([*LOGINS, *OUTSIDERS, "emulator", "observer"], "secret")
    config = "acl_file {folder}/acl\nset_tcp_nodelay true"
    return lambda acl: start_mosquitto(config, {"acl": acl}, passwords)


@pytest.fixture
def broker(start_broker):
    return start_broker(acl_with(*OUTSIDERS).stdout)


def as_(login, broker):
    return Listener(broker.port, login=(login, "secret"))


@pytest.mark.slow
def test_every_protocol_runs_within_the_acl(shadowprice, broker, load):
    """A denied message would hold its round up, and later rounds bring no new topic."""

    def url(login):
        return f"mqtt://{login}:secret@127.0.0.1:{broker.port}"

    for login, roles in LOGINS.items():
        shadowprice.start("host", "--broker", url(login), *(f"--role={role}" for role in roles))
    remote = {"broker": url("emulator"), "remote": ["all=1"], "tolerance": 0.05, "max_rounds": 25}
    for family, (protocol, _) in scenarios.FAMILIES.items():
        for method in PROTOCOLS[protocol].methods[
            : None if family in scenarios.FOR_THE_PAPERS_METHODS else 1
        ]:
            result = api.run(load(scenarios.draw(family, 2, "log")), method=method, **remote)
            assert result.status != "stopped" or result.rounds == 25, (family, method)
            assert result.lost == []


def test_a_user_can_neither_publish_a_price_nor_stop_the_run(broker):
    forbidden = ["base-station/0/price", "link/0/price", "power-module/0/price/user/1"]
    forbidden += ["user/0/price", "monitor/0/stop", "monitor/0/call", "monitor/1/invite"]
    forbidden += ["link/0/terms", "link/0/presence", "host/0/presence", "link-host/1/offer"]
    with as_("emulator", broker) as emulator, as_("users", broker) as user:
        for topic in [*forbidden, "user/0/bid"]:
            user.publish(f"shadowprice/r/{topic}", "{}")
        assert emulator.next().topic == "shadowprice/r/user/0/bid"


@pytest.mark.parametrize("login", ["users", "observer", "user-2"])
def test_nobody_reads_another_roles_slice(broker, login):
    with as_("emulator", broker) as emulator, as_(login, broker) as reader:
        for role in ("link", "base-station", "power-module"):
            emulator.publish(f"shadowprice/r/monitor/1/setup/{role}-host/1", "{}")
        emulator.publish("shadowprice/r/monitor/0/call", "{}")
        assert reader.next().topic.endswith("/call")


def test_an_outsider_speaks_only_as_itself(broker):
    forbidden = ["user/1/bid", "user/20/bid", "user/1/terms", "user/1/interference-price"]
    forbidden += ["source/2/demand", "user/2/price", "user-host/2/offer", "user-host/2/presence"]
    forbidden += ["base-station/0/price", "monitor/0/stop"]
    with as_("emulator", broker) as emulator, as_("user-2", broker) as user:
        for topic in [*forbidden, "user/2/bid"]:
            user.publish(f"shadowprice/r/{topic}", "{}")
        assert emulator.next().topic == "shadowprice/r/user/2/bid"


def test_an_outsider_hears_no_set_up_and_nothing_for_another_user(broker):
    with as_("user-2", broker) as user:
        for login, topic in [
            ("emulator", "monitor/1/setup/user-host/1"),
            ("users", "user/1/bid"),
            ("power-module", "power-module/0/rate-grant/user/1"),
            ("power-module", "power-module/0/rate-grant/user/2"),
        ]:
            with as_(login, broker) as sender:
                sender.publish(f"shadowprice/r/{topic}", "{}")
        assert user.next().topic.endswith("/rate-grant/user/2")


@pytest.mark.parametrize("login", ["attic", "users", "link-0", "user-02", "user-+", "user-2/#"])
def test_only_a_user_or_a_source_gets_a_login(login):
    done = acl_with(login)
    assert (done.returncode, f"not '{login}'" in done.stderr) == (2, True)


def test_the_javascript_user_follows_a_login_and_a_prefix(start_broker):
    folder = ROOT / "examples/javascript"
    if not (folder / "node_modules").exists():
        pytest.skip("needs npm install in examples/javascript")
    acl = acl_with("user-2").stdout.replace(" shadowprice/", " lab/shadowprice/")
    url = start_broker(acl.replace("user emulator\n", "user emulator\ntopic lab/#\n")).url
    given = {"USERNAME": "user-2", "PASSWORD": "secret", "TOPIC_PREFIX": "lab"}
    environment = os.environ | {f"SHADOWPRICE_{key}": value for key, value in given.items()}
    settings = {"broker": url.replace("//", "//emulator:secret@"), "topic_prefix": "lab"}
    command = [program("node"), folder / "user.js", url, "2", "34"]
    with subprocess.Popen(command, env=environment) as user:
        try:
            result = api.run(api.load("bidding"), external="attic", timeout=PATIENCE, **settings)
        finally:
            user.kill()
    assert result.status == "converged"
