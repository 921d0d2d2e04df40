"""The throughput job on mango-agents: one price out, and a bid back from each user."""

import asyncio
import socket
import time
from multiprocessing.synchronize import Event
from typing import Any

import mango

PRICES, STATION = "mango/prices", "mango/station"


class User(mango.Agent):
    def handle_message(self, content: Any, meta: dict[str, Any]) -> None:
        bid = {"round": content["round"], "bid": 1 / content["price"]}
        self.schedule_instant_message(bid, mango.addr(STATION, "station"))


class Station(mango.Agent):
    def __init__(self, users: int) -> None:
        super().__init__()
        self.users, self.bids, self.all_in = users, [], asyncio.Event()

    def handle_message(self, content: Any, meta: dict[str, Any]) -> None:
        self.bids.append(content["bid"])
        if len(self.bids) == self.users:
            self.all_in.set()


def _no_delay(container: Any) -> None:
    container.mqtt_client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def serve_users(port: int, users: int, ready: Event) -> None:
    async def serve() -> None:
        container = mango.create_mqtt_container(
            ("127.0.0.1", port), "users", inbox_topic="mango/users"
        )
        agents = [container.register(User()) for _ in range(users)]
        async with mango.activate(container):
            _no_delay(container)
            for agent in agents:
                await container.subscribe_for_agent(aid=agent.aid, topic=PRICES, qos=0)
            ready.set()
            await asyncio.Event().wait()

    asyncio.run(serve())


def time_rounds(port: int, users: int, rounds: int) -> float:
    async def trade() -> float:
        container = mango.create_mqtt_container(("127.0.0.1", port), "station", inbox_topic=STATION)
        station = container.register(Station(users), "station")
        async with mango.activate(container):
            _no_delay(container)
            began, price = time.perf_counter(), 1.0
            for number in range(rounds):
                await station.send_message(
                    {"round": number, "price": price}, mango.addr(PRICES, None)
                )
                await asyncio.wait_for(station.all_in.wait(), 60)
                price = sum(station.bids) / users
                station.bids.clear()
                station.all_in.clear()
            return time.perf_counter() - began

    return asyncio.run(trade())
