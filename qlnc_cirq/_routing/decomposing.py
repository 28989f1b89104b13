"""Operations in smaller pieces, which keep the whole's tags and conditions."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import cirq
import numpy as np
import stim
import sympy

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._hardware.native.recipes import nearest_unitary
from qlnc_cirq._hardware.operations import is_loop
from qlnc_cirq._limits import MAX_OPERATIONS, check_limit
from qlnc_cirq._routing.controlled_powers import controlled_phase_pieces, parity_pieces
from qlnc_cirq._routing.rewriting.one_qubit import PAULI_PAIRS, X, Z
from qlnc_cirq._routing.rewriting.simplify import simplify
from qlnc_cirq._routing.traits import (
    all_tags,
    check_finite,
    is_noise,
    is_parity,
    needs_no_coupler,
)

_TOFFOLIS, _T_DAGGER = (cirq.CCX, cirq.CCZ), cirq.T**-1
_WIDEST_MATRIX = 6  # qubits; a general unitary takes about 4^n gates
_PAIR: tuple[cirq.Qid, cirq.Qid] = cirq.LineQubit(0), cirq.LineQubit(1)
_ROUNDING = 1e-2  # by which a user's matrix may miss being unitary
_TOLERANCE = 1e-10  # on a matrix entry: diagonalising loses a few digits


def narrowed(
    operations: Iterable[cirq.Operation],
    *,
    ignored_tags: Collection[Hashable] = (),
    deep: bool = False,
    rewrite: bool = False,
) -> list[cirq.Operation]:
    """The operations, with those on three or more qubits decomposed if they need couplers.

    Args:
        operations: In a valid order.
        ignored_tags: An operation with one of these stays whole.
        deep: Unroll narrow subcircuits too.
        rewrite: Write two-qubit gates in CNOTs and CZs too, unless they are tagged or
            conditioned, and keep Pauli rotations and measurements whole, as tasks of parities.
    """
    ignored, result = set(ignored_tags), list[cirq.Operation]()
    pending: list[Iterator[cirq.Operation]] = [map(_checked, operations)]
    toffolis = Counter[frozenset[cirq.Qid]]()
    while pending:
        if (operation := next(pending[-1], None)) is None:
            pending.pop()
        elif (
            rewrite
            and len(operation.qubits) == 3
            and not operation.tags
            and operation.gate in _TOFFOLIS
        ):
            # Written backwards, the second on the same controls cancels some of the first.
            toffolis[controls := frozenset(operation.qubits[:2])] += 1
            pending.append(iter(_toffoli_pieces(operation, backwards=toffolis[controls] % 2 == 0)))
        elif (pieces := _needed_pieces(operation, ignored, deep, rewrite)) is not None:
            pending.append(iter(pieces))
        else:
            result.append(operation)
            check_limit("operations, once decomposed", len(result), MAX_OPERATIONS)
    return result


def _needed_pieces(
    operation: cirq.Operation, ignored: set[Hashable], deep: bool, rewrite: bool
) -> list[cirq.Operation] | None:
    """One level of what `narrowed` does. None if the operation stays as it is."""
    gate, width = operation.gate, len(operation.qubits)
    if gate is cirq.CNOT or gate is cirq.CZ or (gate is not None and width < 2):
        return None
    bare, tags = operation.without_classical_controls().untagged, all_tags(operation)
    stays_whole = not ignored.isdisjoint(tags)
    if needs_no_coupler(bare.gate, width) and bare.gate is not None:
        return None
    if isinstance(bare, cirq.CircuitOperation):
        if is_loop(bare) and not stays_whole:
            return None
        if deep and not stays_whole:
            return pieces_of(operation)
    if rewrite and gate is not None and not tags:
        if is_parity(gate) and (width > 2 or cirq.is_measurement(gate)):
            return None
        if width == 2 and gate not in (cirq.CNOT, cirq.CZ, cirq.SWAP):
            return in_cnots(operation)
        if gate == cirq.CSWAP:
            control, a, b = operation.qubits
            return [cirq.CNOT(b, a), cirq.CCX(control, a, b), cirq.CNOT(b, a)]
    if width <= 2:
        return None
    if stays_whole or (pieces := pieces_of(operation)) is None:
        why = "its tag is in tags_to_ignore" if stays_whole else "it has no decomposition"
        raise QLNCError(
            f"Cannot route {operation}: it acts on {width} qubits, and {why}. "
            "Write it in one-qubit and two-qubit operations."
        )
    return pieces


def in_cnots(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """A two-qubit gate in as few CNOTs or CZs as can be. None for noise, loops and the like."""
    bare = operation.without_classical_controls().untagged
    gate = bare.gate
    if gate is None or is_noise(gate) or cirq.is_measurement(gate):
        return None
    matrix = check_finite(gate)
    a, b = bare.qubits
    pieces: Any
    if gate == cirq.CZ:
        pieces = [cirq.H(b), cirq.CNOT(a, b), cirq.H(b)]
    elif gate == cirq.SWAP:
        pieces = [cirq.CNOT(a, b), cirq.CNOT(b, a), cirq.CNOT(a, b)]
    elif (pieces := _as_one_rotation(gate, a, b)) is not None:
        pass
    elif is_parity(gate) or matrix is None:
        pieces = cirq.decompose_once(bare, None)
        if pieces is None or any(not set(piece.qubits) <= {a, b} for piece in pieces):
            return None
    else:
        moved = dict(zip(_PAIR, (a, b), strict=True))
        pieces = [
            cirq.GateOperation(part, [moved[qubit] for qubit in on])
            for part, on in _synthesised(tuple(matrix.ravel().tolist()))
        ]
    touched = {qubit for piece in pieces for qubit in piece.qubits}
    # A qubit that no piece touches would drop out of the circuit.
    return _dressed(operation, [*pieces, *((cirq.Z**0)(q) for q in (a, b) if q not in touched)])


def pieces_of(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """One level of decomposition."""
    bare, qubits = operation.without_classical_controls().untagged, operation.qubits
    if isinstance(bare, cirq.CircuitOperation):
        # A nested subcircuit's tie to the keys around it is hidden, and would be lost in JSON.
        deep = bool(cirq.measurement_keys_touched(bare)) and not _holds_loop(bare.circuit)
        unrolled = bare.mapped_circuit(deep=deep).all_operations()
        return _dressed(operation, (piece.with_tags(*bare.circuit.tags) for piece in unrolled))
    pieces: Any = parity_pieces(bare) or cirq.decompose_once(bare, None)
    if pieces is None or any(not set(piece.qubits) <= set(qubits) for piece in pieces):
        if len(qubits) <= _WIDEST_MATRIX and cirq.has_unitary(bare):
            pieces = cirq.quantum_shannon_decomposition(
                list(qubits), nearest_unitary(cirq.unitary(bare))
            )
        elif (pieces := controlled_phase_pieces(bare)) is None:
            return None
    return _dressed(operation, pieces)


def _checked(operation: cirq.Operation) -> cirq.Operation:
    """Cirq lets a user make a gate that is no unitary. A rewrite would make it one."""
    gate = operation.gate
    if type(gate) is cirq.MatrixGate and (matrix := check_finite(gate)) is not None:
        if not cirq.is_unitary(matrix, atol=_ROUNDING):
            raise QLNCError(
                f"A MatrixGate on {brief(operation.qubits)} is not unitary. Mend its matrix, "
                "or write noise as a cirq.KrausChannel."
            )
    elif isinstance(turn := getattr(gate, "exponent", None), sympy.Basic) and turn.has(sympy.I):
        raise QLNCError(f"{operation} has a complex exponent. Write it as a real expression.")
    return operation


def _dressed(whole: cirq.Operation, pieces: Iterable[cirq.Operation]) -> list[cirq.Operation]:
    conditions, tags = sorted(whole.classical_controls, key=str), all_tags(whole)
    plain = (part for piece in pieces for part in _with_real_angles(piece))
    return [part.with_classical_controls(*conditions).with_tags(*tags) for part in plain]


def _with_real_angles(piece: cirq.Operation) -> list[cirq.Operation]:
    """Cirq's pieces hold symbolic phases as complex numbers, which no export or file can say."""
    gate = piece.gate
    inner = gate.sub_gate if isinstance(gate, cirq.ControlledGate) else gate
    if not (isinstance(inner, cirq.GlobalPhaseGate) and cirq.is_parameterized(inner)):
        return [piece]
    return [] if inner is gate else controlled_phase_pieces(piece) or [piece]


def _holds_loop(circuit: cirq.AbstractCircuit) -> bool:
    inner = (op.without_classical_controls().untagged for op in circuit.all_operations())
    return any(
        is_loop(op) or _holds_loop(op.circuit)
        for op in inner
        if isinstance(op, cirq.CircuitOperation)
    )


def _as_one_rotation(gate: cirq.Gate, a: cirq.Qid, b: cirq.Qid) -> list[cirq.Operation] | None:
    """Common gates with their angles exact, symbols too. Whole turns need just one CNOT or none."""
    if not isinstance(gate, cirq.CZPowGate | cirq.ZZPowGate | cirq.CXPowGate):
        return None
    turn, is_zz = gate.exponent, isinstance(gate, cirq.ZZPowGate)
    if not cirq.is_parameterized(turn) and float(turn * (1 + is_zz)).is_integer():
        return None
    if is_zz:
        return [cirq.CNOT(a, b), cirq.Z(b) ** turn, cirq.CNOT(a, b)]
    basis = [cirq.H(b)] * isinstance(gate, cirq.CXPowGate)
    both = [cirq.CNOT(a, b), cirq.Z(b) ** (-turn / 2), cirq.CNOT(a, b)]
    return [*basis, cirq.Z(a) ** (turn / 2), cirq.Z(b) ** (turn / 2), *both, *basis]


def _toffoli_pieces(operation: cirq.Operation, *, backwards: bool) -> list[cirq.Operation]:
    """Six CNOTs, where Cirq's own decomposition takes eight."""
    a, b, c = operation.qubits
    turn, undo = (_T_DAGGER, cirq.T) if backwards else (cirq.T, _T_DAGGER)
    basis = [cirq.H(c)] * (operation.gate == cirq.CCX)
    on_c = [cirq.CNOT(b, c), undo(c), cirq.CNOT(a, c), turn(c)]
    on_b = [turn(b), cirq.CNOT(a, b), turn(a), undo(b), cirq.CNOT(a, b)]
    return [*basis, *on_c, *on_c, *basis, *on_b][:: -1 if backwards else 1]


@lru_cache(maxsize=1024)  # each takes milliseconds, and a circuit often repeats one
def _synthesised(entries: tuple[complex, ...]) -> list[tuple[Any, tuple[cirq.Qid, ...]]]:
    """The gates on `_PAIR` for a matrix, each with its qubits."""
    matrix = nearest_unitary(np.reshape(entries, (4, 4)))
    if _is_clifford(matrix):
        pieces, _ = simplify(_clifford_pieces(matrix), relabel_swaps=False, numeric=False)
    else:
        pieces = cirq.two_qubit_matrix_to_cz_operations(*_PAIR, matrix, False, atol=_TOLERANCE)
    return [(piece.gate, piece.qubits) for piece in pieces]


def _is_clifford(matrix: np.ndarray) -> bool:
    """Whether it takes X and Z, on each qubit, to single Paulis."""
    images = matrix @ PAULI_PAIRS[(X, Z, 0, 0), (0, 0, X, Z)] @ matrix.conj().T
    parts = np.abs(np.einsum("abij,pji->pab", PAULI_PAIRS, images)) / 4
    return np.count_nonzero(parts > _TOLERANCE) == len(images)


def _clifford_pieces(matrix: np.ndarray) -> list[cirq.Operation]:
    """Clifford gates stay Clifford, so that frames pass them and Stim can take them."""
    tableau = stim.Tableau.from_unitary_matrix(matrix, endian="big")
    gates = {"H": cirq.H, "S": cirq.S, "CX": cirq.CNOT}
    return [
        gates[step.name].on(*(_PAIR[target.value] for target in targets))
        for step in tableau.to_circuit("elimination")
        for targets in step.target_groups()
    ]
