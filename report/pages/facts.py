"""A run's settings and figures, each as a name and a text."""

from ..log.recording import Recording, StoredResult
from .text import number, unit_of

Facts = dict[str, str | None]
"""None stands for what a run does not have."""


def setup_of(recording: Recording) -> Facts:
    """What most often tells two runs of one method apart."""
    settings, faults = recording.header.settings, []
    if recording.has_scenario:
        everyone = recording.scenario.faults.everyone.model_dump(exclude_defaults=True)
        faults = [f"{key} {value:g} {unit_of(key)}".strip() for key, value in everyone.items()]
        faults += ["some for chosen agents"] * bool(recording.scenario.faults.chosen)
    given = {key.capitalize(): str(settings.get(key) or "") or None for key in ("step", "mode")}
    return given | {"Faults": ", ".join(faults) or None}


def facts_of(result: StoredResult, setup: Facts | None = None) -> Facts:
    last, cost, supplied = result.last, result.traffic, result.last if result.resources else None
    return {
        "Protocol": result.protocol,
        "Method": result.method,
        **(setup or {}),
        "Gap": number(result.gap, ".2e"),
        "Last iterate's gap": last and number(last.gap, ".2e"),
        "Last overload": supplied and _percent(supplied.overload),
        "Last idle supply": supplied and _percent(supplied.idle),
        "Objective": number(result.objective),
        "Bound": number(result.bound),
        "Rounds": f"{result.rounds:,}" if result.rounds and not result.dynamics else None,
        **_dynamics(result),
        "Inner exchanges": f"{cost.inner_exchanges:,}" if cost and cost.inner_exchanges else None,
        "Messages": f"{result.messages:,}" if result.messages else None,
        "Algorithm's messages": cost and f"{cost.algorithm_messages:,}",
        "Monitor's messages": cost and f"{cost.monitor_messages:,}",
        "Resends": f"{result.resends:,}" if result.messages else None,
        "Seconds": f"{result.seconds:.2f}",
    }


def _percent(part: float | None) -> str:
    return number(part, ".2%") if (part or 0) < 1e4 else f"{part:.1e} times"


def _dynamics(result: StoredResult) -> Facts:
    figures = result.dynamics or {}

    def shown(key: str, style: str, unit: str = "") -> str | None:
        return None if (value := figures.get(key)) is None else f"{value:{style}}{unit}"

    return {
        "Ticks": f"{result.rounds:,}" if figures else None,
        "Settling time": shown("settling_time", ".3g", " s")
        or ("not reached" if figures else None),
        "Round trips to settle": shown("settling_round_trips", ".3g"),
        "Overshoot": shown("overshoot", ".1%"),
        "Peak queue": shown("peak_queue", ".4g") if figures.get("peak_queue") else None,
        "Traffic dropped": shown("dropped", ".4g") if figures.get("dropped") else None,
        "Utilisation": shown("utilisation", ".1%"),
        "Jain's index": shown("jain_index", ".3f"),
    }
