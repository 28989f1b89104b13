"""Multiplies out each run of gates on one or two qubits, and writes it again in few turns.

A chip's own gates may be Clifford only as runs, as two SYC gates and the PhasedXZ gates around
them make a CNOT. What a run leaves on one qubit alone is carried on into that qubit's next run.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import cirq

from qlnc_cirq._proof.gates import planes
from qlnc_cirq._proof.gates.steps import Step
from qlnc_cirq._proof.gates.turns import TOLERANCE, Turn, Unitary, on_qubits, unitary_from


@dataclass
class _Run:
    qubits: list[int]
    turns: list[Turn]
    operation: cirq.Operation  # the last, to name it by


def fused(steps: Iterable[Step]) -> list[Step]:
    return _Fuser().fuse(steps)


class _Fuser:
    def __init__(self) -> None:
        self._runs: dict[int, _Run] = {}
        self._steps: list[Step] = []
        self._known: dict[tuple[int, tuple[Turn, ...]], tuple[Unitary, list[list[Turn]]]] = {}

    def fuse(self, steps: Iterable[Step]) -> list[Step]:
        for step in steps:
            action, qubits, guard, _ = step
            if guard is None and len(qubits) <= 2 and isinstance(action, Unitary):
                if not action.rotations and not any(qubit in self._runs for qubit in qubits):
                    self._steps.append(step)
                    continue
                if all(turn.unit is None for turn in action.turns):
                    self._extend(step, action)
                    continue
            self._finish(qubits)
            self._steps.append(step)
        self._finish(list(self._runs))
        return self._steps

    def _extend(self, step: Step, unitary: Unitary) -> None:
        run = self._runs.get(step.qubits[0])
        if run is None or not set(step.qubits) <= set(run.qubits):
            run = _Run(step.qubits, [], step.operation)
            for place, qubit in enumerate(step.qubits):
                if qubit in self._runs and len(self._runs[qubit].qubits) == 2:
                    self._close(self._runs[qubit])
                if qubit in self._runs:
                    run.turns += on_qubits(self._runs[qubit].turns, [place])
                self._runs[qubit] = run
        run.turns += on_qubits(unitary.turns, [run.qubits.index(qubit) for qubit in step.qubits])
        run.operation = step.operation

    def _finish(self, qubits: list[int]) -> None:
        for qubit in qubits:
            while qubit in self._runs:
                self._close(self._runs[qubit])

    def _close(self, run: _Run) -> None:
        key = len(run.qubits), tuple(run.turns)
        if key not in self._known:
            self._known[key] = _rewritten(*key)
        unitary, carried = self._known[key]
        self._steps.append(Step(unitary, run.qubits, None, run.operation))
        for qubit, turns in zip(run.qubits, carried, strict=True):
            del self._runs[qubit]
            if turns:
                self._runs[qubit] = _Run([qubit], list(turns), run.operation)


def _rewritten(width: int, turns: tuple[Turn, ...]) -> tuple[Unitary, list[list[Turn]]]:
    """What to apply now, and what to carry on for each qubit."""
    matrix, tolerance = planes.apply(turns, planes.identity()), 2 * TOLERANCE
    now: list[Turn] = []
    if width == 2:
        now, matrix = planes.split_off_local(matrix, tolerance)
    cliffords, local = planes.factor(matrix, tolerance)
    if width == 1:
        return unitary_from(cliffords + local), [[]]
    first = [turn for turn in local if turn.bits < 4]
    second = [turn._replace(bits=turn.bits >> 2) for turn in local if turn.bits >= 4]
    return unitary_from(now + cliffords), [first, second]
