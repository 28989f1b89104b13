"""From Cirq's operations to steps."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable

import cirq
import numpy as np
import stim

from qlnc_cirq._routing.rewriting import exact_pairs, one_qubit
from qlnc_cirq._routing.rewriting.one_qubit import (
    AXES,
    HADAMARD,
    IDENTITY,
    PAULI_PAIRS,
    PAULIS,
    QUARTER_TURNS,
    TOLERANCE,
    X,
    Y,
    Z,
)
from qlnc_cirq._routing.rewriting.steps import (
    ENTANGLER,
    FIXED,
    PARITY,
    READOUT,
    UNITARY,
    Angle,
    Step,
    clifford,
    pushed,
    rotation,
)

_PAIR_AXES = {cirq.XXPowGate: X, cirq.YYPowGate: Y, cirq.ZZPowGate: Z}
_EIGENVECTORS = {axis: np.linalg.eigh(-PAULIS[axis])[1] for axis in AXES}  # that of +1 first
_PAIR_BASES = {
    (a, b): np.kron(_EIGENVECTORS[a], _EIGENVECTORS[b])
    for a, b in itertools.product((Z, X, Y), repeat=2)
}


@dataclasses.dataclass
class Reading:
    steps: list[Step]
    qubits: list[cirq.Qid]
    """The qubit of each wire."""
    places: list[int]
    """The wire on which each qubit's state ends."""


def read(
    operations: Iterable[cirq.Operation],
    *,
    relabel_swaps: bool = False,
    keeps: Callable[[cirq.Gate], bool] | None = None,
) -> Reading:
    """The steps of the operations. Gates that `keeps` accepts are fixed, whatever they do."""
    steps: list[Step] = []
    wire_of: dict[cirq.Qid, int] = {}
    patterns: dict[int, tuple[cirq.Gate, list[Step]]] = {}  # holding a gate keeps its id
    for operation in operations:
        qubits = operation.qubits
        wires = tuple([wire_of.setdefault(qubit, len(wire_of)) for qubit in qubits])
        gate = None if operation.tags else operation.gate
        if gate is None:
            steps.append(Step(FIXED, wires, (IDENTITY,) * len(wires), operation=operation))
            continue
        if relabel_swaps and type(gate) is cirq.SwapPowGate and gate.exponent == 1:
            wire_of[qubits[1]], wire_of[qubits[0]] = wires
            continue
        if id(gate) not in patterns:
            pattern = None if keeps and keeps(gate) else _pattern(gate, len(wires))
            if pattern is None:
                pattern = [Step(FIXED, wires, (IDENTITY,) * len(wires))]
            patterns[id(gate)] = gate, pattern
        for part in patterns[id(gate)][1]:
            on = wires if len(part.wires) == len(wires) else (wires[part.wires[0]],)
            steps.append(
                Step(part.kind, on, part.frames, part.axes, part.angle, operation, part.matrix)
            )
    return Reading(steps, list(wire_of), list(wire_of.values()))


def _pattern(gate: cirq.Gate, width: int) -> list[Step] | None:
    """The gate's steps on wires 0, 1, …. Each step is on all of them in order, or on one."""
    wires, frames = tuple(range(width)), (IDENTITY,) * width
    steps = None
    if width == 1 and (steps := _one_qubit(gate)) is not None:
        return steps
    if isinstance(gate, cirq.MeasurementGate):
        if set(cirq.qid_shape(gate)) == {2}:
            steps = [Step(READOUT, wires, frames, (Z,) * width, 1.0)]
    elif isinstance(gate, cirq.PauliMeasurementGate):
        observable = gate.observable()
        sign = complex(observable.coefficient).real
        steps = [Step(PARITY, wires, frames, tuple(observable.pauli_mask.tolist()), sign)]
    elif isinstance(gate, cirq.PauliStringPhasorGate):
        axes = tuple(gate.dense_pauli_string.pauli_mask.tolist())
        if all(axes):
            steps = rotation(wires, axes, gate.exponent_neg - gate.exponent_pos)
    elif width == 2:
        steps = _two_qubit(gate)
    return steps


def _one_qubit(gate: cirq.Gate) -> list[Step] | None:
    if axis := one_qubit.axis_of_power(gate):
        return rotation((0,), (axis,), gate.exponent)  # type: ignore[attr-defined]
    quaternion = one_qubit.from_gate(gate)
    return None if quaternion is None else from_quaternion(0, quaternion)


def from_quaternion(wire: int, quaternion: one_qubit.Quaternion) -> list[Step]:
    if (parts := one_qubit.as_rotation_and_clifford(quaternion)) is None:
        return [Step(UNITARY, (wire,), (IDENTITY,), matrix=one_qubit.matrix_of(quaternion))]
    axis, angle, rest = parts
    return [*rotation((wire,), (axis,), angle), clifford(wire, rest)]


def _two_qubit(gate: cirq.Gate) -> list[Step] | None:
    if isinstance(gate, cirq.CZPowGate | cirq.CXPowGate):
        half = gate.exponent / 2
        return _commuting((Z, Z if isinstance(gate, cirq.CZPowGate) else X), -half, half, half)
    if isinstance(gate, cirq.XXPowGate | cirq.YYPowGate | cirq.ZZPowGate):
        axis = next(axis for kind, axis in _PAIR_AXES.items() if isinstance(gate, kind))
        return rotation((0, 1), (axis, axis), gate.exponent)
    if isinstance(gate, cirq.SwapPowGate) and gate.exponent == 1:
        cnots = ((Z, X), (X, Z), (Z, X))
        return [step for axes in cnots for step in _commuting(axes, -0.5, 0.5, 0.5)]
    if isinstance(gate, cirq.SwapPowGate):
        return [step for a in AXES for step in rotation((0, 1), (a, a), gate.exponent / 2)]
    if isinstance(gate, cirq.ISwapPowGate):
        return [step for a in (X, Y) for step in rotation((0, 1), (a, a), -gate.exponent / 2)]
    if (matrix := one_qubit.plain_unitary(gate)) is None:
        return None
    for axes, basis in _PAIR_BASES.items():
        turned = basis.conj().T @ matrix @ basis
        if np.abs(turned - np.diag(turned.diagonal())).max() < TOLERANCE:
            a, b, c, d = (np.angle(turned.diagonal()) / (2 * math.pi)).tolist()
            return _commuting(axes, b + c - a - d, c + d - a - b, b + d - a - c)
    images = matrix @ PAULI_PAIRS[(X, Z, 0, 0), (0, 0, X, Z)] @ matrix.conj().T
    parts = np.abs(np.einsum("abij,pji->pab", PAULI_PAIRS, images)) / 4
    if np.count_nonzero(parts > TOLERANCE) == len(images):
        return _from_tableau(stim.Tableau.from_unitary_matrix(matrix, endian="big"))
    return [Step(UNITARY, (0, 1), (IDENTITY, IDENTITY), matrix=matrix)]


def _from_tableau(tableau: stim.Tableau) -> list[Step]:
    """A Clifford on two wires, in the fewest entanglers."""
    steps = []
    for instruction in tableau.to_circuit("elimination"):
        for targets in instruction.target_groups():
            wire = targets[0].value
            if instruction.name == "CX":
                steps += _commuting((X, Z) if wire else (Z, X), -0.5, 0.5, 0.5)
            else:
                steps.append(
                    clifford(wire, {"H": HADAMARD, "S": QUARTER_TURNS[Z][1]}[instruction.name])
                )
    steps = pushed(steps, 2)
    run = [step for step in steps if step.kind is ENTANGLER]
    shorter = exact_pairs.resynthesis(run, may_mirror=False)
    return shorter.steps + steps[len(run) :] if shorter else steps


def _commuting(axes: tuple[int, int], joint: Angle, first: Angle, second: Angle) -> list[Step]:
    return [
        *rotation((0, 1), axes, joint),
        *rotation((0,), axes[:1], first),
        *rotation((1,), axes[1:], second),
    ]
