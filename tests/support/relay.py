"""Relays on loopback, in front of a real broker, that make it slower or stricter."""

import math
import socket
import threading
import time
from contextlib import suppress

CONNECT, PUBLISH, SUBSCRIBE = 1, 3, 8
IDENTIFIER_REJECTED = b"\x20\x02\x00\x02"


def packets(line):
    """The MQTT packets that arrive on a socket."""
    with line.makefile("rb") as stream:
        while packet := stream.read(1):
            size = 0
            for shift in range(0, 28, 7):
                packet += (digit := stream.read(1) or b"\0")
                size |= (digit[0] & 127) << shift
                if digit[0] < 128:
                    break
            yield packet + stream.read(size)


class Relay:
    """It passes each client's publishes on at a fixed rate, and drops none."""

    def __init__(self, port, publishes_a_second=math.inf):
        self._port, self._pause = port, 1 / publishes_a_second
        self._lines = [socket.create_server(("127.0.0.1", 0))]
        self.url = f"mqtt://127.0.0.1:{self._lines[0].getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for line in self._lines:
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)
            line.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._lines[0].accept()[0]
                broker = socket.create_connection(("127.0.0.1", self._port))
                self._lines += client, broker
                for way in ((client, broker, self.admit), (broker, client, lambda *_: True)):
                    way[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._forward, args=way, daemon=True).start()

    def admit(self, packet, client):
        """False hangs up."""
        if self._pause and packet[0] >> 4 == PUBLISH:
            time.sleep(self._pause)
        return True

    def _forward(self, source, sink, admit):
        with suppress(OSError):
            for packet in packets(source):
                if not admit(packet, source):
                    break
                sink.sendall(packet)
            sink.shutdown(socket.SHUT_WR)


class StrictRelay(Relay):
    """It adds what Debian's Mosquitto 2.0.11 does not do to a client of MQTT 3.1.1.

    Like later versions, it refuses a long keep-alive. Like AWS IoT Core, it hangs up on a SUBSCRIBE
    with more than 8 filters, and on a publish that it does not allow.
    """

    def __init__(self, port, max_keepalive=65_535, denied=None):
        self._max_keepalive, self._denied = max_keepalive, denied
        self.keepalives, self.filters = [], []
        super().__init__(port)

    def admit(self, packet, client):
        if (kind := packet[0] >> 4) == CONNECT:
            self.keepalives.append(int.from_bytes(packet.partition(b"MQTT")[2][2:4]))
            if self.keepalives[-1] > self._max_keepalive:
                client.sendall(IDENTIFIER_REJECTED)
                return False
        elif kind == SUBSCRIBE:
            self.filters.append(packet.count(b"shadowprice/"))
            return self.filters[-1] <= 8
        return not (kind == PUBLISH and self._denied and self._denied in packet)
