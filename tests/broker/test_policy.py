"""Brokers that ask more of a client than a password. Each is a real Mosquitto."""

import json
import signal
from pathlib import Path
from urllib.request import urlopen

import pytest

from shadowprice import api
from shadowprice.broker.policy import Policy
from shadowprice.emulator.settings import BrokerSettings
from support.brokers import OPEN, Certificates, Listener, free_port
from support.commands import PATIENCE, read_log
from support.relay import StrictRelay

CLIENTS = pytest.mark.parametrize("client", ["aiomqtt", "gmqtt"])


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="module")
def requiring(certificates):
    """The lines of a listener that wants a client certificate."""
    return f"{certificates.config}\ncafile {certificates.folder}/client\nrequire_certificate true"


def run(broker, **settings):
    return api.run(api.load("bidding"), broker=broker, **settings)


def refusal(broker, **settings):
    """It comes at once, however long the run would wait for a broker that is not up."""
    with pytest.raises(api.BrokerError) as error:
        run(broker, **{"wait": PATIENCE, **settings})
    return str(error.value)


@CLIENTS
def test_a_topic_prefix_is_on_the_wire_and_not_in_the_log(mosquitto, here, client):
    with Listener(mosquitto.port) as listener:
        result = run(mosquitto.url, client=client, topic_prefix="lab/zoë", connections=2)
        topics = [listener.next().topic for _ in range(result.messages)]
    assert result.status == "converged"
    assert {topic.partition("shadowprice/")[0] for topic in topics} == {"lab/zoë/"}
    assert {entry["topic"].partition("/")[0] for entry in read_log(result.folder)} == {
        "shadowprice"
    }
    assert here("replay", result.folder).returncode == 0


@CLIENTS
def test_a_required_prefix_of_client_ids(start_mosquitto, client):
    url = start_mosquitto(f"{OPEN}\nclientid_prefixes lab-").url
    assert "(clientid_prefixes), give --client-id-prefix" in refusal(url, client=client)
    assert run(url, client=client, client_id_prefix="lab-").status == "converged"


@CLIENTS
def test_the_keepalive_falls_back_to_what_the_broker_allows(start_mosquitto, client):
    port, patient = start_mosquitto(f"{OPEN}\nmax_keepalive 10").port, {"patience": 60}
    with StrictRelay(port, max_keepalive=10) as relay:
        assert run(relay.url, client=client, connections=2, **patient).status == "converged"
        assert relay.keepalives == [60, 30, 15, 7, 7]
    with StrictRelay(port, max_keepalive=3) as relay:
        assert "(max_keepalive), give --max-keepalive" in refusal(relay.url, client=client)
        assert run(relay.url, client=client, max_keepalive=3, **patient).status == "converged"


@CLIENTS
def test_a_subscribe_has_at_most_8_filters(mosquitto, client):
    scenario = api.load("ofdm")
    with StrictRelay(mosquitto.port) as relay:
        result = api.run(scenario, broker=relay.url, client=client, connections=2, rounds=2)
    assert (result.rounds, max(relay.filters)) == (2, 8)


@CLIENTS
def test_a_client_certificate(start_mosquitto, certificates, requiring, client):
    url = start_mosquitto(f"{OPEN}\n{requiring}").url.replace("mqtt", "mqtts")
    ours, strangers = certificates.of("client"), certificates.of("stranger")
    without = refusal(url, client=client, ca_file=ours["ca_file"])
    assert "(require_certificate), give --cert-file and --key-file" in without
    assert "may not trust the certificate" in refusal(url, client=client, **strangers)
    assert run(url, client=client, **ours).status == "converged"


@CLIENTS
def test_tls_is_verified(start_mosquitto, certificates, monkeypatch, client):
    port = start_mosquitto(f"{OPEN}\n{certificates.config}").port
    assert "certificate is not trusted" in refusal(f"mqtts://127.0.0.1:{port}", client=client)
    monkeypatch.setenv("SHADOWPRICE_CA_FILE", str(certificates.folder / "broker"))
    assert run(f"mqtts://127.0.0.1:{port}", client=client).status == "converged"
    assert "certificate is not trusted" in refusal(f"mqtts://localhost:{port}", client=client)
    assert "mqtts:// is for TLS" in refusal(f"mqtt://127.0.0.1:{port}", client=client, wait=0)


def test_a_key_that_cannot_be_used_is_named_and_not_shown(certificates, monkeypatch):
    certificates.openssl("pkey -in client.key -aes256 -passout pass:sesame -out locked.key")
    url, folder = f"mqtts://127.0.0.1:{free_port()}", certificates.folder

    def with_key(name):
        return refusal(url, **certificates.of("client") | {"key_file": folder / name}, wait=0)

    assert "missing.key': No such file" in with_key("missing.key")
    for name in ("stranger.key", "locked.key"):
        assert "SHADOWPRICE_KEY_PASSWORD" in with_key(name)
        assert (folder / name).read_text().splitlines()[1] not in with_key(name)
    monkeypatch.setenv("SHADOWPRICE_KEY_PASSWORD", "sesame")
    assert with_key("locked.key").startswith("cannot use the broker")


def test_websockets_take_the_client_that_has_them(start_mosquitto):
    port = start_mosquitto(websockets="").websocket_port
    result = run(f"ws://127.0.0.1:{port}/mqtt")
    assert (result.status, "the client is aiomqtt" in result.notes[0]) == ("converged", True)
    assert "are for WebSockets" in refusal(f"mqtt://127.0.0.1:{port}", wait=0)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--broker ws://127.0.0.1 --client gmqtt", "--client gmqtt has no WebSockets"),
        ("--broker ws://me:12/secret@127.0.0.1", "--broker: expected"),
        ("--broker wss://127.0.0.1/mqtt?token=secret", "--broker: expected"),
        ("--broker mqtt://127.0.0.1 --cert-file mine", "--cert-file needs a broker at mqtts://"),
        ("--broker mqtts://127.0.0.1 --key-file mine", "--key-file needs --cert-file"),
        ("--topic-prefix lab/#", "--topic-prefix: expected levels"),
        ("--topic-prefix $SYS", "--topic-prefix: expected levels"),
        ("--client-id-prefix \x07", "--client-id-prefix: expected printable"),
        ("--max-packet-size 128", "--max-packet-size: should be greater than or equal to 1024"),
    ],
)
def test_a_wrong_flag_is_refused(here, flags, cause):
    done = here("run", "bidding", *flags.split())
    assert (done.returncode, cause in done.err, "secret" in done.err) == (2, True, False)


def test_the_environment_applies_only_where_it_can(monkeypatch):
    monkeypatch.setenv("SHADOWPRICE_TOPIC_PREFIX", "lab")
    monkeypatch.setenv("SHADOWPRICE_CERT_FILE", "mine")

    def policy(broker, **given):
        return BrokerSettings.of(broker=broker, **given).policy

    assert policy("mqtt://127.0.0.1") == Policy(topic_prefix="lab/")
    assert policy("wss://127.0.0.1", topic_prefix="") == Policy(cert_file=Path("mine"))
    assert run("embedded", hosts=1).status == "converged"


@pytest.mark.slow
def test_every_command_meets_all_demands_at_once(
    start_mosquitto, certificates, requiring, shadowprice, here, monkeypatch
):
    config = "set_tcp_nodelay true\nclientid_prefixes lab-\nmax_packet_size 2048"
    files = {"acl": "user me\ntopic readwrite lab/#\n"}
    broker = start_mosquitto(
        f"{config}\nacl_file {{folder}}/acl", files, {"me": "sesame"}, websockets=requiring
    )
    demands = {"topic_prefix": "lab", "client_id_prefix": "lab-", "max_packet_size": 2048}
    demands |= {"broker": f"wss://me:sesame@127.0.0.1:{broker.websocket_port}", "max_keepalive": 20}
    demands |= certificates.of("client")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in demands.items()]

    watch, host = shadowprice.start("watch", "--port=0", *flags), shadowprice.start("host", *flags)
    page = watch.wait_for_line("watching").split()[-1]
    remote = here("run", "bidding", "--remote=all=1", "--out=run", "--json", *flags)
    assert remote.result()["status"] == "converged"
    with urlopen(f"{page.rstrip('/')}/sections.json") as sections:
        assert len(json.load(sections)) == 1
    host.send_signal(signal.SIGTERM)
    assert here("replay", "run", "--speed=100", *flags).returncode == 0
    stress = here("stress", "--users=100", "--cohort=100", "--hosts=1", "--json", *flags)
    assert stress.result()["status"] == "converged"
    sweep = here("sweep", "bidding", "--vary=seed=1", "--jobs=1", "--out=sweep", *flags)
    assert "1 of 1 run, 0 failed" in sweep.out

    key = certificates.of("client")["key_file"].read_text().splitlines()[1]
    kept = [file.read_text() for file in Path().glob("*/*")]
    for text in (*kept, remote.out, remote.err, host.finish().out):
        assert "sesame" not in text
        assert key not in text
