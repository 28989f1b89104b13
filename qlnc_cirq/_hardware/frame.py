"""Corrections as a Pauli frame: applied to the results, for chips with no feed-forward."""

from collections.abc import Mapping
from dataclasses import dataclass

import cirq
import numpy as np

from qlnc_cirq._errors import QLNCError, brief, choose
from qlnc_cirq._formalism.conditions import correction_of


@dataclass(frozen=True)
class PauliFrame:
    """For each qubit, the keys whose parity says that it still needs an X, and a Z."""

    x: Mapping[cirq.Qid, tuple[str, ...]]
    z: Mapping[cirq.Qid, tuple[str, ...]]

    def flips(self, result: cirq.Result, qubit: cirq.Qid, basis: str) -> np.ndarray:
        """For each shot, 1 if the qubit's outcome in basis "X" or "Z" must be flipped."""
        frame = self.z if choose("basis", basis, ("X", "Z")) == "X" else self.x
        flips = np.zeros(_checked(result).repetitions, dtype=np.uint8)
        for key in frame.get(qubit, ()):
            flips ^= bits_of(result, key)
        return flips


def _checked(result: object) -> cirq.Result:
    if not isinstance(result, cirq.Result):
        raise QLNCError(f"Expected one cirq.Result, as from sampler.run, not {brief(result)}.")
    return result


def bits_of(result: cirq.Result, key: str) -> np.ndarray:
    if key not in _checked(result).records:
        raise QLNCError(f"The result has no key {key!r}. Pass the result of this very circuit.")
    return result.records[key][:, -1, 0].astype(np.uint8)


def split_frame(circuit: cirq.Circuit) -> tuple[cirq.Circuit, PauliFrame]:
    """The circuit without its corrections, which are the last operations on their qubits."""
    frames: dict[str, dict[cirq.Qid, tuple[str, ...]]] = {"X": {}, "Z": {}}
    for operation in circuit.all_operations():
        if operation.gate is None:
            pauli, keys = correction_of(operation)
            frames[pauli][operation.qubits[0]] = tuple(keys)
    moments = [cirq.Moment(op for op in moment if op.gate is not None) for moment in circuit]
    return cirq.Circuit.from_moments(*filter(None, moments)), PauliFrame(frames["X"], frames["Z"])
