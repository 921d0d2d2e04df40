"""The ceiling: the throughput job as ready-made bytes on bare sockets, with nothing parsed."""

import socket
import time
from multiprocessing.synchronize import Event

_PAYLOAD = b"x" * 180  # About the size of a bid.


def _packet(kind: int, body: bytes) -> bytes:
    length = len(body)
    return (
        bytes([kind, length] if length < 128 else [kind, length % 128 + 128, length // 128]) + body
    )


def _text(text: str) -> bytes:
    return len(text).to_bytes(2) + text.encode()


_PRICE = _packet(0x30, _text("raw/price") + _PAYLOAD)
_BID = _packet(0x30, _text("raw/bid") + _PAYLOAD)


def _read(line: socket.socket, size: int) -> None:
    while size:
        data = line.recv(min(size, 1 << 20))
        if not data:
            raise ConnectionError("the broker hung up")
        size -= len(data)


def _connect(port: int, topic: str) -> socket.socket:
    line = socket.create_connection(("127.0.0.1", port), timeout=60)
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    line.sendall(_packet(0x10, _text("MQTT") + bytes([4, 2, 0, 0]) + _text(topic)))
    _read(line, 4)
    line.sendall(_packet(0x82, bytes([0, 1]) + _text(topic) + bytes([0])))
    _read(line, 5)
    return line


def serve_users(port: int, users: int, ready: Event) -> None:
    line = _connect(port, "raw/price")
    ready.set()
    while True:
        _read(line, len(_PRICE))
        line.sendall(_BID * users)


def time_rounds(port: int, users: int, rounds: int) -> float:
    with _connect(port, "raw/bid") as line:
        began = time.perf_counter()
        for _ in range(rounds):
            line.sendall(_PRICE)
            _read(line, users * len(_BID))
        return time.perf_counter() - began
