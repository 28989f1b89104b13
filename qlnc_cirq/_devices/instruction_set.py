"""What a Qiskit backend can run, as plain data that pickles and saves without Qiskit."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import as_list, as_whole
from qlnc_cirq._limits import MAX_QUBITS, check_integer, check_number

Sites = Mapping[tuple[int, ...], float | None]  # qubit numbers, in order, to nanoseconds if known


@dataclass(frozen=True, kw_only=True)
class InstructionSet:
    """The live instructions of a backend, on its own qubit numbers.

    Attributes:
        qubit_count: How many qubits the backend has, dead ones included.
        sites: Where each instruction works, by Qiskit's name for it. A one-way coupler is listed
            in its direction only.
        anywhere: The instructions that are tied to no site, such as "if_else".
        dt_ns: The backend's unit of time, if it has one.
        alignment: Delays are multiples of this many units.
        shortest_delay: In units.
    """

    qubit_count: int
    sites: Mapping[str, Sites]
    anywhere: tuple[str, ...] = ()
    dt_ns: float | None = None
    alignment: int = 1
    shortest_delay: int = 1

    def __contains__(self, name: str) -> bool:
        return name in self.sites or name in self.anywhere


def instructions_to_fields(instructions: InstructionSet) -> dict[str, Any]:
    """Each site is a list of its qubit numbers and then its duration."""
    sites = {
        name: [[*site, duration] for site, duration in durations.items()]
        for name, durations in instructions.sites.items()
    }
    return asdict(instructions) | {"sites": sites, "anywhere": list(instructions.anywhere)}


def instructions_from_fields(stored: object) -> InstructionSet:
    names = sorted(field.name for field in fields(InstructionSet))
    if not (
        isinstance(stored, dict) and set(stored) == {*names} and isinstance(stored["sites"], dict)
    ):
        raise QLNCError(f"'instructions' must hold {', '.join(names)}, not {brief(stored)}.")
    count = _whole("'qubit_count'", stored["qubit_count"], 1, MAX_QUBITS)

    def sites(rows: object) -> Sites:
        durations = {}
        for row in as_list(rows, "An instruction's sites"):
            if len(as_list(row, "A site")) not in (2, 3):
                raise QLNCError(f"A site is one or two qubits and a duration, not {brief(row)}.")
            site = tuple(_whole("A site's qubit", n, 0, count - 1) for n in row[:-1])
            durations[site] = None if row[-1] is None else check_number("A duration", row[-1], 1e12)
        if len(set(map(len, durations))) != 1:
            raise QLNCError(f"An instruction needs sites of one size, not {brief(rows)}.")
        return durations

    return InstructionSet(
        qubit_count=count,
        sites={name: sites(rows) for name, rows in stored["sites"].items()},
        anywhere=tuple(map(str, as_list(stored["anywhere"], "'anywhere'"))),
        dt_ns=check_number("'dt_ns'", stored["dt_ns"] or 0, 1e12) or None,
        alignment=_whole("'alignment'", stored["alignment"], 1),
        shortest_delay=_whole("'shortest_delay'", stored["shortest_delay"], 1),
    )


def _whole(name: str, value: object, least: int, most: int = 2**31) -> int:
    return check_integer(name, as_whole(value), least, most)
