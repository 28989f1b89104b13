"""Pushes conditioned Paulis to the end of a circuit, so that it needs no feed-forward."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import cirq
import numpy as np

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.conditions import Digit
from qlnc_cirq._hardware.native.recipes import cached_by_gate, pauli_of
from qlnc_cirq._hardware.operations import Flat, Outcomes, flattened, is_loop

Pattern = tuple[int, ...]  # a Pauli, as the X bit and the Z bit of each qubit in turn
_PAULIS = {(0, 0): cirq.I, (1, 0): cirq.X, (1, 1): cirq.Y, (0, 1): cirq.Z}


class NeedsFeedForward(QLNCError):
    """Some classical control cannot wait until the circuit has run."""


class Postponed(NamedTuple):
    """Each mask stands for a parity of the digits that `circuit` measures, with a bit for each."""

    circuit: cirq.Circuit  # with no classical control and no subcircuit
    outcomes: Outcomes
    flips: Mapping[Digit, int]  # what to add to each outcome
    owed: Mapping[cirq.Qid, tuple[int, int]]  # the X and the Z that each qubit still needs


def places_in(mask: int) -> np.ndarray:
    """Those of its digits in `Outcomes.digits`."""
    packed = np.frombuffer(mask.to_bytes(mask.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def postpone_corrections(circuit: cirq.AbstractCircuit) -> Postponed:
    """A Pauli passes a Clifford gate, and any other operation that it commutes with."""
    frame, moments = _Frame(), []
    for moment in circuit:
        kept = [op for flat in flattened(moment) for op in frame.push_past(flat)]
        qubits = [qubit for op in kept for qubit in op.qubits]
        is_one_moment = len(set(qubits)) == len(qubits)
        moments += [cirq.Moment(kept)] if is_one_moment else [cirq.Moment(op) for op in kept]
    bare = cirq.Circuit.from_moments(*filter(None, moments))
    return Postponed(bare, frame.outcomes, frame.flips, frame.owed)


class _Frame:
    """The last three fields of `Postponed`, so far."""

    def __init__(self) -> None:
        self.outcomes = Outcomes()
        self.flips: dict[Digit, int] = {}
        self.owed: dict[cirq.Qid, tuple[int, int]] = defaultdict(lambda: (0, 0))

    def push_past(self, flat: Flat) -> Iterator[cirq.Operation]:
        """Yields what stays of the operation."""
        gate, qubits = flat.bare.gate, flat.bare.qubits
        if is_loop(flat.bare):
            raise NeedsFeedForward(f"The loop on {', '.join(map(str, qubits))} needs feed-forward.")
        if flat.conditions:
            yield from self._absorb(flat)
            return
        if isinstance(gate, cirq.MeasurementGate):
            for qubit, digit in zip(qubits, self.outcomes.record(gate.key, qubits), strict=True):
                x = self.flips[digit] = self.owed[qubit][0]
                self.owed[qubit] = (x, 0)
                if x and gate.confusion_map:
                    raise _blocked_by(flat)
        elif isinstance(gate, cirq.ResetChannel):
            self.owed[qubits[0]] = (0, 0)
        elif not isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            self._conjugate(flat)
        yield flat.whole()

    def _absorb(self, flat: Flat) -> Iterator[cirq.Operation]:
        pauli, parity = pauli_of(flat.bare.gate), self.outcomes.parity_of(flat)
        if pauli is None or parity is None:
            raise NeedsFeedForward(
                f"{flat.whole()} needs feed-forward: only a Pauli that is conditioned on a parity "
                "can be applied to the results."
            )
        mask = 0
        for digit in parity.digits:
            mask ^= (1 << self.outcomes.number[digit]) ^ self.flips[digit]
        x, z = self.owed[flat.bare.qubits[0]]
        self.owed[flat.bare.qubits[0]] = (x ^ mask * (pauli != "Z"), z ^ mask * (pauli != "X"))
        if parity.constant:
            yield flat.bare

    def _conjugate(self, flat: Flat) -> None:
        """Digits that call for the same Pauli on the operation's qubits pass it together."""
        gate, qubits = flat.bare.gate, flat.bare.qubits
        masks = [mask for qubit in qubits for mask in self.owed[qubit]]
        if not any(masks):
            return
        if gate is None or len(qubits) > 2:
            raise _blocked_by(flat)
        after = [0] * len(masks)
        for pattern in filter(any, product((0, 1), repeat=len(masks))):
            members = -1
            for bit, mask in zip(pattern, masks, strict=True):
                members &= mask if bit else ~mask
            if members:
                if (image := _image(gate, pattern)) is None:
                    raise _blocked_by(flat)
                after = [mask | members * bit for mask, bit in zip(after, image, strict=True)]
        self.owed.update(zip(qubits, zip(after[::2], after[1::2], strict=True), strict=True))


def _blocked_by(flat: Flat) -> NeedsFeedForward:
    return NeedsFeedForward(
        f"A correction cannot be pushed past {flat.bare}, which is not a Clifford gate, "
        "so it needs feed-forward."
    )


def _matrix(pattern: Pattern) -> np.ndarray:
    pairs = zip(pattern[::2], pattern[1::2], strict=True)
    return cirq.kron(*(cirq.unitary(_PAULIS[pair]) for pair in pairs))


@cached_by_gate
def _image(gate: cirq.Gate, pattern: Pattern) -> Pattern | None:
    """The Pauli after the gate that equals `pattern` before it, whatever its symbols are."""
    if names := sorted(cirq.parameter_names(gate)):
        # Two unrelated draws, since a special value could make the gate a Clifford.
        draws = np.random.default_rng(0).uniform(0.1, 0.4, (2, len(names))).tolist()
        images = {
            _image(cirq.resolve_parameters(gate, dict(zip(names, draw, strict=True))), pattern)
            for draw in draws
        }
        return images.pop() if len(images) == 1 else None
    if cirq.is_measurement(gate) or not (operators := cirq.kraus(gate, ())):
        return None
    before = cirq.kraus_to_superoperator([k @ _matrix(pattern) for k in operators])
    for image in filter(any, product((0, 1), repeat=len(pattern))):
        after = cirq.kraus_to_superoperator([_matrix(image) @ k for k in operators])
        if np.abs(before - after).max() < 1e-9:
            return image
    return None
