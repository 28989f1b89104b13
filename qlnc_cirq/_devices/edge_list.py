"""Edge lists: plain, CSV from any spreadsheet, and MQT's `.arch`, which starts with a count."""

import re
from typing import NamedTuple

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import UNREADABLE
from qlnc_cirq._limits import MAX_COUPLERS, MAX_QUBITS, check_limit

_COMMENT = re.compile(r"""("[^"]*+")|(?:#|//|^\s*+%).*|^sep=.$""", re.I)
_CELL = re.compile(r""""([^"]*+)"|'([^']*+)'|((?:[^\s,;|"(\[{]++|[(\[{][^)\]}]*+[)\]}]?)++)""")
_DASHES = {"-", "--", "->", "<->"}
_HEADINGS = re.compile(
    r"(source|target|from|to|src|dst|dest|destination|control|start|end|first|second|head|tail"
    r"|(qubit|node|vertex)[ _]?[ab12]?)",
    re.I,
)
_INDEX_HEADINGS = {"id", "index", "edge", "coupler", "no", "row"}


class _Row(NamedTuple):
    number: int
    text: str
    cells: list[str]

    def error(self, problem: str) -> QLNCError:
        return QLNCError(f"Line {self.number}, {brief(self.text)}: {problem}")


def parse_edge_list(text: str, name: str) -> Device:
    check_limit("lines", text.count("\n"), 4 * MAX_COUPLERS)
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub(lambda match: match[1] or "", line).rstrip()
        if cells := _cells(line):
            rows.append(_Row(number, line, cells))
    if not rows:
        raise QLNCError("The file lists no couplers. Write one on each line, such as '0 1'.")

    start = _first_coupler(rows)
    above, rows = rows[:start], rows[start:]
    if len(rows[0].cells) < 2:
        raise rows[0].error("expected a coupler such as '0 1'.")
    columns = _qubit_columns(above[-1] if above else None, rows)
    couplers = []
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise row.error(
                f"it has {len(row.cells)} values, where line {rows[0].number} has "
                f"{len(rows[0].cells)}. Give each line one coupler, or start it with #."
            )
        coupler = [parse_qubit(row.cells[column]) for column in columns]
        couplers.append(coupler)
        if any(type(qubit) is not type(couplers[0][0]) for qubit in coupler):
            raise row.error("it mixes ways to name qubits. Use one, or start the line with #.")

    counts = [row.cells[0] for row in above if _is_count(row)]
    if counts:
        check_limit("qubits", int(counts[-1][:30]), MAX_QUBITS)
    return Device(name, range(int(counts[-1])) if counts else (), couplers)


def _cells(line: str) -> list[str]:
    # Beside a stronger separator, a comma is inside a value: "4,5 4,6", or "0;1;0,25".
    if re.search(r"\d[;\t|]++[\d-]|^\s*+\d++,\d++ ++\d++,\d", line):
        line = re.sub(r"(?<=\d),(?=\d)", "_", line)
    line = re.sub(r"^\s*+(\d++)-(\d++)$", r"\1 \2", line)
    line = re.sub(r"\b(qubit|node|vertex) ([ab12])\b", r"\1_\2", line, flags=re.I)
    cells = ("".join(groups).strip() for groups in _CELL.findall(line))
    return [cell for cell in cells if cell and cell not in _DASHES and not cell.startswith("{")]


def _is_count(row: _Row) -> bool:
    return len(row.cells) == 1 and row.cells[0].isdecimal()


def _is_numbered(cell: str) -> bool:
    return UNREADABLE not in cell and not isinstance(parse_qubit(cell), cirq.NamedQubit)


def _first_coupler(rows: list[_Row]) -> int:
    """How many rows are titles, headings or the count."""
    for index, row in enumerate(rows):
        if len(row.cells) > 1 and all(map(_is_numbered, row.cells[:2])):
            _check_titles(rows[:index], len(row.cells))
            # "q1,q2" above plain numbers is a heading, and not the coupler of qubits 1 and 2.
            return index + (row.cells[0][0].isalpha() and rows[-1].cells[0].isdecimal())
        is_heading = sum(bool(_HEADINGS.fullmatch(cell)) for cell in row.cells) >= 2
        if is_heading and any(
            len(row.cells) - len(r.cells) in (0, -1) for r in rows[index + 1 :][:1]
        ):
            _check_titles(rows[:index], len(row.cells))
            return index + 1

    first, later = rows[0], {cell for row in rows[1:] for cell in row.cells}
    if len(first.cells) < 2:
        raise first.error("expected a coupler such as '0 1', or a device in a known format.")
    if later.isdisjoint(first.cells[:2]):
        raise first.error(
            "this could be a heading or a coupler. Above named qubits, put the heading "
            "'source,target'."
        )
    return 0


def _check_titles(titles: list[_Row], width: int) -> None:
    """Refuses to skip what could be a damaged coupler, or one between named qubits."""
    seen: set[str] = set()
    for row in titles:
        ends = row.cells[:2]
        if len(ends) == 2 and ends[0].isdecimal() and ends[1][0].isdecimal():
            raise row.error("this is neither a heading nor a coupler. Mend or remove it.")
        if len(row.cells) == width:
            if any(map(str.isdecimal, ends)) or not seen.isdisjoint(ends):
                raise row.error("this could be a title or a coupler. If a title, start it with #.")
            seen.update(ends)


def _qubit_columns(heading: _Row | None, rows: list[_Row]) -> list[int]:
    """The two columns with the qubits. Others hold row numbers, or data such as error rates."""
    width = len(rows[0].cells)
    if heading is not None and width > 2:
        unnamed_index = heading.text.lstrip(' "')[:1] in ",;\t" and len(heading.cells) == width - 1
        if len(heading.cells) + unnamed_index == width:
            named = [i for i, cell in enumerate(heading.cells) if _HEADINGS.fullmatch(cell)]
            if len(named) == 2:
                return [column + unnamed_index for column in named]
            if unnamed_index or heading.cells[0].lower() in _INDEX_HEADINGS:
                return [1, 2]
    third = {row.cells[2] for row in rows if len(row.cells) > 2}
    kind = type(parse_qubit(rows[0].cells[0]))
    like_qubits = all(_is_numbered(cell) and type(parse_qubit(cell)) is kind for cell in third)
    if third and like_qubits and (width > 3 or len(third) > 1):
        raise rows[0].error(
            "more than two columns could be qubits. Head the two 'source' and 'target', "
            "and write a grid qubit as 4_5."
        )
    return [0, 1]
