"""Splits a table into rows and cells, with CSV's quoting and one separator for the whole file."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice, pairwise
from typing import NamedTuple

import cirq

from qlnc_cirq._devices.graphs.common import MAX_ENTRIES, check_entries
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import UNREADABLE

# Quotes count only round a whole cell, so that the one in `5" wafer` swallows nothing.
_QUOTED = r'(?<![^\s,;|])"(?>[^"]|"")*+"(?![^\s,;|#])'
_BRACKETED = r"\([^()\n]*+\)|\[[^\[\]\n]*+\]|\{[^{}\n]*+\}"
_ENCLOSED = re.compile(f"{_QUOTED}|{_BRACKETED}")
_SPREADSHEET_ERROR = r"N/A|[A-Z/0]++[!?]"  # as in #REF!, which must not pass for a comment
_RECORD = re.compile(
    r"^[ \t]*+%.*\n?|^sep=.$\n?|"
    rf'((?>[^"#/\n]++|{_QUOTED}|"|#(?={_SPREADSHEET_ERROR})|/(?!/))*+).*\n?',
    re.M,
)
_FILLED_LINE = re.compile(r"^[ \t,;]*+[^\s#%/]", re.M)
_ARROW = r"(?<! ) *+(?:<->|->|--|(?<=\d)-(?=\d++$)|(?<= )-(?= )) *+"
# In order of preference, where they serve equally well.
_SEPARATORS = [re.compile(s) for s in (r"\t\s*+", ";", r"\|", ",", _ARROW + r"|\s++")]
_ONE_TAB = re.compile(r"\t")
_SAMPLE_ROWS = 200  # enough to outvote any titles
HEADINGS = re.compile(
    r"source|target|from|to|src|dst|dest|destination|control|start|end|first|second|head|tail"
    r"|(qubit|node|vertex)[ _]?[ab12]?",
    re.I,
)


class Row(NamedTuple):
    number: int
    text: str
    cells: list[str]

    def error(self, problem: str) -> QLNCError:
        return QLNCError(f"Line {self.number}, {brief(self.text.strip())}: {problem}")


def rows_of(text: str) -> Iterator[Row]:
    """Without comments, empty rows, empty cells at the end, and a margin of empty columns."""
    if text.count("\n") > MAX_ENTRIES:
        check_entries(sum(1 for _ in islice(_FILLED_LINE.finditer(text), MAX_ENTRIES + 1)))
    records = _records(text)
    sample = list(islice(records, _SAMPLE_ROWS))
    separator = _separator([record for _, record in sample])
    rows = (Row(n, record, _row(record, separator)) for n, record in chain(sample, records))
    filled = (row for row in rows if row.cells)
    head = list(islice(filled, _SAMPLE_ROWS))
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in head), default=0)
    for row in chain(head, filled):
        if any(row.cells[:margin]):
            raise row.error("it starts further left than the rows above. Line it up with them.")
        yield row._replace(cells=row.cells[margin:]) if margin else row


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> type:
    return cirq.NamedQubit if not cell or UNREADABLE in cell else type(parse_qubit(cell))


def is_numbered_pair(cells: list[str]) -> bool:
    return len(cells) > 1 and cirq.NamedQubit not in map(kind_of, cells[:2])


def is_heading(cells: list[str]) -> bool:
    return sum(bool(HEADINGS.fullmatch(cell)) for cell in cells) >= 2


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number. A quoted cell can run over several."""
    number = 1
    for match in _RECORD.finditer(text):
        if (record := match[1] or "").strip(" \t,;|"):
            yield number, record
        number += match[0].count("\n")


def _separator(records: list[str]) -> re.Pattern[str]:
    """The one that makes most rows start with two qubits, and then the one that splits most."""

    def merit(separator: re.Pattern[str]) -> tuple[int, int]:
        rows = [list(filter(None, _cells(record, separator))) for record in records]
        return sum(map(is_numbered_pair, rows)), sum(len(cells) > 1 for cells in rows)

    best = max(_SEPARATORS, key=merit)
    # A spreadsheet writes as many tabs in each row, and two in a row are then an empty cell.
    is_regular = len({record.count("\t") for record in records if "\t" in record}) == 1
    return _ONE_TAB if best is _SEPARATORS[0] and is_regular else best


def _row(record: str, separator: re.Pattern[str]) -> list[str]:
    """A row with none of the file's separator may be a heading or a coupler typed in later."""
    if len(cells := _cells(record, separator)) != 1:
        return cells
    others = (_cells(record, other) for other in _SEPARATORS)
    return next((split for split in others if is_numbered_pair(split) or is_heading(split)), cells)


def _cells(record: str, separator: re.Pattern[str]) -> list[str]:
    """Splits at each separator that stands outside quotes and brackets."""
    record = record if separator is _ONE_TAB else record.strip()
    if _ENCLOSED.search(record):
        masked = _ENCLOSED.sub(lambda match: "x" * len(match[0]), record)
        cuts = [(0, 0), *(match.span() for match in separator.finditer(masked)), (len(record), 0)]
        pieces = [record[start:end] for (_, start), (end, _) in pairwise(cuts)]
    else:
        pieces = separator.split(record)
    cells = [_unquoted(piece.strip()) for piece in pieces]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unquoted(cell: str) -> str:
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'"
    return cell[1:-1].replace('""', '"').strip() if is_quoted else cell
