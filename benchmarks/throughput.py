"""Replies a second on Mosquitto: shadowprice against mango-agents and a raw socket.

In each, one process states a price and another answers for 1,000 users on one connection.
"""

import multiprocessing
import statistics
from functools import partial
from types import ModuleType

import peer_mango
import peer_socket

from common import mosquitto, shadowprice, table

USERS, ROUNDS, REPEATS = 1000, 20, 7


def peer(module: ModuleType, port: int) -> float:
    ready = multiprocessing.Event()
    users = multiprocessing.Process(target=module.serve_users, args=(port, USERS, ready))
    users.start()
    try:
        if not ready.wait(30):
            raise SystemExit(f"{module.__name__} did not start")
        return USERS * ROUNDS / module.time_rounds(port, USERS, ROUNDS)
    finally:
        users.kill()


def ours(port: int, *flags: object) -> float:
    placement = ("--cohort", 1, "--hosts", 1, "--connections", 1)
    job = ("--users", USERS, "--rounds", ROUNDS, "--broker", f"mqtt://127.0.0.1:{port}")
    return shadowprice("stress", *job, *placement, *flags)["replies_per_second"]


def main() -> None:
    with mosquitto() as port:
        contenders = {
            "mango-agents": partial(peer, peer_mango, port),
            "raw socket": partial(peer, peer_socket, port),
            "`stress`": partial(ours, port),
            "`stress --certify-every 1`": partial(ours, port, "--certify-every", 1),
            "`stress --client aiomqtt`": partial(ours, port, "--client", "aiomqtt"),
        }
        # Taking turns spreads the machine's moods over all contenders.
        turns = [{name: run() for name, run in contenders.items()} for _ in range(REPEATS)]
    speed = {name: statistics.median(turn[name] for turn in turns) for name in contenders}
    table(
        "throughput",
        ("", "Replies a second", "Times mango-agents", "Share of the raw socket"),
        (
            (
                name,
                f"{x:,.0f}",
                f"{x / speed['mango-agents']:.1f}",
                f"{x / speed['raw socket']:.0%}",
            )
            for name, x in speed.items()
        ),
    )


if __name__ == "__main__":
    main()
