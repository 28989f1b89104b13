"""What every reader of a plain graph shares."""

from collections.abc import Mapping
from typing import Any

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._limits import MAX_COUPLERS, MAX_QUBITS

# The most pairs that a device within the limits can list: each coupler both ways, and for each
# qubit its row and column and its position. Readers count them before they parse.
MAX_ENTRIES = 2 * MAX_COUPLERS + 2 * MAX_QUBITS
DEAD_MARKS: dict[str, tuple[str | int, ...]] = {
    "dead": ("true", "yes", 1),
    "operational": ("false", "no", 0),
    "status": ("dead", "broken", "faulty", "disabled"),
    "gate_error": (1,),
}


def is_marked_dead(attributes: Mapping[Any, Any]) -> bool:
    return any(
        as_mark(value) in DEAD_MARKS.get(str(key).strip().lower(), ())
        for key, value in attributes.items()
    )


def as_mark(value: object) -> str | float:
    """A number, however it is written, or else the text in lower case."""
    text = str(value).strip().lower()
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text


def check_entries(count: int) -> None:
    if count > MAX_ENTRIES:
        raise QLNCError(
            f"Too many couplers: over {MAX_ENTRIES:,} entries, where the limit is "
            f"{MAX_COUPLERS:,} couplers. Use fewer."
        )


def unrecognised(what: str = "This") -> QLNCError:
    return QLNCError(
        f"{what} is in no device format that we read. Those are: an edge list or CSV, with a "
        "coupler such as '0 1' on each line; an adjacency matrix; pairs as Python prints them; "
        "our JSON, with 'couplers'; IBM's properties and configuration; Amazon Braket's "
        "capabilities; IQM's, pytket's and Rigetti's architectures; Google's text proto; MQT's "
        ".arch; networkx's node-link JSON; and GraphML."
    )
