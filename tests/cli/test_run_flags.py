"""The flags of a run reach every command that takes them."""

from dataclasses import fields

import typer
from typer.testing import CliRunner

from shadowprice.cli.run_flags import RunFlags, with_run_flags
from shadowprice.emulator.settings import RunSettings
from shadowprice.scenario.faults import Impairment


def parse(line, *only, **options):
    """What a command with a --step of its own gets, or None if it refuses the line."""
    app, got = typer.Typer(), []

    @app.command()
    @with_run_flags(*only, **options)
    def command(flags: RunFlags, step: str = "own"):
        got.append((flags.settings(), flags.overrides(), step))

    CliRunner().invoke(app, line)
    return got[0] if got else None


def test_flags_become_settings_and_overrides_and_the_rest_are_left_out():
    assert parse("") == ({}, {}, "own")
    settings, overrides, _ = parse("--hosts 0 --oracle --seed 0 --loss 0.5 --set cell.power=2")
    assert settings == {"hosts": 0, "oracle": True}
    assert overrides == {"seed": 0, "faults.loss": 0.5, "cell.power": 2}


def test_a_commands_own_parameter_replaces_the_flag():
    assert parse("--step large") == ({}, {}, "large")


def test_a_command_takes_only_the_flags_that_it_asks_for():
    assert parse("--cohort 2", "cohort") == ({"cohort": 2}, {}, "own")
    assert parse("--cohort 2", "seed") is None
    assert parse("--cohort 2", without=["cohort"]) is None


def test_no_flag_is_read_and_then_ignored():
    used = {*RunSettings.model_fields, *Impairment.model_fields, "seed", "set", "allow", "param"}
    assert {field.name for field in fields(RunFlags)} <= used
