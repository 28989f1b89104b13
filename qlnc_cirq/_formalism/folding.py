"""Corrections that are folded into a measurement's results, for chips with no feed-forward.

Such a measurement has a key of ours, so that nobody takes its raw bits for the answer. A tag of
plain text, which every serialiser keeps, gives the user's key and what flips each bit.
"""

import json
from collections import Counter
from typing import NamedTuple

import cirq

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism.gates import conditioned

_TAG_START = "qlnc fold "


class Fold(NamedTuple):
    key: str  # the user's
    flips: tuple[tuple[str, ...], ...]  # for each measured qubit, the keys whose parity flips it


def fold_tag(fold: Fold) -> str:
    return _TAG_START + json.dumps(fold)


def fold_of(operation: cirq.Operation) -> Fold | None:
    for tag in operation.tags:
        if _is_fold(tag):
            try:
                key, flips = json.loads(str(tag).removeprefix(_TAG_START))
                return Fold(str(key), tuple(tuple(map(str, keys)) for keys in flips))
            except (TypeError, ValueError):
                raise QLNCError(
                    f"The tag {brief(tag)} on {operation.untagged} is damaged. "
                    "Route the circuit again."
                ) from None
    return None


def unfolded(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The feed-forward circuit that gives what a folded one gives once its results are corrected.

    Each folded measurement follows the rest of its moment, under the user's key, and after an X
    on each qubit that is conditioned on the qubit's flips.
    """
    moments = []
    for moment in circuit:
        tagged = [op for op in moment.operations if type(op) is not cirq.GateOperation]
        if not (folds := {op: fold for op in tagged if (fold := fold_of(op))}):
            moments.append(moment)
            continue
        others = [op for op in moment.operations if not (op.tags and op in folds)]
        corrections = [x for op, fold in folds.items() for x in _corrections(op, fold)]
        measurements = [_under_key(op, fold.key) for op, fold in folds.items()]
        moments += [cirq.Moment(ops) for ops in (others, corrections, measurements) if ops]
    return cirq.Circuit.from_moments(*moments, tags=circuit.tags)


def _is_fold(tag: object) -> bool:
    return isinstance(tag, str) and tag.startswith(_TAG_START)


def _corrections(measurement: cirq.Operation, fold: Fold) -> list[cirq.Operation]:
    qubits = measurement.qubits
    if not isinstance(measurement.gate, cirq.MeasurementGate) or len(fold.flips) != len(qubits):
        raise QLNCError(
            f"The fold on {measurement.untagged} is for a measurement of {len(fold.flips)} qubits "
            "in Z. Route the circuit again."
        )
    odd = [{key: 1 for key, uses in Counter(keys).items() if uses % 2} for keys in fold.flips]
    return [conditioned(qubit, "X", keys) for qubit, keys in zip(qubits, odd, strict=True) if keys]


def _under_key(measurement: cirq.Operation, key: str) -> cirq.Operation:
    assert isinstance(measurement.gate, cirq.MeasurementGate)
    gate = measurement.gate.with_key(cirq.MeasurementKey.parse_serialized(key))
    return gate.on(*measurement.qubits).with_tags(*(t for t in measurement.tags if not _is_fold(t)))
