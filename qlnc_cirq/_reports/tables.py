"""Tables for a terminal, a notebook and a spreadsheet. In each, a user's names stay text."""

import csv
import html
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import rich.box
import rich.console
import rich.table
from rich.text import Text

from qlnc_cirq._files.text import printable

_FORMATS = {
    "duration_ns": ",.0f",
    "fidelity": ".3f",
    "share_kept": ".1%",
    "fidelity_with_wait": ".3f",
    "compile_time": ".2f",
}


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


def figure(key: str, value: float | None) -> str:
    return "-" if value is None else format(value, _FORMATS.get(key, "d"))


def row_label(record: Mapping[str, Any]) -> str:
    name, method = record["name"], record["method"]
    return name if method in (None, name.partition("+")[0]) else f"{name} ({method})"


def as_text(table: Table) -> str:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    for column, heading in enumerate(table.headings):
        grid.add_column(heading.replace(" ", "\n", 1), justify="right" if column else "left")
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    buffer = io.StringIO()
    rich.console.Console(file=buffer, width=200, color_system=None, force_jupyter=False).print(grid)
    lines = [line.rstrip() for line in buffer.getvalue().splitlines()]
    return "\n".join([printable(table.title), *lines, *map(printable, table.notes)])


def as_html(table: Table) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in table.rows)
    head = f"{line('caption', [table.title])}<tr>{line('th', table.headings)}</tr>"
    return f"<table>{head}{body}</table>{line('p', table.notes)}"


def as_csv(records: Sequence[Mapping[str, Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, list(records[0]))
    writer.writeheader()
    writer.writerows({key: inert(value) for key, value in record.items()} for record in records)
    return buffer.getvalue()
