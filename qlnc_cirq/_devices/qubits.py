"""Qubits as people write them: `[4, 5]`, `4,5`, `4_5`, `q(4, 5)`, an index or a name."""

import re
import unicodedata
from typing import Any

import cirq
import numpy as np

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import UNREADABLE, as_whole

_NUMBER = r"(-?\d{1,15})"
_PREFIX = r"(?:q|(?:cirq\.)?(?:grid|line)qubit)?_?\s?[(\[]?\s?"
_PAIR = re.compile(rf"{_PREFIX}{_NUMBER}\s?[,_]\s?{_NUMBER}\s?[)\]]?", re.I)
_INDEX = re.compile(rf"{_PREFIX}{_NUMBER}\s?[)\]]?", re.I)


def _whole(value: object) -> int | None:
    number = as_whole(value)
    is_whole = isinstance(number, int | np.integer) and not isinstance(number, bool)
    return int(number) if is_whole and abs(number) < 10**15 else None


def parse_qubit(value: object) -> cirq.Qid:
    if type(value) is str and value.isdecimal() and len(value) <= 15:
        value = int(value)
    if type(value) is int and abs(value) < 10**15:  # most are, and the tests below are slow
        return cirq.LineQubit(value)
    if isinstance(value, cirq.Qid):
        return value
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if (index := _whole(value)) is not None:
        return cirq.LineQubit(index)
    if isinstance(value, list | tuple) and len(value) == 2:
        row, column = map(_whole, value)
        if row is not None and column is not None:
            return cirq.GridQubit(row, column)
    if isinstance(value, str) and (text := unicodedata.normalize("NFC", " ".join(value.split()))):
        if UNREADABLE in text:
            raise QLNCError(
                f"The name {brief(text)} is in an unknown code page. Save the file as UTF-8."
            )
        if match := _PAIR.fullmatch(text):
            return cirq.GridQubit(int(match[1]), int(match[2]))
        if match := _INDEX.fullmatch(text):
            return cirq.LineQubit(int(match[1]))
        return cirq.NamedQubit(text)
    raise QLNCError(
        f"{brief(value)} is not a qubit. Write [4, 5], '4,5', '4_5', 'q(4, 5)', an index or a name."
    )


def with_dimension(qubit: cirq.Qid, dimension: int) -> cirq.Qid:
    """Like `Qid.with_dimension`, but dimension 2 gives Cirq's qubit classes."""
    if qubit.dimension == dimension:
        return qubit
    if dimension == 2 and (label := plain_label(qubit)) is not None:
        return cirq.NamedQubit(label) if isinstance(label, str) else parse_qubit(label)
    return qubit.with_dimension(dimension)


def plain_label(qubit: cirq.Qid) -> int | str | list[int] | None:
    """The qubit as a JSON value, or None if it is of none of Cirq's three usual kinds."""
    if isinstance(qubit, cirq.GridQubit | cirq.GridQid):
        return [int(qubit.row), int(qubit.col)]
    if isinstance(qubit, cirq.LineQubit | cirq.LineQid):
        return int(qubit.x)
    if isinstance(qubit, cirq.NamedQubit | cirq.NamedQid):
        return qubit.name
    return None


def short_name(qubit: cirq.Qid) -> str:
    """`4,5` for a grid qubit, else its index or name."""
    label = plain_label(qubit)
    if isinstance(label, list):
        return f"{label[0]},{label[1]}"
    return str(qubit if label is None else label)


def qubit_to_json(qubit: cirq.Qid) -> Any:
    """`{"name": "7"}` keeps a name that would otherwise be read as a number."""
    label = plain_label(qubit)
    if label is None:
        raise QLNCError(f"Cannot save {qubit!r}. Use grid, line or named qubits.")
    return {"name": label} if isinstance(label, str) else label


def qubit_from_json(label: object) -> cirq.Qid:
    if isinstance(label, dict) and list(label) == ["name"] and isinstance(label["name"], str):
        return cirq.NamedQubit(label["name"])
    return parse_qubit(label)
