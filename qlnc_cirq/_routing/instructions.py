"""What the router needs to know of each operation, worked out once."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from typing import Any

import cirq
import numpy as np
import stim

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._limits import MAX_OPERATIONS, check_limit

_WIDEST_MATRIX = 6  # qubits; a general unitary takes about 4^n gates
_PAULIS = {(1, 0): cirq.unitary(cirq.X), (1, 1): cirq.unitary(cirq.Y), (0, 1): cirq.unitary(cirq.Z)}
_BY_CLASS: tuple[tuple[Any, tuple[str | None, ...]], ...] = (
    (cirq.ZPowGate, ("Z",)),
    (cirq.XPowGate, ("X",)),
    (cirq.CZPowGate | cirq.ZZPowGate | cirq.TwoQubitDiagonalGate, ("Z", "Z")),
    (cirq.CXPowGate, ("Z", "X")),
)

Clifford = tuple[tuple[int, int], tuple[int, int]]  # the (x, z) bits that X, and Z, turn into


class Kind(Enum):
    FREE = auto()  # needs no coupler: one-qubit operations, measurements, wide noise
    CNOT = auto()
    CZ = auto()
    CONTROLLED = auto()  # commutes with Z on one of its qubits, so a copy of that one will do
    COUPLED = auto()  # any other two-qubit operation


@dataclass(frozen=True, eq=False)
class Instruction:
    operation: cirq.Operation
    qubits: tuple[int, ...]
    kind: Kind
    axes: tuple[str | None, ...]  # for each qubit, the Pauli that commutes with it, if any
    clifford: Clifford | None = None  # for one qubit, if a Pauli frame can pass through
    erases: str = ""  # the Paulis that make no difference before it
    writes: tuple[cirq.MeasurementKey, ...] = ()
    reads: tuple[cirq.MeasurementKey, ...] = ()
    parts: tuple["Instruction", ...] = ()  # a COUPLED one, as gates that can be teleported

    def partner_of(self, qubit: int) -> int:
        """The other of its two qubits."""
        return self.qubits[self.qubits[0] == qubit]


class Reader:
    """Turns operations into instructions on numbered qubits, decomposing the wide ones."""

    def __init__(
        self, number: Mapping[cirq.Qid, int], ignored_tags: Collection[Hashable], deep: bool
    ) -> None:
        self._number, self._ignored_tags, self._deep = number, set(ignored_tags), deep
        self._count = 0
        self._traits: dict[cirq.Gate, tuple[tuple[str | None, ...], Clifford | None]] = {}

    def read(self, operation: cirq.Operation) -> Iterator[Instruction]:
        bare = operation.without_classical_controls()
        gate, width = bare.gate, len(operation.qubits)
        ignored = not self._ignored_tags.isdisjoint(_all_tags(operation))
        is_free = (
            width < 2
            or isinstance(gate, cirq.MeasurementGate)
            or (
                width > 2
                and (isinstance(gate, cirq.IdentityGate | cirq.WaitGate) or _is_noise(gate))
            )
        )
        unroll = self._deep and not ignored and isinstance(bare.untagged, cirq.CircuitOperation)
        must_split = width > 2 and not is_free
        pieces = _pieces(operation) if (unroll or must_split) and not ignored else None
        if pieces is not None:
            for piece in pieces:
                yield from self.read(piece)
            return
        if must_split:
            why = "its tag is in tags_to_ignore" if ignored else "it has no decomposition"
            raise QLNCError(
                f"Cannot route {operation}: it acts on {width} qubits, and {why}. "
                "Write it in one-qubit and two-qubit operations."
            )
        self._count += 1
        check_limit("operations, once decomposed", self._count, MAX_OPERATIONS)

        axes, clifford = ((None,) * width, None) if ignored else self._traits_of(gate, width)
        conditioned = bool(operation.classical_controls)
        if conditioned and clifford != ((1, 0), (0, 1)):
            clifford = None
        kind, erases = Kind.COUPLED, ""
        if is_free:
            kind = Kind.FREE
            if not conditioned:
                erases = "Z" * isinstance(gate, cirq.MeasurementGate)
                erases += "XZ" * isinstance(gate, cirq.ResetChannel)
        elif "Z" in axes:
            plain = not conditioned and gate in (cirq.CNOT, cirq.CZ)
            kind = Kind.CONTROLLED if not plain else Kind.CZ if gate == cirq.CZ else Kind.CNOT
        writes = tuple(cirq.measurement_key_objs(operation))
        yield Instruction(
            operation,
            tuple(self._number[qubit] for qubit in operation.qubits),
            kind,
            axes,
            clifford,
            erases,
            writes,
            tuple(cirq.control_keys(operation)),
            self._parts(operation) if kind is Kind.COUPLED and not (ignored or writes) else (),
        )

    def _parts(self, operation: cirq.Operation) -> tuple[Instruction, ...]:
        """Subcircuits and noise stay whole, so their qubits are brought together instead."""
        gate = operation.without_classical_controls().gate
        if gate is None or _is_noise(gate):
            return ()
        parts = [part for piece in _pieces(operation) or () for part in self.read(piece)]
        return tuple(inner for part in parts for inner in part.parts or [part])

    def _traits_of(
        self, gate: cirq.Gate | None, width: int
    ) -> tuple[tuple[str | None, ...], Clifford | None]:
        if gate is None or width > 2 or not isinstance(gate, Hashable):
            return _traits(gate, width)
        try:
            return self._traits.get(gate) or self._traits.setdefault(gate, _traits(gate, width))
        except TypeError:  # a user's gate that holds something unhashable
            return _traits(gate, width)


def _all_tags(operation: cirq.Operation) -> list[Hashable]:
    """Also those that a classical control hides."""
    inner = getattr(operation.untagged, "_sub_operation", None)
    return [*operation.tags, *(_all_tags(inner) if inner is not None else ())]


def _is_noise(gate: cirq.Gate | None) -> bool:
    if isinstance(gate, cirq.RandomGateChannel | cirq.KrausChannel | cirq.MixedUnitaryChannel):
        return True
    if gate is None or cirq.is_measurement(gate) or cirq.is_parameterized(gate):
        return False
    return not cirq.has_unitary(gate) and cirq.has_kraus(gate)


def unitary_of(operation: cirq.Operation) -> np.ndarray:
    """The nearest exact unitary, since a user's matrix may be rounded."""
    left, _, right = np.linalg.svd(cirq.unitary(operation).astype(complex))
    return left @ right


@cache
def _pauli_on(bits: tuple[int, int], side: int, width: int) -> np.ndarray:
    return np.kron(np.kron(np.eye(2**side), _PAULIS[bits]), np.eye(2 ** (width - 1 - side)))


def _traits(gate: cirq.Gate | None, width: int) -> tuple[tuple[str | None, ...], Clifford | None]:
    if gate is None or not 0 < width <= 2 or isinstance(gate, cirq.WaitGate):
        return (None,) * width, None
    try:
        with np.errstate(all="raise", under="ignore"):
            matrix = cirq.unitary(gate, None)
        finite = matrix is None or np.isfinite(matrix).all()
    except ArithmeticError:
        finite = False
    if not finite:
        raise QLNCError(
            f"A {type(gate).__name__} has an angle that is not a finite number. Mend it."
        )
    if matrix is None:
        if isinstance(gate, cirq.ControlledGate) and cirq.is_parameterized(gate):
            return ("Z", None)[:width], None
        return next(
            (axes for kind, axes in _BY_CLASS if isinstance(gate, kind)), (None,) * width
        ), None

    def commutes(bits: tuple[int, int], side: int) -> bool:
        pauli = _pauli_on(bits, side, width)
        return bool(np.abs(matrix @ pauli - pauli @ matrix).max() < 1e-12)

    def image(bits: tuple[int, int]) -> tuple[int, int] | None:
        turned = matrix @ _PAULIS[bits] @ matrix.conj().T
        signed = ((b, sign * pauli) for b, pauli in _PAULIS.items() for sign in (1, -1))
        return next((b for b, pauli in signed if np.abs(turned - pauli).max() < 1e-12), None)

    axes = tuple(
        "Z" if commutes((0, 1), side) else "X" if commutes((1, 0), side) else None
        for side in range(width)
    )
    if width == 1 and (of_x := image((1, 0))) and (of_z := image((0, 1))):
        return axes, (of_x, of_z)
    return axes, None


def _pieces(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """One level of decomposition, with the operation's tags and conditions on each piece."""
    bare, qubits = operation.without_classical_controls().untagged, operation.qubits
    pieces: Any
    tags = _all_tags(operation)
    if isinstance(bare, cirq.CircuitOperation):
        if bare.repeat_until is not None or cirq.is_parameterized(bare.repetitions):
            return None
        # A nested subcircuit's tie to the keys around it is hidden, and would be lost in JSON.
        deep = bool(cirq.measurement_keys_touched(bare))
        pieces, tags = bare.mapped_circuit(deep=deep).all_operations(), [*tags, *bare.circuit.tags]
    elif len(qubits) == 2 and cirq.has_unitary(bare) and cirq.has_stabilizer_effect(bare):
        pieces = _clifford_pieces(bare)
    elif len(qubits) == 2 and cirq.has_unitary(bare):
        pieces = cirq.two_qubit_matrix_to_cz_operations(
            qubits[0], qubits[1], unitary_of(bare), True
        )
    else:
        pieces = cirq.decompose_once(bare, None)
        if pieces is None or any(not set(piece.qubits) <= set(qubits) for piece in pieces):
            if len(qubits) > _WIDEST_MATRIX or not cirq.has_unitary(bare):
                return None
            pieces = cirq.quantum_shannon_decomposition(list(qubits), unitary_of(bare))
    conditions = sorted(operation.classical_controls, key=str)
    return [piece.with_classical_controls(*conditions).with_tags(*tags) for piece in pieces]


def _clifford_pieces(operation: cirq.Operation) -> list[cirq.Operation]:
    """Clifford gates stay Clifford, so that frames pass them and Stim can take them."""
    qubits = list(operation.qubits)
    if operation.gate == cirq.SWAP:
        return [cirq.CNOT(*qubits), cirq.CNOT(*qubits[::-1]), cirq.CNOT(*qubits)]
    tableau = stim.Tableau.from_unitary_matrix(cirq.unitary(operation), endian="big")
    gates = {"H": cirq.H, "S": cirq.S, "CX": cirq.CNOT}
    return [
        gates[step.name].on(*(qubits[target.value] for target in targets))
        for step in tableau.to_circuit("elimination")
        for targets in step.target_groups()
    ]
