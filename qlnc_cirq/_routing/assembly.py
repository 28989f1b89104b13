"""From the machine's entries to a `cirq.Circuit`."""

from collections.abc import Iterator, Sequence

import cirq

from qlnc_cirq._formalism.gates import conditioned
from qlnc_cirq._routing.instructions import Instruction
from qlnc_cirq._routing.machine import Entry


def assemble(entries: Sequence[Entry], qubits: Sequence[cirq.Qid], key_prefix: str) -> cirq.Circuit:
    cancelled = {entry.detail for entry in entries if entry.action == "cancel"}
    length = 1 + max((entry.moment for entry in entries), default=0)
    moments: list[list[cirq.Operation]] = [[] for _ in range(length)]
    next_use: dict[int, int] = {}
    for index, entry in reversed(list(enumerate(entries))):
        if index not in cancelled and entry.action != "cancel":
            # A relay goes into + only just before it is needed, since + decays and 0 does not.
            moment = next_use[entry.qubits[0]] - 1 if entry.action == "prepare" else entry.moment
            next_use |= dict.fromkeys(entry.qubits, moment)
            moments[moment].append(_operation(entry, [qubits[q] for q in entry.qubits], key_prefix))
    return cirq.Circuit.from_moments(*(cirq.Moment(reversed(ops)) for ops in moments if ops))


def _operation(entry: Entry, qubits: list[cirq.Qid], key_prefix: str) -> cirq.Operation:
    action = entry.action
    if isinstance(action, Instruction):
        return action.operation.transform_qubits(
            dict(zip(action.operation.qubits, qubits, strict=True))
        )
    if isinstance(action, cirq.Gate):
        return action.on(*qubits).with_tags(*entry.detail)
    if action == "prepare":
        return cirq.H(*qubits)
    if action == "measure":
        return cirq.measure(*qubits, key=f"{key_prefix}{entry.detail}")
    return conditioned(qubits[0], action, {f"{key_prefix}{bit}": 1 for bit in _bits(entry.detail)})


def _bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
