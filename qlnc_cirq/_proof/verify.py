"""Proves a circuit right, for all measurement outcomes, from the circuit alone."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import cirq

from qlnc_cirq._devices.groups import Groups, GroupsLike, describe, resolve_groups
from qlnc_cirq._devices.loading import DeviceLike
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism.folding import unfolded
from qlnc_cirq._formalism.interpreter import (
    Interpreter,
    OutsideFormalism,
    UnmeasuredKey,
    dimension_of,
    flat_operations,
)
from qlnc_cirq._formalism.symbolic import ONE, Basis
from qlnc_cirq._formalism.vectors import Vector
from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._proof.arguments import ChecksLike, listed_checks
from qlnc_cirq._proof.claim import cannot_judge
from qlnc_cirq._proof.couplers import misfit
from qlnc_cirq._proof.preparation import Preparation, Value

_GROUP_FAULTS = {
    Value.RANDOM: "are not correlated",
    Value.BY_OUTCOME: "are right only for some outcomes: a correction is missing or wrong",
    Value.OPPOSITE: "always have the wrong sign",
}


def verify(
    circuit: cirq.AbstractCircuit,
    groups: GroupsLike,
    device: DeviceLike | None = None,
    *,
    checks: ChecksLike = (),
) -> Verdict:
    """Checks that a circuit, run from all zeros, leaves each group in |0…0⟩ + |1…1⟩ + ….

    >>> a, b = cirq.LineQubit.range(2)
    >>> circuit = cirq.Circuit(cirq.H(a), cirq.H(b), cirq.CZ(a, b), cirq.H(b))
    >>> verify(circuit, [[a, b]]).ok
    True

    Args:
        circuit: Any Clifford circuit on qubits whose Paulis are conditioned on parities, or a QLNC
            circuit on qudits. Other gates are followed as far as a small simulation can.
        groups: Lists of qubits. A group of two is a Bell pair.
        device: If given, every qubit must be on it and every two-qubit gate on a coupler.
        checks: Sets of keys whose parity must be even, whatever the outcomes.

    Returns:
        A verdict that is truthy when the circuit is proved. Otherwise it names what is at fault,
        or has `decided` False and names what the proof could not follow.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise QLNCError(
            f"verify takes a cirq.Circuit, such as result.circuit, not {brief(circuit)}."
        )
    wanted, loaded = resolve_groups(groups, device, dimension_of(circuit))
    parities, circuit = listed_checks(checks), unfolded(circuit)
    if loaded is not None and (fault := misfit(circuit.all_operations(), loaded)) is not None:
        return Verdict(False, fault)
    dimension = wanted[0][0].dimension
    try:
        if dimension > 2:
            return _judge(_InFormalism(circuit, dimension), wanted, parities)
        with suppress(OutsideFormalism):  # the parity tableau is sparse, so it suits large chips
            if (verdict := _judge(_InFormalism(circuit, 2), wanted, parities)).decided:
                return verdict
        members = [qubit for group in wanted for qubit in group]
        keys = [key for check in parities for key in check]
        return _judge(Preparation(circuit, members, keys), wanted, parities)
    except OutsideFormalism as obstacle:
        return cannot_judge(f"Cannot judge the circuit. {obstacle}")
    except UnmeasuredKey as error:
        return Verdict(False, str(error))


class _InFormalism:
    """Answers as a `Preparation` does, by the parity tableau, and for qudits too."""

    obstacle = "a condition is not a sum of outcomes"

    def __init__(self, circuit: cirq.AbstractCircuit, dimension: int) -> None:
        self._run = Interpreter(dimension)
        for operation in flat_operations(circuit):
            self._run.apply(operation)

    def of_qubits(self, basis: Basis, qubits: Sequence[cirq.Qid]) -> Value:
        terms = [(qubit, 1) for qubit in qubits]
        if basis == "Z":
            terms[0] = qubits[0], -1
        return self._value(self._run.value(basis, terms))

    def of_keys(self, keys: Sequence[str]) -> Value | None:
        if not all(key in self._run.outcomes for key in keys):
            return None
        total = self._run.state.zero()
        for outcome in (outcome for key in keys for outcome in self._run.outcomes[key][-1]):
            total.add_scaled(outcome, 1)
        return self._value(total)

    def _value(self, total: Vector | None) -> Value:
        if total is None:
            return Value.RANDOM
        symbols = set(total)
        if any(opaque.symbol in symbols for opaque in self._run.opaque):
            return Value.UNKNOWN
        return Value.BY_OUTCOME if symbols - {ONE} else Value.OPPOSITE if symbols else Value.RIGHT


def _judge(state: _InFormalism | Preparation, groups: Groups, checks: list[list[str]]) -> Verdict:
    verdict = Verdict(
        True, "Every group is in its Bell or GHZ state, for all measurement outcomes."
    )
    for subject, fault in _doubts(state, groups, checks):
        if fault is not None:
            return Verdict(False, f"The {subject} {fault}.")
        if verdict:
            verdict = cannot_judge(
                f"Cannot judge the {subject}: {state.obstacle}, and no simulation within the "
                "proof's reach settles it."
            )
    return verdict


def _doubts(
    state: _InFormalism | Preparation, groups: Groups, checks: list[list[str]]
) -> Iterator[tuple[str, str | None]]:
    """Each group or check that is not proved, with its fault if that is known."""
    for group in groups:
        questions: list[tuple[Basis, Sequence[cirq.Qid]]] = [
            ("Z", (group[0], q)) for q in group[1:]
        ]
        for basis, qubits in [*questions, ("X", group)]:
            if (value := state.of_qubits(basis, qubits)) is not Value.RIGHT:
                whose = f"{qubits[0]} and {qubits[1]}" if basis == "Z" else "its qubits"
                fault = (
                    f"is not in its state: the {basis} values of {whose} {_GROUP_FAULTS.get(value)}"
                )
                yield f"group {describe(group)}", None if value is Value.UNKNOWN else fault
    for keys in checks:
        if (parity := state.of_keys(keys)) is None:
            yield f"check on {keys}", "reads a key that no measurement records"
        elif parity is not Value.RIGHT:
            yield (
                f"check on {keys}",
                None if parity is Value.UNKNOWN else "is not certain to be even",
            )
