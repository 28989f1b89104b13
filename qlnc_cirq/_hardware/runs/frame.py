"""Corrections as a Pauli frame: applied to the results, for chips with no feed-forward."""

from collections.abc import Mapping
from dataclasses import dataclass

import cirq
import numpy as np

from qlnc_cirq._errors import QLNCError, brief, choose
from qlnc_cirq._formalism.conditions import Digit
from qlnc_cirq._hardware.runs.postponing import NeedsFeedForward, places_in, postpone_corrections


@dataclass(frozen=True)
class PauliFrame:
    """For each qubit, the keys whose parity says that it still needs an X, and a Z.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> result = qlnc.distribute("butterfly", [[1, 6], [3, 4]], method="code")
        >>> circuit, frame = result.to_native_with_frame()
        >>> pair = result.groups[0]
        >>> shots = cirq.Simulator().run(circuit + cirq.measure(pair, key="pair"), repetitions=20)
        >>> flips = [frame.flips(shots, qubit, "Z") for qubit in pair]
        >>> first, second = shots.measurements["pair"].T ^ flips
        >>> bool((first == second).all())
        True
    """

    x: Mapping[cirq.Qid, tuple[str, ...]]
    z: Mapping[cirq.Qid, tuple[str, ...]]

    def flips(self, result: cirq.Result, qubit: cirq.Qid, basis: str) -> np.ndarray:
        """For each shot, 1 if the qubit's outcome in basis "X" or "Z" must be flipped.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> qubit = cirq.LineQubit(0)
            >>> frame = qlnc.PauliFrame(x={qubit: ("m0",)}, z={})
            >>> circuit = cirq.Circuit(cirq.X(qubit), cirq.measure(qubit, key="m0"))
            >>> shots = cirq.Simulator().run(circuit, repetitions=2)
            >>> frame.flips(shots, qubit, "Z").tolist(), frame.flips(shots, qubit, "X").tolist()
            ([1, 1], [0, 0])
        """
        frame = self.z if choose("basis", basis, ("X", "Z")) == "X" else self.x
        flips = np.zeros(_checked(result).repetitions, dtype=np.uint8)
        for key in frame.get(qubit, ()):
            flips ^= bits_of(result, key)
        return flips


def _checked(result: object) -> cirq.Result:
    if not isinstance(result, cirq.Result):
        raise QLNCError(f"Expected one cirq.Result, as from sampler.run, not {brief(result)}.")
    return result


def records_of(result: cirq.Result, key: str) -> np.ndarray:
    if key not in _checked(result).records:
        raise QLNCError(f"The result has no key {key!r}. Pass the result of this very circuit.")
    return result.records[key]


def bits_of(result: cirq.Result, key: str) -> np.ndarray:
    return records_of(result, key)[:, -1, 0].astype(np.uint8)


def split_frame(
    circuit: cirq.AbstractCircuit, users_keys: frozenset[str] = frozenset()
) -> tuple[cirq.Circuit, PauliFrame]:
    """The circuit without its corrections, and what they amount to at its end.

    The frame's X on a qubit also flips the bits that the qubit gives under `users_keys`.
    """
    bare, outcomes, flips, owed = postpone_corrections(circuit)
    shapes = outcomes.shapes
    for key in sorted(users_keys & shapes.keys()):
        for instance, qubits in enumerate(shapes[key]):
            for position, qubit in enumerate(qubits):
                if flips[Digit(key, instance, position)] != owed[qubit][0]:
                    raise NeedsFeedForward(
                        f"A frame at the end cannot say what flips the measurement {key!r}, since "
                        f"{qubit} is used again. Call run, which corrects every result."
                    )

    def key_of(digit: Digit) -> str:
        uses = shapes[digit.key]
        if digit.instance != len(uses) - 1 or len(uses[-1]) > 1:
            raise NeedsFeedForward(
                f"A frame names whole keys, and a condition reads only part of {digit.key!r}. "
                "Call run, which corrects every result."
            )
        return digit.key

    def keys_in(mask: int) -> tuple[str, ...]:
        return tuple(sorted(key_of(outcomes.digits[place]) for place in places_in(mask)))

    return bare, PauliFrame(
        x={qubit: keys_in(x) for qubit, (x, _) in owed.items() if x},
        z={qubit: keys_in(z) for qubit, (_, z) in owed.items() if z},
    )
