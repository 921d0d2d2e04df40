"""The command, as real processes."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest

from shadowprice.cli.app import dispatch

ROOT = Path(__file__).parents[2]
PATIENCE = 180
"""Seconds after which a test gives up on something that should long have happened."""


@dataclass
class Finished:
    returncode: int
    out: str
    err: str

    def result(self, exit_code=0):
        assert self.returncode == exit_code, self.err
        return json.loads(self.out, parse_constant=refuse)


def in_this_process(*arguments):
    """It spares a second of imports, where signals and pipes do not matter."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        dispatch(list(map(str, arguments)))
    return Finished(ended.value.code, out.getvalue(), err.getvalue())


class Process(subprocess.Popen):
    def finish(self):
        self.out, self.err = self.communicate(timeout=PATIENCE)
        assert "Traceback" not in (self.err or ""), self.err
        return self

    def result(self, exit_code=0):
        return Finished.result(self.finish(), exit_code)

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


def slow(*values):
    """Parameters that run only with --slow."""
    return pytest.param(*values, marks=pytest.mark.slow)
