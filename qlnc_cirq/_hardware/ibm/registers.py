"""Where each measurement's bits lie among a Qiskit circuit's classical registers."""

import keyword
import re
from typing import NamedTuple

import cirq

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.operations import flattened

# The qubits' register, and the attributes of the `DataBin` in which a sampler returns registers.
_RESERVED = {"q", "keys", "values", "items", "shape", "ndim", "size"}


class Register(NamedTuple):
    """Bit `use * width + position` holds that qubit of that use of the key."""

    name: str
    uses: int
    width: int


def registers_of(circuit: cirq.AbstractCircuit) -> dict[str, Register]:
    """A register for each key, named as the key unless IBM's samplers would refuse that name.

    A loop counts once: each pass writes over the last one's bits.
    """
    widths: dict[str, list[int]] = {}
    for bare, _, _ in flattened(circuit.all_operations(), loops_once=True):
        if isinstance(bare.gate, cirq.MeasurementGate):
            widths.setdefault(bare.gate.key, []).append(len(bare.qubits))
    taken = _RESERVED | set(keyword.kwlist)
    names = {k: k for k in widths if re.fullmatch(r"[a-zA-Z]\w*", k, re.A) and k not in taken}
    taken |= set(names)
    for key in sorted(widths.keys() - names.keys()):
        name = "m_" + re.sub(r"[\W_]+", "_", key, flags=re.A).strip("_")
        while name in taken:
            name += "_"
        taken.add(names.setdefault(key, name))
    for key, sizes in widths.items():
        if len(set(sizes)) > 1:
            raise QLNCError(f"The key {key!r} measures {sizes} qubits in turn. Use a key for each.")
    return {key: Register(names[key], len(sizes), sizes[0]) for key, sizes in widths.items()}
