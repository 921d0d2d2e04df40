"""The command, as real processes."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PATIENCE = 180
"""Seconds after which a test gives up on something that should long have happened."""


class Process(subprocess.Popen):
    def finish(self):
        self.out, self.err = self.communicate(timeout=PATIENCE)
        assert "Traceback" not in (self.err or ""), self.err
        return self

    def result(self, exit_code=0):
        assert self.finish().returncode == exit_code, self.err
        return json.loads(self.out, parse_constant=refuse)

    def wait_for_line(self, text):
        return next(line for line in self.stdout if text in line)


class Commands:
    def __init__(self):
        self._started = []

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "shadowprice.cli", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        self._started.append(Process(command, **pipes | options))
        return self._started[-1]

    def __call__(self, *arguments, **options):
        return self.start(*arguments, **options).finish()

    def kill_all(self):
        for process in self._started:
            with process:
                process.kill()


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def read_log(folder):
    with Path(folder, "messages.jsonl").open(encoding="utf-8") as lines:
        return [json.loads(line, parse_constant=refuse) for line in lines]


def payloads(folder, kind=None):
    logged = (entry["payload"] for entry in read_log(folder))
    return [payload for payload in logged if payload and kind in (None, payload["kind"])]


def read_slots(folder):
    with Path(folder, "slots.jsonl").open() as lines:
        return [json.loads(line, parse_constant=refuse) for line in lines]
