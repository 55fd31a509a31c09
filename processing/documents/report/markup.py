"""HTML in which every text is escaped, unless it is `Markup` that these functions made."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from ...engine.design import Design
from ...engine.money import format_money

STYLE = """
:root{color-scheme:light}
body{font:14px/1.45 system-ui,"Segoe UI",Arial,sans-serif;color:#1c2228;background:#fff;max-width:1120px;
margin:0 auto;padding:24px 24px 48px;print-color-adjust:exact;-webkit-print-color-adjust:exact}
h1{font-size:26px;margin:0}
h2{font-size:19px;margin:32px 0 10px;padding-bottom:4px;border-bottom:2px solid #0b5cad}
h3{font-size:15px;margin:20px 0 6px}
h2,h3{break-after:avoid}
h2,p,li,td{overflow-wrap:break-word}
p,ul{margin:6px 0}
a{color:#0b5cad}
h2 a{float:right;font-size:13px;font-weight:400;margin-top:6px}
table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}
th,td{padding:4px 10px;text-align:left;vertical-align:top;border-bottom:1px solid #dfe3e7}
td{max-width:52em}
th{background:#f1f4f7;font-weight:600;vertical-align:bottom}
tr,svg{break-inside:avoid}
.n{text-align:right}
td.n,.pair td:first-child{white-space:nowrap}
.lead{font-size:16px}
.note{color:#5c6670;font-size:13px}
.error,.violations,.incomplete{color:#b71818;font-weight:600;white-space:nowrap}
.warning{color:#8a5a00;font-weight:600;white-space:nowrap}
.banner{background:#c81e1e;color:#fff;font-weight:600;padding:6px 10px}
.pair{display:flex;flex-wrap:wrap;gap:0 32px}
.pair>div{flex:1 1 320px;min-width:0}
.scroll{max-height:70vh;overflow:auto}
.scroll th{position:sticky;top:0}
.route{content-visibility:auto;contain-intrinsic-size:auto 900px}
figure{margin:0}
figure>svg{display:block;width:100%;height:auto;margin-bottom:6px}
.map{border:1px solid #dfe3e7}
@page{margin:14mm}
@media print{body{font-size:10px;max-width:none;padding:0}.lead{font-size:13px}.note{font-size:9px}h3{font-size:13px}
th,td{padding:2px 6px}h2 a{display:none}a{color:inherit;text-decoration:none}.pair>div{flex-basis:280px}
.scroll{max-height:none;overflow:visible}.route{content-visibility:visible}.route+.route,#design{break-before:page}}
"""


class Markup(str):
    """Text that is HTML already."""

    __slots__ = ()


def join_html(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def tag(name: str, *content: str, kind: str = "", **attributes: str) -> Markup:
    """Returns an element with its content escaped. `kind` is its class."""
    written = "".join(f' {key}="{escape(value)}"' for key, value in {"class": kind, **attributes}.items() if value)
    end = "" if name in ("a", "b", "span", "td", "th") else "\n"
    return Markup(f"<{name}{written}>{join_html(content)}</{name}>{end}")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """Returns a table. A heading that starts with '>' is that of a column of numbers."""
    kinds = ["n" if heading.startswith(">") else "" for heading in headings]

    def row(name: str, cells: Iterable[str]) -> Markup:
        return tag("tr", *(tag(name, cell, kind=kind) for cell, kind in zip(cells, kinds)))

    head = row("th", (heading.removeprefix(">") for heading in headings))
    return tag("table", tag("thead", head), tag("tbody", *(row("td", cells) for cells in rows)))


def pair(*columns: Iterable[str]) -> Markup:
    """Returns columns that stand side by side where there is room."""
    return tag("div", *(tag("div", *column) for column in columns), kind="pair")


def cost_cell(cost: float | None, design: Design) -> str:
    return "–" if cost is None else format_money(cost, design, with_currency=False)


def figure(value: float | None, decimals: int = 0, per: float = 1.0) -> str:
    """Returns a number for a column, in which all have the same decimals; a dash for none."""
    return "–" if value is None or value != value else f"{round(value / per, decimals) + 0.0:,.{decimals}f}"
