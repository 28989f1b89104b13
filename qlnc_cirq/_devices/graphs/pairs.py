"""Couplers as Python holds or prints them: pairs, a matrix's rows, or each qubit's neighbours."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import cirq
import numpy as np

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.graphs.common import check_entries, is_marked_dead
from qlnc_cirq._devices.graphs.matrix import from_matrix
from qlnc_cirq._devices.graphs.printed import Item, parse_printed
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._errors import QLNCError

# Comments, one line of title, and a label such as "edges =", before the first bracket.
_PREAMBLE = re.compile(
    r"(?:\s|#.*)*+(?P<title>[^\W\d][^\n(\[{]*+\n(?:\s|#.*)*+)?(?:[^\W\d][^\n(\[{:=]*+[:=]\s*+)?"
    r"(?=(?P<nested>(?:[A-Za-z_][\w.]*+)?(?:[(\[]\s*+[\w.]*+[(\[{]|\{))|[(\[]|\w++\[\()"
)


def from_pairs(entries: Iterable[Any], name: str, qubits: Iterable[Any] = ()) -> Device:
    """A pair may have a weight or a dict of data after it, as networkx writes them."""
    if isinstance(entries, np.ndarray):
        entries = np.atleast_1d(entries).tolist()
    if not qubits and isinstance(entries, Sequence) and (device := from_matrix(entries, name)):
        return device
    return Device(name, qubits, _live_pairs(entries))


def _live_pairs(entries: Iterable[Any]) -> Iterator[Any]:
    for count, entry in enumerate(entries):
        check_entries(count)
        pair = list(entry) if isinstance(entry, set | frozenset) else entry
        pair = pair.tolist() if isinstance(pair, np.ndarray) else pair
        data = pair[2] if isinstance(pair, list | tuple) and len(pair) == 3 else ()
        if isinstance(data, Mapping) and is_marked_dead(data):
            continue
        # After three whole floats it is unclear which two are the qubits.
        is_weight = isinstance(data, float) and not (data.is_integer() and type(pair[0]) is float)
        yield pair[:2] if is_weight or data is None or isinstance(data, Mapping) else pair


def from_neighbours(table: Mapping[Any, Any], name: str) -> Device | None:
    """None unless each key is a qubit, and each value its neighbours."""
    if not all(isinstance(others, list | tuple | set | Mapping) for others in table.values()):
        return None
    try:
        qubits = {parse_qubit(label) for label in table}
        ends = {parse_qubit(label) for others in table.values() for label in others}
    except QLNCError:
        return None
    kinds = set(map(type, qubits | ends))
    if len(kinds) != 1 or (cirq.NamedQubit in kinds and qubits.isdisjoint(ends)):
        return None
    entries = (
        (label, other, others[other] if isinstance(others, Mapping) else None)
        for label, others in table.items()
        for other in others
    )
    return from_pairs(entries, name, qubits | ends)


def printed_value(text: str) -> Any:
    """What the text prints, with pairs outside all brackets as one list. None if it is a table."""
    if (preamble := _PREAMBLE.match(text)) is None:
        return None
    try:
        items = parse_printed(text, preamble.end())
    except QLNCError:
        if preamble["nested"]:
            raise
        return None
    values = [item.value for item in items]
    if len(values) == 1 and isinstance(values[0], dict):
        return values[0]
    if not all(isinstance(value, list) for value in values):
        return None
    if len(values) == 1 and all(isinstance(entry, list) for entry in values[0]):
        return values[0]
    lines = [list(line) for _, line in groupby(items, key=lambda item: item.line)]
    is_two_a_line = all(len(line) == 2 for line in lines) and all(map(_is_two_numbers, values))
    return None if is_two_a_line and _are_grid_qubits(lines, bool(preamble["title"])) else values


def _is_two_numbers(value: list[Any]) -> bool:
    return len(value) == 2 and all(type(number) is int for number in value)


def _are_grid_qubits(lines: list[list[Item]], has_heading: bool) -> bool:
    """Whether `(0, 1), (1, 1)` on each line is one coupler of a grid, or two of numbered qubits."""
    places = [(first.value, second.value) for first, second in lines]
    if any(row == column for pair in places for row, column in pair):
        return True  # no coupler joins a qubit to itself
    is_one_list = all(item.has_comma for item in [item for line in lines for item in line][:-1])
    are_neighbours = all(abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1 for a, b in places)
    if has_heading and not is_one_list:
        return True
    if is_one_list != are_neighbours:
        return are_neighbours
    raise QLNCError(
        f"Line {lines[0][0].line} is ambiguous: it could be two couplers, or one between grid "
        "qubits. Put each coupler on a line of its own, and write a grid qubit as 4_5."
    )
