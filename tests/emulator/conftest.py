import pytest

from shadowprice.broker.sim import SimTransport


@pytest.fixture
def meddle(monkeypatch):
    """Put the forger's version of each message on the simulated broker, ahead of the real one."""

    def install(forge):
        route = SimTransport.route

        def with_forgery(network, topic, payload):
            if (forged := forge(topic, payload)) is not None:
                route(network, topic, forged)
            route(network, topic, payload)

        monkeypatch.setattr(SimTransport, "route", with_forgery)

    return install
