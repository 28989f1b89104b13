"""What any circuit on qubits, run from all zeros, leaves certain."""

import random
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import reduce
from itertools import chain
from operator import or_, xor

import cirq
import numpy as np

from qlnc_cirq._formalism.interpreter import OutsideFormalism, UnmeasuredKey
from qlnc_cirq._proof.branches import Bench, Branches, OutOfReach
from qlnc_cirq._proof.events import Events
from qlnc_cirq._proof.frame import WIDEST_FRAME, Frame
from qlnc_cirq._proof.gates.fusing import fused
from qlnc_cirq._proof.gates.steps import Opaque, Step, Steps
from qlnc_cirq._proof.gates.turns import TOLERANCE
from qlnc_cirq._proof.outcomes import Symbols
from qlnc_cirq._proof.paulis import ONE, Pauli, X, Z
from qlnc_cirq._proof.states import IDENTITY, State

_SAMPLES = 8  # branches tried for a fault before all are; a missing correction shows on half


class Value(Enum):
    """Of a Pauli or a parity that ought to be +1."""

    RIGHT = auto()
    OPPOSITE = auto()
    BY_OUTCOME = auto()
    RANDOM = auto()
    UNKNOWN = auto()


class Preparation:
    """Answers questions about the state and the records that a circuit leaves.

    Attributes:
        obstacle: Why a value may be unknown.
    """

    def __init__(
        self, circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], keys: Sequence[str]
    ) -> None:
        """For questions about these qubits and keys."""
        read = Steps({qubit: n for n, qubit in enumerate(qubits)}).read(circuit.all_operations())
        for key, operation in read.unmeasured.items():
            raise UnmeasuredKey(f"{operation} reads {key!r}, which no earlier measurement records.")
        if len(read.numbers) > WIDEST_FRAME or any(q.dimension != 2 for q in read.numbers):
            raise OutsideFormalism(f"Beyond the formalism, it takes up to {WIDEST_FRAME:,} qubits.")
        steps = [s for s in read.steps if not (isinstance(s.action, Opaque) and s.action.is_hold)]
        for step in steps:
            if isinstance(step.action, Opaque) and step.action.body is not None:
                raise OutsideFormalism(
                    f"The loop on {list(step.operation.qubits)} has no fixed number of repetitions."
                )
        self._numbers, self._keys = read.numbers, set(keys)
        if self._start(steps).first() is not None:
            self._start(fused(steps)).rest()
        first = self._events.first()
        self.obstacle = f"{first.operation} is no Clifford" if first else "a condition is no parity"
        self._bench: Bench | None = None

    def _start(self, steps: Sequence[Step]) -> Events:
        self._symbols = Symbols()
        self._events = Events(steps, Frame(len(self._numbers), 0), self._symbols, (), self._keys)
        self._events.frees_qubits = True
        return self._events

    def of_qubits(self, basis: str, qubits: Sequence[cirq.Qid]) -> Value:
        """The product of X, or of Z, on these qubits."""
        frame, sites = self._events.frame, [self._numbers[qubit] for qubit in qubits]
        pauli = frame.image(((4 ** len(sites) - 1) // 3 * (X if basis == "X" else Z), 0), sites)
        return Value.RANDOM if pauli[0] & frame.blank else self._value(frame.reduced(pauli))

    def of_keys(self, keys: Sequence[str]) -> Value | None:
        """The parity of their last records, or None if one has none."""
        sums = self._events.records.sums
        if not all(key in sums for key in keys):
            return None
        return self._value((0, reduce(xor, (bit for key in keys for bit in sums[key][-1]), 0)))

    def _value(self, pauli: Pauli) -> Value:
        events, (bits, sign) = self._events, pauli
        if not bits and sign <= ONE:
            return Value.OPPOSITE if sign else Value.RIGHT
        if not events.pending and not sign & sum(events.records.tests):
            return Value.BY_OUTCOME
        with suppress(OutOfReach):
            return self._simulated(pauli)
        return Value.UNKNOWN

    def _simulated(self, pauli: Pauli) -> Value:
        events = list(self._events.pending)
        if self._bench is None:  # one allowance of work serves all questions
            used = reduce(or_, (bits for event in events for bits, _ in event.axes), 0)
            self._bench = Bench(self._symbols, used | self._events.frame.occupied, random.Random(0))
        branches = Branches(self._bench, events, self._events.records.tests, [pauli[1]], 0)
        start = State(np.zeros(1, np.int64), np.ones(1, complex))
        samples = (branches.follow(start, 0, sample=True) for _ in range(_SAMPLES))
        error = TOLERANCE * (len(events) + 3)
        for ways in chain(samples, [branches.follow(start, 0)]):
            odds = 0.0  # of finding −1, which may be spread thinly over many branches
            for choice, state in ways:
                minus = branches.observable(pauli, choice).scaled(-0.5)
                odds += state.after(IDENTITY.scaled(0.5), minus).weight()
                if odds > (4 * error) ** 2:
                    return Value.RANDOM if pauli[0] else Value.BY_OUTCOME
        return Value.RIGHT if self._bench.is_generic else Value.UNKNOWN
