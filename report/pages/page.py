"""The page that shows a report or a live run. It is one file, and asks the network for nothing."""

import base64
import hashlib
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from pathlib import Path

from pydantic_core import to_json

from ...common.errors import InputError
from .card import Card
from .figure import Figure

_HERE = "shadowprice.report.pages"


@dataclass
class Section:
    """Its text is plain. The page's script never reads it as HTML."""

    heading: str
    status: str = ""
    facts: list[tuple[str, str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    tail: list[str] = field(default_factory=list)
    stability: str = ""
    cards: list[Card] = field(default_factory=list)


def as_json(sections: list[Section]) -> str:
    """With `<` escaped, so that no name can end the script element that holds it."""
    return (
        to_json(sections, inf_nan_mode="null", ensure_ascii=True).decode().replace("<", "\\u003c")
    )


def page(sections: list[Section] | None) -> str:
    """Without sections, it is the live page, which polls its own server for them."""
    scripts = [_asset("plotly", "package_data/plotly.min.js"), _asset(_HERE, "page.js")]
    digests = (
        base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts
    )
    data = "null" if sections is None else as_json(sections)
    policy = [
        "default-src 'none'",
        "script-src " + " ".join(f"'sha256-{digest}'" for digest in digests),
        "style-src 'unsafe-inline'",
        "img-src data: blob:",
        *(["connect-src 'self'"] if sections is None else []),
    ]
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{"; ".join(policy)}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<title>shadowprice</title><link rel="icon" href="data:,">',
            f"<style>{_asset(_HERE, 'page.css')}</style></head><body><main></main>",
            f'<script type="application/json" id="sections">{data}</script>',
            *(f"<script>{script}</script>" for script in scripts),
            "</body></html>\n",
        ]
    )


def save(sections: list[Section], path: Path) -> None:
    try:
        path.write_text(page(sections), "utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


@cache
def _asset(package: str, name: str) -> str:
    return resources.files(package).joinpath(name).read_text("utf-8")
