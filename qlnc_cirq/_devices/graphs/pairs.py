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

AMBIGUOUS = (
    "this is ambiguous, as it could be two couplers or one between grid qubits. Put each coupler "
    "on a line of its own, and write a grid qubit as 4_5."
)
# Comments, up to three lines of titles, and a label such as "edges =", before the first bracket.
_PREAMBLE = re.compile(
    r"(?>[\s,;]|#.*)*+(?:(?!\w*\d\W++\w*\d\b)[^\W\d][^\n(\[{]*+\n(?>[\s,;]|#.*)*+){0,3}"
    r"(?:[^\W\d][^\n(\[{:=]*+[:=]\s*+)?"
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
    return None if _are_grid_qubits(items) else values


def _are_grid_qubits(items: list[Item]) -> bool:
    """Whether two items such as `(0, 1), (1, 1)` on each line could be one coupler of a grid."""
    lines = [list(line) for _, line in groupby(items, key=lambda item: item.line)]
    numbers = [list(map(type, item.value)) for item in items]
    if any(len(line) != 2 for line in lines) or any(types != [int, int] for types in numbers):
        return False
    couplers = [(cirq.GridQubit(*a.value), cirq.GridQubit(*b.value)) for a, b in lines]
    if has_diagonal_qubit(couplers) or not all(item.has_comma for item in items[:-1]):
        return True
    if are_neighbours(couplers):
        raise QLNCError(f"Line {items[0].line}: {AMBIGUOUS}")
    return False


def has_diagonal_qubit(couplers: Iterable[Any]) -> bool:
    """`(3, 3)` can only be a grid qubit, as no coupler joins a qubit to itself."""
    return any(qubit.row == qubit.col for coupler in couplers for qubit in coupler)


def are_neighbours(couplers: Iterable[Any]) -> bool:
    return all(first.is_adjacent(second) for first, second in couplers)
