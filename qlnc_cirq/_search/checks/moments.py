"""From a draft to moments."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from qlnc_cirq._formalism.program import Add, Measure, Plus
from qlnc_cirq._formalism.symbolic import opposite
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.checks.draft import Draft, timing_of
from qlnc_cirq._search.checks.faults import Trace
from qlnc_cirq._search.corrections import Correction
from qlnc_cirq._search.schedule import Hadamard, Operation, Readout, Schedule, qubits_under

_Moments = list[list[Operation]]


def schedule_of(draft: Draft, trace: Trace, task: Task, *, shallow: bool) -> Schedule:
    """A moment for each slot. If `shallow`, slots overlap where that saves a moment."""
    corrections = [
        Correction(flow.owner, opposite(flow.basis), dict.fromkeys(bits_of(outcomes), 1))
        for flow, (_, outcomes) in zip(task.flows, trace.flows(task), strict=True)
        if outcomes
    ]
    plans = [_corrected(_by_slot(draft), corrections)]
    if shallow:
        plans.append(_corrected(_overlapped(draft), corrections))
    return min(plans, key=lambda plan: len(plan.moments))


def moment_count(draft: Draft, *, shallow: bool) -> int:
    """Without the corrections."""
    return len(_overlapped(draft) if shallow else _by_slot(draft))


def without_readouts(plan: Schedule, unread: set[int]) -> Schedule:
    """Drops those of these readouts that are the last use of their qubit."""
    moments: _Moments = []
    used: set[int] = set()
    for moment in reversed(plan.moments):
        moments.append([])
        for op in moment:
            is_idle = op.number in unread if isinstance(op, Readout) else isinstance(op, Hadamard)
            if not is_idle or op[0] in used:
                moments[-1].append(op)
                used.update(qubits_under(op))
    return _corrected([moment for moment in reversed(moments) if moment], plan.corrections)


def bits_of(number: int) -> Iterator[int]:
    while number:
        yield (number & -number).bit_length() - 1
        number &= number - 1


def _corrected(moments: _Moments, corrections: list[Correction]) -> Schedule:
    corrected = {correction.qubit for correction in corrections}
    awaited = (
        time
        for time, moment in enumerate(moments)
        for op in moment
        if isinstance(op, Readout) or not corrected.isdisjoint(qubits_under(op))
    )
    due = 1 + max(awaited, default=-1)
    if corrections and due == len(moments):
        moments = [*moments, []]
    return Schedule(moments, corrections, due)


def _by_slot(draft: Draft) -> _Moments:
    """A relay turns for its readout at once, so that it waits where dephasing does no harm.

    Each slot has a moment before it for Hadamards, which is left out if they all fit elsewhere.
    """
    slots, _, length = timing_of(draft)
    moments: _Moments = [[] for _ in range(2 * length)]
    latest: dict[int, int] = defaultdict(lambda: -1)
    prepared: set[int] = set()
    count = 0
    for (_, step, _), slot in zip(draft, slots, strict=True):
        if isinstance(step, Plus):
            prepared.add(step.qubit)
        elif isinstance(step, Measure):
            if step.basis == "X":
                after = latest[step.qubit] + 1
                moments[2 * after + (after < slot)].append(Hadamard(step.qubit, False))
            moments[2 * slot + 1].append(Readout(step.qubit, count))
            latest[step.qubit], count = slot, count + 1
        else:
            for qubit in step[:2]:
                if qubit in prepared:
                    prepared.remove(qubit)
                    moments[2 * slot - (latest[qubit] < slot - 1)].append(Hadamard(qubit, True))
                latest[qubit] = slot
            moments[2 * slot + 1].append(step)
    return [moment for moment in moments if moment]


def _overlapped(draft: Draft) -> _Moments:
    """Each operation as soon as it can be, with each round in one moment."""
    moments: dict[int, list[Operation]] = defaultdict(list)
    free: dict[int, int] = defaultdict(int)
    prepared: set[int] = set()
    count = 0
    for _, together in groupby(draft, key=lambda placed: placed.order):
        readouts = []
        for _, step, _ in together:
            if isinstance(step, Add):
                time = max(free[step.control], free[step.target])
                moments[time - 1] += [Hadamard(q, True) for q in step[:2] if q in prepared]
                prepared.difference_update(step[:2])
                moments[time].append(step)
                free[step.control] = free[step.target] = time + 1
            elif isinstance(step, Plus):
                prepared.add(step.qubit)
                free[step.qubit] += 1
            else:
                if step.basis == "X":
                    moments[free[step.qubit]].append(Hadamard(step.qubit, False))
                    free[step.qubit] += 1
                readouts.append(Readout(step.qubit, count))
                count += 1
        time = max((free[readout.qubit] for readout in readouts), default=0)
        moments[time] += readouts
        free.update((readout.qubit, time + 1) for readout in readouts)
    return [moments[time] for time in sorted(moments) if moments[time]]
