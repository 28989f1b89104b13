"""Compiles any circuit to a chip's own gates: PhasedXZ, with CZ or SYC."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import groupby, zip_longest

import cirq

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.native.layers import layers_of
from qlnc_cirq._hardware.native.recipes import (
    Factor,
    entangler_of,
    is_identity,
    phased_xz,
)
from qlnc_cirq._hardware.native.steps import Kind, Step, steps_of


@collector_paused()
def to_native(
    circuit: cirq.AbstractCircuit,
    chip: str | None,
    *,
    aligned: bool = False,
    decouple: bool = False,
    turn_early: bool = False,
) -> cirq.Circuit:
    """In the layers of `layers_of`. Noise channels stay, and a loop keeps its place."""
    moments = []
    steps = steps_of(circuit, chip, aligned=aligned, loops_once=False)
    for layer in layers_of(steps, aligned=aligned, turn_early=turn_early):
        for together in zip_longest(*(_operations(step, chip) for step in layer), fillvalue=()):
            moments.append(cirq.Moment(together))
    native = cirq.Circuit.from_moments(*filter(None, moments))
    return _decoupled(native) if decouple else native


def _operations(step: Step, chip: str | None) -> Sequence[cirq.OP_TREE]:
    """One entry for each moment. Only a run with several symbolic gates needs more than one."""
    if step.source is None:
        return [gate.on(*step.qubits) for gate in merged_turns(step.factors)]
    bare, conditions, tags = step.source
    gate = bare.gate
    if chip is not None:
        tags = () if conditions else _serialisable(tags)

    def dressed(operation: cirq.Operation) -> cirq.Operation:
        return operation.with_tags(*tags).with_classical_controls(*conditions)

    if step.kind is Kind.ENTANGLER:
        return [dressed(entangler_of(chip).on(*step.qubits))]
    if isinstance(gate, cirq.IdentityGate):
        return [[dressed(cirq.I(qubit)) for qubit in step.qubits]]
    if isinstance(bare, cirq.CircuitOperation):
        return [dressed(bare.replace(circuit=to_native(bare.circuit, chip).freeze()))]
    is_noise = isinstance(gate, cirq.RandomGateChannel)
    if step.kind is Kind.OTHER and cirq.is_parameterized(bare) and not is_noise:
        raise QLNCError(
            f"Cannot compile {bare} to native gates: it has symbols and no decomposition. "
            "Give the symbols values first."
        )
    is_correction = conditions and isinstance(gate, cirq.Pauli)
    is_physical_z = isinstance(gate, cirq.ZPowGate) and any(hasattr(t, "to_proto") for t in tags)
    if step.factors and not (is_correction or is_physical_z):
        turns = merged_turns(step.factors) or [cirq.I]
        return [dressed(turn.on(*step.qubits)) for turn in turns]
    return [dressed(bare)]


def _serialisable(tags: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Those that Google's serialiser takes."""
    return tuple(t for t in tags if isinstance(t, str | int | float) or hasattr(t, "to_proto"))


def merged_turns(factors: Iterable[Factor]) -> list[cirq.Gate]:
    """A Z rotation joins either neighbour, even by a symbolic angle."""
    turns: list[cirq.PhasedXZGate] = []
    for turn in (phased_xz(factor) for factor in factors if not is_identity(factor)):
        if turns and (turn.x_exponent == 0 or turns[-1].x_exponent == 0):
            first = turns.pop()
            turning, shift = (first, 0) if turn.x_exponent == 0 else (turn, first.z_exponent)
            turn = cirq.PhasedXZGate(
                x_exponent=turning.x_exponent,
                z_exponent=first.z_exponent + turn.z_exponent,
                axis_phase_exponent=turning.axis_phase_exponent - shift,
            )
        turns.append(turn)
    return list(turns)


def _decoupled(native: cirq.Circuit) -> cirq.Circuit:
    """Cirq's pass on each stretch of plain gates, since it knows nothing of conditions or tags."""

    def is_plain(moment: cirq.Moment) -> bool:
        return all(
            type(op) is cirq.GateOperation
            and cirq.has_unitary(op)
            and not isinstance(op.gate, cirq.WaitGate | cirq.IdentityGate)
            for op in moment
        )

    moments: list[cirq.Moment] = []
    for plain, stretch in groupby(native, key=is_plain):
        if plain:
            pulsed = cirq.add_dynamical_decoupling(cirq.Circuit.from_moments(*stretch))
            moments += [cirq.Moment(map(_as_phased_xz, moment)) for moment in pulsed]
        else:
            moments += stretch
    return cirq.Circuit.from_moments(*moments)


def _as_phased_xz(operation: cirq.Operation) -> cirq.Operation:
    if len(operation.qubits) > 1:
        return operation
    return phased_xz(cirq.unitary(operation)).on(*operation.qubits)
