"""Adjacency matrices, in which any entry but 0 is a coupler."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.graphs.table import Row, is_heading
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._errors import QLNCError

_Cells = list[list[str]]


def from_matrix(rows: Sequence[Any], name: str, labels: Sequence[Any] = ()) -> Device | None:
    """None unless the rows can only be a matrix. One of two rows reads the same as pairs."""
    if len(rows) < (2 if labels else 3):
        return None
    if not all(isinstance(row, list | tuple) and len(row) == len(rows) for row in rows):
        return None
    try:
        entries = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None
    if entries.ndim != 2 or not np.isfinite(entries).all() or (entries < 0).any():
        return None
    is_binary = np.isin(entries, (0, 1)).all()
    if is_binary and entries.diagonal().all():
        np.fill_diagonal(entries, 0)
    coupled = entries != 0
    is_mixed = (coupled != coupled.T).any() and (coupled & coupled.T).any()
    # Three or four short columns of numbers could as well be couplers with data, or grid places.
    if coupled.diagonal().any() or (is_mixed and len(rows) <= 4 and not labels):
        return None
    if coupled.sum() == coupled.size - len(rows) and entries.max() > 1 and not (entries % 1).any():
        raise QLNCError("This looks like a matrix of distances. Write 1 for a coupler, and else 0.")
    qubits = [parse_qubit(label) for label in labels or range(len(rows))]
    if len(set(qubits)) < len(qubits):
        raise QLNCError("Two rows of the matrix name the same qubit. Rename one.")
    return Device(name, qubits, ((qubits[a], qubits[b]) for a, b in np.argwhere(coupled)))


def from_matrix_table(rows: list[Row], name: str) -> Device | None:
    """Under any titles, and bare or with the qubits' labels above it, beside it or both."""
    for titles, labels, body in _layouts([row.cells for row in rows]):
        if any(is_heading(cells) or (cells[1:] and _is_number(cells[0])) for cells in titles):
            continue
        numbers = [[cell.replace(",", ".") for cell in cells] for cells in body]
        if device := from_matrix(numbers, name, labels):
            return device
    return None


def is_near_matrix(rows: list[Row]) -> bool:
    """Whether the table is about square, and mostly 0 and 1."""
    cells = [cell for row in rows for cell in row.cells]
    is_square = len(rows) > 2 and abs(len(rows) - len(rows[-1].cells)) < 2 < len(rows[-1].cells)
    return is_square and 2 * sum(cell in ("0", "1", "0.0", "1.0") for cell in cells) >= len(cells)


def _layouts(rows: _Cells) -> Iterator[tuple[_Cells, list[str], _Cells]]:
    """Each way to see the rows as titles, labels and a square."""
    size = len(rows[-1]) - 1
    above, square = rows[:-size], [cells[1:] for cells in rows[-size:]]
    beside, top = [cells[0] for cells in rows[-size:]], above[-1] if above else []
    if 2 <= size == len(set(beside)):
        if top == beside or (top[1:] == beside and not _is_number(top[0])):
            yield above[:-1], beside, square
        elif size > 2 and not any(map(_is_number, beside)):
            yield above, beside, square
    size += 1
    above, square = rows[:-size], rows[-size:]
    if 3 <= size <= len(rows):
        top = above[-1] if above else []
        # Three numbers above three rows could be a fourth coupler with its weight.
        are_labels = len(set(top)) == len(top) == size and (size > 3 or not _is_number(top[0]))
        yield (
            (above[:-1], top, square) if are_labels and not is_heading(top) else (above, [], square)
        )


def _is_number(cell: str) -> bool:
    return cell[:1].isdecimal()
