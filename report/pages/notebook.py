"""A section as the output of a notebook's cell: HTML with no script, in the notebook's colours."""

from html import escape

from .card import Bar, Card
from .page import Section

_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"
"""Without these classes, a notebook would typeset a name that has two dollar signs."""
_ROW = "display:flex;flex-wrap:wrap;gap:6px 24px;margin:8px 0"
_BADGE = "margin-left:8px;padding:2px 9px;border-radius:10px;color:#fff;background:"
_COLOURS = {"converged": "#007a59", "stable": "#007a59", "settled": "#0072b2"}


def as_html(section: Section) -> str:
    badges = (
        f'<span style="{_BADGE}{_COLOURS.get(verdict, "#b34f00")}">{escape(verdict)}</span>'
        for verdict in filter(None, [section.status, section.stability])
    )
    facts = (
        f'<div><div style="font-size:85%;opacity:.7">{escape(name)}</div>{escape(value)}</div>'
        for name, value in section.facts
    )
    parts = [
        f"<div><b>{escape(section.heading)}</b>{''.join(badges)}</div>",
        f'<div style="{_ROW}">{"".join(map(_card, section.cards))}</div>',
        f'<div style="{_ROW}">{"".join(facts)}</div>',
        *(f'<div style="opacity:.7">{escape(remark)}</div>' for remark in section.remarks),
    ]
    style = "max-width:1100px;padding-top:4px;line-height:1.4;overflow-wrap:anywhere"
    return f'<div class="{_NO_MATHEMATICS}" style="{style}">{"".join(parts)}</div>'


def _card(card: Card) -> str:
    sentences = (f'<div style="margin:3px 0">{escape(text)}</div>' for text in card.sentences)
    content = "".join([f"<b>{escape(card.title)}</b>", *sentences, *map(_bar, card.bars)])
    return f'<div style="flex:1 1 260px">{content}</div>'


def _bar(bar: Bar) -> str:
    fill = f"linear-gradient(to right,#56b4e955 {bar.part:.1%},#8881 {bar.part:.1%})"
    style = "display:flex;justify-content:space-between;gap:12px;margin-top:2px;padding:0 6px"
    style += ";font-size:90%"
    texts = f'<span>{escape(bar.name)}</span><span style="flex:none">{escape(bar.text)}</span>'
    return f'<div style="{style};background:{fill}">{texts}</div>'
