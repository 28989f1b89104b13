"""Stim's form of any Clifford circuit. Qubits are numbered in sorted order."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from itertools import product

import cirq
import numpy as np
import stim

from qlnc_cirq._devices.qubits import short_name
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.native.recipes import cached_by_gate, pauli_of
from qlnc_cirq._hardware.operations import Flat, Outcomes, flattened

_Instructions = tuple[tuple[str, tuple[int, ...]], ...]  # each with its places among the qubits
_TAG_ESCAPES = str.maketrans({"\\": r"\B", "]": r"\C", "\n": r"\n", "\r": r"\r"})


class StimWriter:
    """Stim's text, one operation at a time, so that noise can go between."""

    def __init__(self, circuit: cirq.AbstractCircuit, tagged_keys: Collection[str] = ()) -> None:
        self.lines: list[str] = []
        self.outcomes = Outcomes()
        self._tagged_keys = tagged_keys
        self._index = {qubit: number for number, qubit in enumerate(sorted(circuit.all_qubits()))}

    def wires(self, qubits: Iterable[cirq.Qid], separator: str = " ", prefix: str = "") -> str:
        return separator.join(f"{prefix}{self._index[qubit]}" for qubit in qubits)

    def write(self, flat: Flat, misread: float = 0.0) -> None:
        gate, qubits = flat.bare.gate, flat.bare.qubits
        if flat.conditions:
            self._write_correction(flat)
        elif isinstance(gate, cirq.MeasurementGate) and not gate.confusion_map:
            self.outcomes.record(gate.key, qubits)
            tag = f"[{gate.key.translate(_TAG_ESCAPES)}]" if gate.key in self._tagged_keys else ""
            inverted = zip(qubits, gate.full_invert_mask(), strict=True)
            wires = " ".join(
                self.wires([qubit], prefix="!" * bool(flip)) for qubit, flip in inverted
            )
            self.lines.append(f"M{tag}({misread}) {wires}" if misread else f"M{tag} {wires}")
        elif gate is not None and (instructions := _instructions(gate)) is not None:
            self.lines += [
                f"{name} {self.wires(qubits[place] for place in places)}"
                for name, places in instructions
            ]
        else:
            raise QLNCError(
                f"Stim takes only Clifford gates, Pauli noise and plain measurements, and not "
                f"{flat.bare if gate else 'a loop'}. Use to_qasm or to_cirq_json."
            )

    def _write_correction(self, flat: Flat) -> None:
        pauli, parity = pauli_of(flat.bare.gate), self.outcomes.parity_of(flat)
        if pauli is None or parity is None:
            raise QLNCError(
                f"Stim can condition only a Pauli, and only on a parity, so not {flat.whole()}. "
                "Use to_qasm or to_cirq_json."
            )
        wire, count = self.wires(flat.bare.qubits), len(self.outcomes.digits)
        self.lines += [f"{pauli} {wire}"] * parity.constant
        self.lines += [
            f"C{pauli} rec[{self.outcomes.number[digit] - count}] {wire}" for digit in parity.digits
        ]

    def write_detector(self, keys: Iterable[str]) -> None:
        digits = [digit for key in keys for digit in self.outcomes.latest(key)]
        offsets = (self.outcomes.number[digit] - len(self.outcomes.digits) for digit in digits)
        self.lines.append(" ".join(["DETECTOR", *(f"rec[{offset}]" for offset in offsets)]))

    def circuit(self) -> stim.Circuit:
        return stim.Circuit("\n".join(self.lines))


def to_stim(
    circuit: cirq.AbstractCircuit,
    users_keys: Collection[str] = (),
    checks: Iterable[Sequence[str]] = (),
    *,
    tag_names: bool = False,
) -> stim.Circuit:
    """Each of the user's measurements has its key as a tag, and each check is a detector.

    With `tag_names`, a qubit that has no coordinates has its name as the tag of a `QUBIT_COORDS`.
    """
    writer = StimWriter(circuit, users_keys)
    for qubit in sorted(circuit.all_qubits()):
        if isinstance(qubit, cirq.GridQubit | cirq.LineQubit):
            writer.lines.append(f"QUBIT_COORDS({short_name(qubit)}) {writer.wires([qubit])}")
        elif tag_names:
            name = short_name(qubit).translate(_TAG_ESCAPES)
            writer.lines.append(f"QUBIT_COORDS[{name}] {writer.wires([qubit])}")
    for moment in circuit:
        for flat in flattened(moment):
            writer.write(flat)
        writer.lines.append("TICK")
    for check in checks:
        writer.write_detector(check)
    return writer.circuit()


@cache
def clifford_names() -> dict[str, stim.Tableau]:
    """Stim's named gates, of which the one-qubit ones are all 24 Cliffords."""
    gates = stim.gate_data().values()
    fixed = (g for g in gates if g.is_unitary and (g.is_single_qubit_gate or g.is_two_qubit_gate))
    return {gate.name: gate.tableau for gate in fixed}


@cached_by_gate
def _instructions(gate: cirq.Gate) -> _Instructions | None:
    places = tuple(range(cirq.num_qubits(gate)))
    if isinstance(gate, cirq.ResetChannel):
        return (("R", places),)
    if isinstance(gate, cirq.IdentityGate | cirq.WaitGate | cirq.GlobalPhaseGate):
        return (("I", places),)
    if cirq.is_measurement(gate) or cirq.is_parameterized(gate) or len(places) > 2:
        return None
    if (matrix := cirq.unitary(gate, None)) is None:
        channel = _pauli_channel(gate)
        return None if channel is None else ((channel, places),)
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="big")
    except ValueError:
        return None
    # Stim rounds a matrix to a Clifford near it, and answers in single precision.
    exact = tableau.to_unitary_matrix(endian="big")
    if not cirq.allclose_up_to_global_phase(matrix, exact, atol=1e-6):
        return None
    for name, named in clifford_names().items():
        if named == tableau:
            return ((name, places),)
    return tuple(
        (step.name, tuple(target.value for target in targets))
        for step in tableau.to_circuit("elimination")
        for targets in step.target_groups()
    )


def _pauli_channel(gate: cirq.Gate) -> str | None:
    """Its instruction, if each Kraus operator is a multiple of one Pauli."""
    width = cirq.num_qubits(gate)
    names = ["".join(letters) for letters in product("IXYZ", repeat=width)]
    paulis = np.array([cirq.unitary(cirq.DensePauliString(name)) for name in names])
    if not (operators := cirq.kraus(gate, ())):
        return None
    weights = np.abs(np.einsum("pij,kji->kp", paulis, np.array(operators)) / 2**width) ** 2
    if ((weights > 1e-20).sum(axis=1) > 1).any():
        return None
    return f"PAULI_CHANNEL_{width}({', '.join(map(str, weights.sum(axis=0)[1:].round(15)))})"
