"""Where each measurement's bits lie among a Qiskit circuit's classical registers."""

import keyword
import re
from collections.abc import Iterator
from typing import NamedTuple

import cirq

from qlnc_cirq._errors import QLNCError

# The qubits' register, and the attributes of the `DataBin` in which a sampler returns registers.
_RESERVED = {"q", "keys", "values", "items", "shape", "ndim", "size"}


class Register(NamedTuple):
    """Bit `use * width + position` holds that qubit of that use of the key."""

    name: str
    uses: int
    width: int


def registers_of(circuit: cirq.AbstractCircuit) -> dict[str, Register]:
    """A register for each key, named as the key unless IBM's samplers would refuse that name."""
    widths: dict[str, list[int]] = {}
    for operation in _measurements(circuit):
        widths.setdefault(cirq.measurement_key_name(operation), []).append(len(operation.qubits))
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


def loop_of(operation: cirq.Operation) -> tuple[cirq.Circuit, cirq.Condition] | None:
    """One pass of a `repeat_until` loop and the condition that ends it, with keys as outside."""
    loop = operation.untagged
    if not isinstance(loop, cirq.CircuitOperation) or loop._mapped_repeat_until is None:
        return None
    return loop.replace(repeat_until=None).mapped_circuit(), loop._mapped_repeat_until


def parts_of(operation: cirq.Operation) -> list[cirq.Operation]:
    """What an operation with no counterpart in Qiskit is made of."""
    inner = operation.untagged
    if isinstance(inner, cirq.CircuitOperation):
        if cirq.is_parameterized(inner.repetitions):
            raise QLNCError(f"A loop repeats {inner.repetitions} times. Resolve that symbol first.")
        return list(inner.mapped_circuit().all_operations())
    if (parts := cirq.decompose_once(inner, None)) is None:
        raise QLNCError(f"Qiskit has no instruction for {str(inner)[:200]}. Remove or replace it.")
    return parts


def _measurements(operations: cirq.OP_TREE) -> Iterator[cirq.Operation]:
    """Loops count once: each pass writes over the last one's bits."""
    for operation in cirq.flatten_to_ops(operations):
        if isinstance(operation.gate, cirq.MeasurementGate):
            yield operation
        elif loop := loop_of(operation):
            yield from _measurements(loop[0])
        elif cirq.is_measurement(operation):
            yield from _measurements(parts_of(operation))
