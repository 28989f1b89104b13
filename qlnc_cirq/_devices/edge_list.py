"""Edge lists: plain, CSV from any spreadsheet, and MQT's `.arch`, which starts with a count."""

import re
from itertools import pairwise
from typing import NamedTuple

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import UNREADABLE
from qlnc_cirq._limits import MAX_COUPLERS, MAX_QUBITS, check_limit

_QUOTED = r'"(?:[^"]|"")*+"'
_BRACKETED = r"[(\[{][^)\]}]*+[)\]}]?"
_SPREADSHEET_ERROR = r"N/A|[A-Z/0]++[!?]"  # as in #REF!, which must not pass for a comment
_COMMENT = re.compile(rf"({_QUOTED})|(?:#(?!{_SPREADSHEET_ERROR})|//|^\s*+%).*|^sep=.$")
_ENCLOSED = re.compile(f"{_QUOTED}|{_BRACKETED}")
_HEADINGS = re.compile(
    r"source|target|from|to|src|dst|dest|destination|control|start|end|first|second|head|tail"
    r"|(qubit|node|vertex)[ _]?[ab12]?",
    re.I,
)
_INDEX_HEADINGS = {"", "id", "index", "edge", "coupler", "no", "row"}


class _Row(NamedTuple):
    number: int
    text: str
    cells: list[str]

    def error(self, problem: str) -> QLNCError:
        return QLNCError(f"Line {self.number}, {brief(self.text)}: {problem}")


def parse_edge_list(text: str, name: str) -> Device:
    rows = _rows(text)
    start = _first_coupler(rows)
    above, rows = rows[:start], rows[start:]
    if not rows:
        raise QLNCError("The file lists no couplers. Write one on each line, such as '0 1'.")
    heading = above[-1].cells if above else []
    columns, width = _qubit_columns(heading, rows), max(len(heading), len(rows[0].cells))
    couplers = []
    for row in rows:
        if not max(columns) < len(row.cells) <= width or not all(row.cells[c] for c in columns):
            raise row.error("expected one coupler, such as '0 1'. Mend it, or start it with #.")
        couplers.append([parse_qubit(row.cells[column]) for column in columns])
        if any(type(qubit) is not type(couplers[0][0]) for qubit in couplers[-1]):
            raise row.error("it mixes ways to name qubits. Use one, or start the line with #.")

    others = {qubit for coupler in couplers[1:] for qubit in coupler}
    sizes = cirq.LineQubit(len(others)), cirq.LineQubit(len(couplers) - 1)
    if others and not above and tuple(couplers[0]) == sizes and sizes[0] not in others:
        raise rows[0].error(
            "this could be a coupler, or the numbers of qubits and couplers. Remove it, or put "
            "the heading 'source target' above it."
        )
    return Device(name, range(_stated_count(above, len(others | set(couplers[0])))), couplers)


def _stated_count(above: list[_Row], coupled: int) -> int:
    """The number of qubits on a line of its own, or else 0."""
    for row in above[-1:]:
        if len(row.cells) == 1 and row.cells[0].isdecimal():
            check_limit("qubits", count := int(row.cells[0][:40]), MAX_QUBITS)
            if count > 2 * coupled:
                raise row.error("this is far more qubits than have couplers. If a title, add #.")
            return count
    return 0


def _rows(text: str) -> list[_Row]:
    check_limit("lines", text.count("\n"), 4 * MAX_COUPLERS)
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub(lambda match: match[1] or "", line).strip()
        if cells := _cells(line):
            rows.append(_Row(number, line, cells))
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [row._replace(cells=row.cells[margin:]) for row in rows]


def _cells(line: str) -> list[str]:
    """Splits at the strongest separator that stands outside quotes and brackets."""
    masked = _ENCLOSED.sub(lambda match: "x" * len(match[0]), line)
    if ";" in masked or "|" in masked:
        separator = "[;|]"
    elif re.search(r"(?<![,\s])\t|^\d++,\d++ ++\d++,\d", masked) or "," not in masked:
        # Here a comma is inside a value, as in "4,5 4,6".
        gap = r"\t\s*+" if "\t" in masked else r" ++"
        separator = r"(?<! ) *+(?:<->|->|--|(?<=\d)-(?=\d++$)|(?<= )-(?= )) *+|" + gap
    else:
        separator = ","
    cuts = [(0, 0), *(match.span() for match in re.finditer(separator, masked)), (len(line), 0)]
    cells = [_unquoted(line[start:end].strip()) for (_, start), (end, _) in pairwise(cuts)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unquoted(cell: str) -> str:
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'"
    return cell[1:-1].replace('""', '"').strip() if is_quoted else cell


def _kind(cell: str) -> type:
    return cirq.NamedQubit if not cell or UNREADABLE in cell else type(parse_qubit(cell))


def _first_coupler(rows: list[_Row]) -> int:
    """How many rows are titles, headings or the count."""
    for index, row in enumerate(rows):
        if len(row.cells) > 1 and cirq.NamedQubit not in map(_kind, row.cells[:2]):
            _check_titles(rows[:index], len(row.cells))
            # "q1,q2" above plain numbers is a heading, and not the coupler of qubits 1 and 2.
            return index + (row.cells[0][0].isalpha() and rows[-1].cells[0].isdecimal())
        named = sum(bool(_HEADINGS.fullmatch(cell)) for cell in row.cells)
        if named >= 2 and all(
            len(r.cells) >= len(row.cells) - 1 for r in rows[index + 1 : index + 2]
        ):
            _check_titles(rows[:index], len(row.cells))
            return index + 1

    later = {cell for row in rows[1:] for cell in row.cells}
    for first in rows[:1]:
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
        if len(ends) == 2 and ends[0].isdecimal() and ends[1][:1].isdecimal():
            raise row.error("this is neither a heading nor a coupler. Mend or remove it.")
        if len(row.cells) == width:
            if any(map(str.isdecimal, ends)) or not seen.isdisjoint(ends):
                raise row.error("this could be a title or a coupler. If a title, start it with #.")
            seen.update(ends)


def _qubit_columns(heading: list[str], rows: list[_Row]) -> list[int]:
    """The two columns with the qubits. Others hold row numbers, or data such as error rates."""
    first = rows[0].cells
    if len(heading) >= len(first) > 2:
        named = [column for column, cell in enumerate(heading) if _HEADINGS.fullmatch(cell)]
        if len(named) == 2:
            return named
        if not named and heading[0].lower() in _INDEX_HEADINGS:
            return [1, 2]
    third = [row.cells[2] for row in rows if len(row.cells) > 2]
    is_one_weight = len(first) == 3 and len(third) == len(rows) > 1 and len(set(third)) == 1
    if set(map(_kind, third)) == {_kind(first[0])} != {cirq.NamedQubit} and not is_one_weight:
        raise rows[0].error(
            "more than two columns could be qubits. Head the two 'source' and 'target', "
            "and write a grid qubit as 4_5."
        )
    return [0, 1]
