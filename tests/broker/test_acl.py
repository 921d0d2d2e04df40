"""The ACL that docker-compose uses, on a real Mosquitto."""

import pytest

from shadowprice import api
from shadowprice.emulator.protocols import PROTOCOLS
from support import scenarios
from support.brokers import Listener
from support.commands import ROOT

LOGINS = {
    "users": ["user", "source"],
    "links": ["link"],
    "base-station": ["base-station"],
    "power-module": ["power-module", "air"],
}


@pytest.fixture
def broker(start_mosquitto):
    acl = (ROOT / "broker/mosquitto/acl").read_text()
    passwords = dict.fromkeys([*LOGINS, "emulator", "observer"], "secret")
    return start_mosquitto("acl_file {folder}/acl\nset_tcp_nodelay true", {"acl": acl}, passwords)


def as_(login, broker):
    return Listener(broker.port, login=(login, "secret"))


@pytest.mark.slow
def test_every_protocol_runs_within_the_acl(shadowprice, broker, load):
    def url(login):
        return f"mqtt://{login}:secret@127.0.0.1:{broker.port}"

    for login, roles in LOGINS.items():
        shadowprice.start("host", "--broker", url(login), *(f"--role={role}" for role in roles))
    remote = {"broker": url("emulator"), "remote": ["all=1"], "tolerance": 0.05}
    for family, (protocol, _) in scenarios.FAMILIES.items():
        for method in PROTOCOLS[protocol].methods[
            : None if family in scenarios.FOR_THE_PAPERS_METHODS else 1
        ]:
            result = api.run(load(scenarios.draw(family, 2, "log")), method=method, **remote)
            assert result.status != "stopped", (family, method)


def test_a_user_can_neither_publish_a_price_nor_stop_the_run(broker):
    forbidden = ["base-station/0/price", "link/0/price", "power-module/0/price/user/1"]
    forbidden += ["user/0/price", "monitor/0/stop", "monitor/0/call", "monitor/1/invite"]
    forbidden += ["link/0/terms", "link/0/presence", "host/0/presence", "link-host/1/offer"]
    with as_("emulator", broker) as emulator, as_("users", broker) as user:
        for topic in [*forbidden, "user/0/bid"]:
            user.publish(f"shadowprice/r/{topic}", "{}")
        assert emulator.next().topic == "shadowprice/r/user/0/bid"


@pytest.mark.parametrize("login", ["users", "observer"])
def test_nobody_reads_another_roles_slice(broker, login):
    with as_("emulator", broker) as emulator, as_(login, broker) as reader:
        for role in ("link", "base-station", "power-module"):
            emulator.publish(f"shadowprice/r/monitor/1/setup/{role}-host/1", "{}")
        emulator.publish("shadowprice/r/monitor/0/call", "{}")
        assert reader.next().topic.endswith("/call")
