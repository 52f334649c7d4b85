"""Turns the rows of a study into Markdown and a chart, and puts them into the docs."""

import re
from html import escape
from pathlib import Path

from .workloads import STRUCTURES

DOCS = Path(__file__).resolve().parent.parent.parent / "docs"


def markdown(header, rows):
    return "".join("| " + " | ".join(row) + " |\n" for row in [header, ["---"] * len(header), *rows])


def seconds_in(cell):
    """None for a program that is missing or has failed."""
    number = re.match(r"[\d.]+", cell)
    return number and float(number.group())


def chart(rows):
    """Two bars for each row of the side-by-side table, on one scale of seconds."""
    rows = [row for row in rows if not row[0].startswith((*STRUCTURES, "queue-small", "shuffle"))] or rows
    left, longest, step = 130, 400, 40
    most = max([seconds_in(row[column]) or 0 for row in rows for column in (1, 4)] + [0.01])

    def bar(top, name, cell, colour, remark=""):
        width = longest * (seconds_in(cell) or 0) / most
        label = escape(f"{name} {cell.split(' (')[0]}")
        return (f'<rect x="{left}" y="{top}" width="{width:.1f}" height="14" fill="{colour}"/>'
                f'<text x="{left + width + 6:.1f}" y="{top + 11}">{label}{remark}</text>')

    height = 44 + step * len(rows)
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" width="680" height="{height}" '
             'font-family="sans-serif" font-size="12" fill="#222">',
             '<rect width="100%" height="100%" fill="white"/>',
             '<text x="12" y="22" font-size="14">Time against the fastest peer (shorter is better)</text>']
    for index, (workload, ours, _, peer, theirs, _, ratio, _) in enumerate(rows):
        top = 38 + step * index
        lines += [f'<text x="{left - 8}" y="{top + 19}" text-anchor="end">{workload}</text>',
                  bar(top, "outcore", ours, "#1464b4", f'<tspan dx="8" font-weight="bold">{ratio}</tspan>'),
                  bar(top + 15, peer.split(",")[0], theirs, "#b8b8b8")]
    return "\n".join(lines + ["</svg>\n"])


def write(folder, study, header, rows):
    (folder / f"{study}.md").write_text(markdown(header, rows), encoding="utf-8")
    if study == "peers":
        (folder / "peers.svg").write_text(chart(rows), encoding="utf-8")


def update_docs(study, header, rows):
    """Replaces rows of the table below the study's marker. Those that were not run stay."""
    page = DOCS / "benchmarks.md"
    text = page.read_text(encoding="utf-8")
    table = re.search(rf"<!-- {study} -->\n\n((?:\|.*\n)*)", text)
    old = [line[2:-2].split(" | ") for line in table.group(1).splitlines()]
    kept = old[2:] if old[:1] == [header] else []
    rows = list({row[0]: row for row in kept + rows}.values())

    page.write_text(text[:table.start(1)] + markdown(header, rows) + text[table.end(1):], encoding="utf-8")
    if study == "peers":
        (DOCS / "peers.svg").write_text(chart(rows), encoding="utf-8")
