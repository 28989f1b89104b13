"""Edge lists: plain, CSV from any spreadsheet, and MQT's `.arch`, which starts with a count."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, islice, pairwise

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.graphs.common import DEAD_MARKS, as_mark, is_marked_dead, unrecognised
from qlnc_cirq._devices.graphs.matrix import from_matrix_table, is_near_matrix
from qlnc_cirq._devices.graphs.pairs import AMBIGUOUS, are_neighbours, has_diagonal_qubit
from qlnc_cirq._devices.graphs.table import (
    HEADINGS,
    Row,
    is_heading,
    is_numbered_pair,
    kind_of,
    rows_of,
)
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.progress import tracked
from qlnc_cirq._limits import MAX_COUPLERS, MAX_QUBITS, check_limit

_INDEX_HEADINGS = {"", "id", "index", "edge", "coupler", "no", "row"}
# The rows that decide the layout. They hold the largest matrix that fits in a file.
_HEAD_ROWS = 5000
_NAME = re.compile(r"(?!\d*\.\d)[^\s:=<>{}()\[\]]++(?: [^\s:=<>{}()\[\]]++)?")
_OTHER_FORMAT = re.compile(r"OPENQASM|---|\*[Vv]ertices|(strict )?(di)?graph\b.*[\[{]")
# What is left of a pair whose brackets were cut in two, or of a list of them.
_BROKEN_NAME = re.compile(r"^[(\[{]|^[^(\[{)\]}]*+[)\]}]|[(\[{][^(\[{)\]}]*+$")
_NO_COUPLERS = "The file lists no couplers. Write one on each line, such as '0 1'."
_Pair = tuple[cirq.Qid, cirq.Qid]


def from_table(text: str, name: str) -> Device:
    """An adjacency matrix, or one coupler on each row."""
    rows = rows_of(text)
    if not (head := list(islice(rows, _HEAD_ROWS))):
        raise QLNCError(_NO_COUPLERS)
    if len(head) < _HEAD_ROWS and (device := from_matrix_table(head, name)):
        return device
    try:
        return _from_edge_list(head, rows, name)
    except QLNCError as error:
        if is_near_matrix(head):
            raise QLNCError(
                f"{error} If this is an adjacency matrix instead, make it square and symmetric, "
                "with a number in each cell and 0 on its diagonal."
            ) from None
        if not _is_table(head):
            raise unrecognised() from None
        if not any(is_numbered_pair(row.cells) or is_heading(row.cells) for row in head):
            raise QLNCError(f"{error} {unrecognised('Otherwise it')}") from None
        raise


def _is_table(rows: list[Row]) -> bool:
    """Whether the file is near enough to an edge list for advice on one line to help."""
    if _OTHER_FORMAT.match(rows[0].text):
        return False
    for heading, first in pairwise(row.cells for row in rows[:10]):
        if is_heading(heading) and (len(heading) in (2, len(first)) or is_numbered_pair(first)):
            return True
    widths = Counter(
        0 if is_numbered_pair(row.cells) else len(row.cells)
        for row in rows
        if is_numbered_pair(row.cells)
        or (row.cells[1:] and all(map(_NAME.fullmatch, row.cells[:2])))
    )
    return 2 * widths[0] >= len(rows) or 3 * max(widths.values(), default=0) >= 2 * len(rows)


def _from_edge_list(head: list[Row], rest: Iterator[Row], name: str) -> Device:
    start = _first_coupler(head)
    above, rows = head[:start], head[start:]
    if not rows:
        raise QLNCError(_NO_COUPLERS)
    heading = above[-1].cells if above else []
    if _is_printed_frame(above, rows):
        heading = ["", *heading]
    columns, width = _qubit_columns(heading, rows), max(len(heading), len(rows[0].cells))
    couplers, dead = _couplers(chain(rows, rest), heading, columns, width)
    _warn_of_failed(rows, heading)
    if rows[0].cells[columns[0]][0] in "([" and isinstance(couplers[0][0], cirq.GridQubit):
        is_clear = is_heading(heading) or has_diagonal_qubit(couplers) or are_neighbours(couplers)
        if not is_clear:
            raise rows[0].error(AMBIGUOUS)

    others = {qubit for coupler in couplers[1:] for qubit in coupler}
    sizes = cirq.LineQubit(len(others)), cirq.LineQubit(len(couplers) - 1)
    if others and not above and couplers[0] == sizes and sizes[0] not in others:
        raise rows[0].error(
            "this could be a coupler, or the numbers of qubits and couplers. Remove it, or put "
            "the heading 'source target' above it."
        )
    coupled = others | set(couplers[0])
    live = [pair for pair in couplers if frozenset(pair) not in dead] if dead else couplers
    return Device(name, range(_stated_count(above, len(coupled))) or coupled, live)


def _is_printed_frame(above: list[Row], rows: list[Row]) -> bool:
    """pandas prints the rows' numbers under a blank."""
    return (
        bool(above)
        and is_heading(above[-1].cells)
        and above[-1].text.startswith("  ")
        and all(
            len(row.cells) == len(above[-1].cells) + 1 and row.text.startswith(f"{number} ")
            for number, row in enumerate(rows)
        )
    )


def _couplers(
    rows: Iterable[Row], heading: list[str], columns: list[int], width: int
) -> tuple[list[_Pair], set[frozenset[cirq.Qid]]]:
    """Each row's pair, and those marked as dead. It stops as soon as a limit is passed."""
    qubit_of, has_marks = cache(parse_qubit), any(cell.lower() in DEAD_MARKS for cell in heading)
    couplers: list[_Pair] = []
    qubits: set[cirq.Qid] = set()
    distinct, dead = set(), set()
    for row in tracked(rows, "{:,} rows".format):
        if not max(columns) < len(row.cells) <= width or not all(row.cells[c] for c in columns):
            raise row.error("expected one coupler, such as '0 1'. Mend it, or start it with #.")
        couplers.append(pair := (qubit_of(row.cells[columns[0]]), qubit_of(row.cells[columns[1]])))
        if not type(pair[0]) is type(pair[1]) is type(couplers[0][0]):
            raise row.error("it mixes ways to name qubits. Use one, or start the line with #.")
        if type(pair[0]) is cirq.NamedQubit and any(_BROKEN_NAME.search(str(q)) for q in pair):
            raise row.error("its brackets enclose no qubit. Write a coupler as '0 1' or '4_5 4_6'.")
        if has_marks and is_marked_dead(dict(zip(heading, row.cells, strict=False))):
            dead.add(frozenset(pair))
        qubits.update(pair)
        distinct.add(pair if pair[0] < pair[1] else pair[::-1])
        check_limit("qubits", len(qubits), MAX_QUBITS)
        check_limit("couplers", len(distinct), MAX_COUPLERS)
    return couplers, dead


def _warn_of_failed(rows: list[Row], heading: list[str]) -> None:
    """An error of 1 is how IBM marks a dead coupler, but in a table it could be 1%."""
    for column, title in enumerate(heading):
        if "error" in title.lower() and title.lower() not in DEAD_MARKS:
            for row in rows:
                if 1 in map(as_mark, row.cells[column : column + 1]):
                    advice = "If an error of 1 means dead, head that column 'gate_error'."
                    warnings.warn(str(row.error(f"this coupler is used. {advice}")), stacklevel=1)
                    return


def _stated_count(above: list[Row], coupled: int) -> int:
    """The number of qubits on a line of its own, or else 0."""
    for row in above[-1:]:
        if len(row.cells) == 1 and row.cells[0].isdecimal():
            check_limit("qubits", count := int(row.cells[0][:40]), MAX_QUBITS)
            if count > 2 * coupled:
                raise row.error("this is far more qubits than have couplers. If a title, add #.")
            return count
    return 0


def _first_coupler(rows: list[Row]) -> int:
    """How many rows are titles, headings or the count."""
    for index, row in enumerate(rows):
        if is_numbered_pair(row.cells):
            _check_titles(rows[:index], len(row.cells))
            # "q1,q2" above plain numbers is a heading, and not the coupler of qubits 1 and 2.
            return index + (row.cells[0][0].isalpha() and rows[-1].cells[0].isdecimal())
        if is_heading(row.cells) and all(
            len(r.cells) >= len(row.cells) - 1 for r in rows[index + 1 : index + 2]
        ):
            _check_titles(rows[:index], len(row.cells))
            return index + 1

    later = {cell for row in rows[1:] for cell in row.cells}
    for first in rows[:1]:
        if len(first.cells) < 2:
            raise first.error("expected a coupler such as '0 1'.")
        if later.isdisjoint(first.cells[:2]):
            raise first.error(
                "this could be a heading or a coupler. Above named qubits, put the heading "
                "'source,target'."
            )
    return 0


def _check_titles(titles: list[Row], width: int) -> None:
    """Refuses to skip what could be a damaged coupler, or one between named qubits."""
    seen: set[str] = set()
    for row in titles:
        ends = row.cells[:2]
        is_damaged = len(ends) == 2 and ends[0].isdecimal() and ends[1][:1].isdecimal()
        if is_damaged or cirq.GridQubit in map(kind_of, ends):
            raise row.error("this is neither a heading nor a coupler. Mend or remove it.")
        if len(row.cells) == width:
            if any(map(str.isdecimal, ends)) or not seen.isdisjoint(ends):
                raise row.error("this could be a title or a coupler. If a title, start it with #.")
            seen.update(ends)


def _qubit_columns(heading: list[str], rows: list[Row]) -> list[int]:
    """The two columns with the qubits. Others hold row numbers, or data such as error rates."""
    first = rows[0].cells
    if len(heading) >= len(first) > 2:
        named = [column for column, cell in enumerate(heading) if HEADINGS.fullmatch(cell)]
        if len(named) == 2:
            return named
        if not named and heading[0].lower() in _INDEX_HEADINGS:
            return [1, 2]
    third = [row.cells[2] for row in rows if len(row.cells) > 2]
    is_one_weight = len(first) == 3 and len(third) == len(rows) > 1 and len(set(third)) == 1
    if set(map(kind_of, third)) == {kind_of(first[0])} != {cirq.NamedQubit} and not is_one_weight:
        raise rows[0].error(
            "more than two columns could be qubits. Head the two 'source' and 'target', "
            "and write a grid qubit as 4_5."
        )
    return [0, 1]
