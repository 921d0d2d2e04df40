"""A real Mosquitto, a client that listens in, and a proxy that can go deaf. All on loopback."""

import json
import queue
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import paho.mqtt.client as paho
import pytest

from support.commands import PATIENCE

OPEN = "allow_anonymous true\nset_tcp_nodelay true\nmax_queued_messages 1000000"


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    return found or pytest.skip(f"needs {name}, which is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Mosquitto:
    """`files` are written beside the configuration, which refers to their folder as {folder}.

    `websockets` are the lines of a second listener.
    """

    def __init__(self, config=OPEN, files=None, passwords=None, websockets=None):
        self._program = program("mosquitto")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._folder = folder = Path(tempfile.mkdtemp())
        self._process = None
        for name, text in (files or {}).items():
            (folder / name).write_text(text)
        if passwords:
            (folder / "passwords").write_text("".join(f"{u}:{p}\n" for u, p in passwords.items()))
            hashing = [program("mosquitto_passwd"), "-U", folder / "passwords"]
            subprocess.run(hashing, check=True, capture_output=True)
            config += "\npassword_file {folder}/passwords"
        if websockets is not None:
            self.websocket_port = free_port()
            config += f"\nlistener {self.websocket_port} 127.0.0.1\nprotocol websockets"
            config += f"\nsocket_domain ipv4\n{websockets}"
        (folder / "conf").write_text(
            f"listener {self.port} 127.0.0.1\nuser root\n{config.format(folder=folder)}\n"
        )

    def start(self):
        command = [self._program, "-c", self._folder / "conf"]
        self._process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        log = []
        for line in self._process.stderr:
            if "running" in line:
                threading.Thread(target=self._process.stderr.read, daemon=True).start()
                return self
            log.append(line)
        raise AssertionError("".join(log))

    def kill(self):
        self._process.kill()
        self._process.wait()

    def remove(self):
        self.kill()
        shutil.rmtree(self._folder)


class Certificates:
    """Self-signed, each in a file of its name, with its key in NAME.key."""

    def __init__(self, folder):
        self.folder = folder
        for name in ("broker", "client", "stranger"):
            request = f"req -x509 -newkey ed25519 -nodes -keyout {name}.key -out {name} -days 2"
            self.openssl(f"{request} -subj /CN={name} -addext subjectAltName=IP:127.0.0.1")
        self.config = f"certfile {folder}/broker\nkeyfile {folder}/broker.key"

    def openssl(self, line):
        command = [program("openssl"), *line.split()]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def of(self, name):
        """As the settings of a run."""
        files = {"ca_file": "broker", "cert_file": name, "key_file": f"{name}.key"}
        return {setting: self.folder / file for setting, file in files.items()}


class Listener:
    """An outside MQTT client."""

    def __init__(self, port, topic="#", login=None):
        self._heard, subscribed = queue.Queue(), threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe(topic)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, message: self._heard.put(message)
        if login:
            client.username_pw_set(*login)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert subscribed.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has dealt with it."""
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE)

    def next(self):
        return self._heard.get(timeout=PATIENCE)

    def wait_for_round(self, number):
        """The first call of that round or a later one."""
        while True:
            message = self.next()
            if message.topic.endswith("/call") and json.loads(message.payload)["round"] >= number:
                return json.loads(message.payload)


class Proxy:
    def __init__(self, port):
        self._target = ("127.0.0.1", port)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        self.lines = []
        self._deaf = set()
        self.downstream_flows = threading.Event()
        self.downstream_flows.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for line in [self._server, *self.lines]:
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)
            line.close()

    def go_deaf(self):
        """Swallow all that comes on the present connections, and keep them open."""
        self._deaf.update(self.lines)

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._server.accept()[0], socket.socket()
                # Segments and a window as on a real network, where loopback's would hold megabytes.
                ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1400)
                ends[1].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16384)
                ends[1].connect(self._target)
                self.lines += ends
                for pair in (ends, ends[::-1]):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._forward, args=pair, daemon=True).start()

    def _forward(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if source in self.lines[1::2]:
                    self.downstream_flows.wait(PATIENCE)
                if source not in self._deaf:
                    sink.sendall(data)
