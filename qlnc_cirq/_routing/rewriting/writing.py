"""From steps back to Cirq's operations.

Steps that follow each other on a wire with one axis form a run. A run is written in one basis,
with no Clifford inside it, so gates that commute are seen to. That is the basis it was read in,
unless another saves one-qubit gates.
"""

import dataclasses
from collections.abc import Sequence

import cirq

from qlnc_cirq._routing.rewriting.one_qubit import (
    CLIFFORD_GATES,
    IDENTITY,
    IMAGE,
    INVERSE,
    POWERS,
    TAKING,
    TIMES,
    X,
    Y,
    Z,
    from_matrix,
    to_gate,
)
from qlnc_cirq._routing.rewriting.steps import (
    CLIFFORD,
    ENTANGLER,
    PARITY,
    READOUT,
    ROTATION,
    Angle,
    Step,
    as_controlled_pauli,
    letters_of,
)


@dataclasses.dataclass(slots=True, eq=False)
class _Run:
    axis: int
    as_read: int = 0  # the letter, X, Y or Z, that its first step on several wires was read with
    afterwards: int = 0  # the axis's letter in the basis of whatever follows
    letter: int = 0  # as written, once chosen
    partners: list["_Run"] = dataclasses.field(default_factory=list)  # through entanglers

    def choose(self, present: int) -> None:
        """Picks the letter, given the one that needs no Clifford. No gate joins two Xs."""
        letter = self.as_read
        if present == self.afterwards != Y and (
            present == Z or all((run.letter or run.as_read) != X for run in self.partners)
        ):
            letter = present
        if self.partners and (letter == Y or any(run.letter == X for run in self.partners)):
            letter = Z
        self.letter = letter


def write(steps: Sequence[Step], qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Writes steps whose Cliffords come last."""
    writer = _Writer(qubits)
    for step, runs in zip(steps, _runs(steps, len(qubits)), strict=True):
        if runs:
            writer.enter(step, runs)
        if step.kind is ENTANGLER:
            writer.entangle(step)
        elif step.kind is ROTATION:
            writer.rotate(step)
        elif step.kind is CLIFFORD:
            wire = step.wires[0]
            writer.frames[wire] = TIMES[writer.frames[wire]][INVERSE[step.frames[0]]]
        else:
            writer.keep(step)
    for wire in range(len(qubits)):
        writer.reframe(wire, IDENTITY)
    return writer.operations


def _runs(steps: Sequence[Step], width: int) -> list[list[_Run]]:
    """For each rotation or entangler on several wires, its run on each."""
    latest: list[_Run | None] = [None] * width
    found = []
    for step in steps:
        turns = step.kind is ENTANGLER or step.kind is ROTATION
        runs = []
        for place, wire in enumerate(step.wires):
            run, images = latest[wire], IMAGE[step.frames[place]]
            if run and not (turns and run.axis == step.axes[place]):
                run.afterwards = abs(images[run.axis])
                run = latest[wire] = None
            if turns and len(step.wires) > 1:
                if run is None:
                    axis = step.axes[place]
                    run = latest[wire] = _Run(axis, abs(images[axis]), axis)
                runs.append(run)
        if step.kind is ENTANGLER:
            runs[0].partners.append(runs[1])
            runs[1].partners.append(runs[0])
        found.append(runs)
    return found


class _Writer:
    """The operations so far do what the steps so far do, and then `frames`."""

    def __init__(self, qubits: Sequence[cirq.Qid]) -> None:
        self.qubits = qubits
        self.frames = [IDENTITY] * len(qubits)
        self.operations: list[cirq.Operation] = []
        self._made: dict[tuple[int, ...], cirq.Operation] = {}

    def _add_stock(self, gate: cirq.Gate, *wires: int) -> None:
        key = (id(gate), *wires)
        if key not in self._made:
            self._made[key] = gate.on(*(self.qubits[wire] for wire in wires))
        self.operations.append(self._made[key])

    def reframe(self, wire: int, frame: int) -> None:
        if (gate := CLIFFORD_GATES[TIMES[frame][INVERSE[self.frames[wire]]]]) is not None:
            self._add_stock(gate, wire)
            self.frames[wire] = frame

    def enter(self, step: Step, runs: list[_Run]) -> None:
        """Gives each of the step's wires a frame with its run's letter."""
        letters = letters_of(step, self.frames)[0]
        # A wire that stays Z leaves its partner free, so it chooses first.
        for place in (1, 0) if letters == [X, Z] else range(len(runs)):
            run, as_read = runs[place], step.frames[place]
            if not run.letter:
                run.choose(letters[place])
            if letters[place] != run.letter:
                change = TAKING[abs(IMAGE[as_read][run.axis]), run.letter]
                self.reframe(step.wires[place], TIMES[change][as_read])

    def entangle(self, step: Step) -> None:
        letters = as_controlled_pauli(step, self.frames)
        wires = step.wires[::-1] if letters[0] == X else step.wires
        self._add_stock(cirq.CNOT if X in letters else cirq.CZ, *wires)

    def rotate(self, step: Step) -> None:
        letters, is_negated = letters_of(step, self.frames)
        angle = -step.angle if is_negated else step.angle
        qubits = [self.qubits[wire] for wire in step.wires]
        gate = POWERS[letters[0]](exponent=angle) if len(qubits) == 1 else _Phasor(letters, angle)
        self.operations.append(cirq.GateOperation(gate, qubits))

    def keep(self, step: Step) -> None:
        """Writes a step in the basis that it was read in."""
        for place, (wire, frame) in enumerate(zip(step.wires, step.frames, strict=True)):
            if step.kind is READOUT:
                axis = step.axes[place]
                if IMAGE[frame][axis] == IMAGE[self.frames[wire]][axis]:
                    self.frames[wire] = frame  # they differ by a phase on each outcome
            self.reframe(wire, frame)
        qubits = tuple([self.qubits[wire] for wire in step.wires])
        operation = step.operation
        if operation is None:
            assert step.matrix is not None
            gate = to_gate(from_matrix(step.matrix))
            self.operations += [] if gate is None else [gate.on(*qubits)]
        elif step.kind is PARITY:
            letters, is_negated = letters_of(step, self.frames)
            sign = -step.angle if is_negated else step.angle
            observable = cirq.DensePauliString(letters, coefficient=sign)
            key = cirq.measurement_key_obj(operation)
            self.operations.append(cirq.PauliMeasurementGate(observable, key).on(*qubits))
        else:
            is_moved = operation.qubits != qubits
            self.operations.append(operation.with_qubits(*qubits) if is_moved else operation)


class _Phasor(cirq.PauliStringPhasorGate):
    """Keeps its angle from Cirq's constructor, which takes 25 ms to find that `0.5*t` may vary.

    The router takes every one apart, so none reaches the user.
    """

    def __init__(self, letters: list[int], angle: Angle) -> None:
        super().__init__(cirq.DensePauliString(letters))
        self._angle = angle

    @property
    def exponent_neg(self) -> cirq.TParamVal:
        return self._angle
