"""Cirq operations for QLNC circuits: stock ones on qubits, and our own on qudits."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import cirq
import numpy as np
import sympy

from qlnc_cirq._errors import QLNCError, choose
from qlnc_cirq._limits import check_dimension, check_integer


class _JsonValue:
    """Equality, repr and Cirq JSON, all from the constructor's arguments."""

    @classmethod
    def _json_namespace_(cls) -> str:
        return "qlnc_cirq"

    def _json_dict_(self) -> dict[str, Any]:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._json_dict_() == other._json_dict_()

    def __hash__(self) -> int:
        return hash((type(self), *self._json_dict_().values()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._json_dict_().items())
        return f"qlnc_cirq.{type(self).__name__}({arguments})"


class AddGate(_JsonValue, cirq.Gate):
    """The qudit CNOT: |x, y⟩ → |x, y + weight · x⟩.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> x, y = cirq.LineQid.range(2, dimension=3)
        >>> add_twice = cirq.Circuit(qlnc.AddGate(3, weight=2).on(x, y))
        >>> cirq.dirac_notation(add_twice.final_state_vector(initial_state=3), qid_shape=(3, 3))
        '|12⟩'
    """

    def __init__(self, dimension: int, weight: int = 1) -> None:
        self.dimension = check_dimension(dimension)
        self.weight = check_integer("weight", weight, -(2**62)) % dimension

    def _json_dict_(self) -> dict[str, Any]:
        return {"dimension": self.dimension, "weight": self.weight}

    def _qid_shape_(self) -> tuple[int, ...]:
        return (self.dimension, self.dimension)

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        before = np.moveaxis(args.target_tensor, args.axes, (0, 1))
        after = np.moveaxis(args.available_buffer, args.axes, (0, 1))
        for value in range(self.dimension):
            after[value] = np.roll(before[value], self.weight * value, axis=0)
        return args.available_buffer

    def __pow__(self, power: Any) -> "AddGate":
        if not isinstance(power, int):
            return NotImplemented
        return AddGate(self.dimension, self.weight * power)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, str]:
        return ("@", f"[+{self.weight}]")


class FourierGate(_JsonValue, cirq.Gate):
    """The qudit Hadamard: |x⟩ → Σ ω^(xy) |y⟩ / √d.

    It prepares + from 0. Before a measurement, it turns X's eigenvalue ω^s into the outcome s.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> cirq.dirac_notation(cirq.unitary(qlnc.FourierGate(3))[:, 0], qid_shape=(3,))
        '0.58|0⟩ + 0.58|1⟩ + 0.58|2⟩'
    """

    def __init__(self, dimension: int) -> None:
        self.dimension = check_dimension(dimension)

    def _json_dict_(self) -> dict[str, Any]:
        return {"dimension": self.dimension}

    def _qid_shape_(self) -> tuple[int, ...]:
        return (self.dimension,)

    def _has_unitary_(self) -> bool:
        return True

    def _unitary_(self) -> np.ndarray:
        return np.fft.ifft(np.eye(self.dimension), norm="ortho")

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> str:
        return "F"


class ConditionedPauli(_JsonValue, cirq.Operation):
    """X or Z on a qudit, to the power Σ weight · outcome over `terms` of (key, weight).

    It takes one moment, where Cirq's own conditions would take d − 1 or more.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> x, y = cirq.LineQid.range(2, dimension=3)
        >>> copy = [cirq.measure(x, key="x"), qlnc.ConditionedPauli(y, "X", [("x", 1)])]
        >>> circuit = cirq.Circuit(qlnc.FourierGate(3).on(x), copy, cirq.measure(y, key="y"))
        >>> shots = qlnc.ParitySimulator().run(circuit, repetitions=20).measurements
        >>> bool((shots["x"] == shots["y"]).all())
        True
    """

    def __init__(self, qudit: cirq.Qid, pauli: str, terms: Iterable[Sequence[Any]]) -> None:
        self.qudit = qudit
        self.pauli = choose("Pauli", pauli, ("X", "Z"))
        self.terms = tuple((str(key), int(weight) % qudit.dimension) for key, weight in terms)

    def _json_dict_(self) -> dict[str, Any]:
        return {"qudit": self.qudit, "pauli": self.pauli, "terms": self.terms}

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return (self.qudit,)

    def with_qubits(self, *new_qubits: cirq.Qid) -> "ConditionedPauli":
        return ConditionedPauli(new_qubits[0], self.pauli, self.terms)

    def _control_keys_(self) -> frozenset[cirq.MeasurementKey]:
        return frozenset(cirq.MeasurementKey.parse_serialized(key) for key, _ in self.terms)

    def _renamed(self, protocol: Callable[..., Any], *arguments: Any) -> "ConditionedPauli":
        """Each key follows the rules that Cirq has for its own conditions."""
        conditions = (
            cirq.KeyCondition(cirq.MeasurementKey.parse_serialized(k)) for k, _ in self.terms
        )
        keys = [protocol(condition, *arguments).key for condition in conditions]
        return ConditionedPauli(
            self.qudit, self.pauli, zip(keys, (w for _, w in self.terms), strict=True)
        )

    def _with_measurement_key_mapping_(self, key_map: Mapping[str, str]) -> "ConditionedPauli":
        return self._renamed(cirq.with_measurement_key_mapping, key_map)

    def _with_key_path_prefix_(self, prefix: tuple[str, ...]) -> "ConditionedPauli":
        return self._renamed(cirq.with_key_path_prefix, prefix)

    def _with_rescoped_keys_(
        self, path: tuple[str, ...], bindable_keys: frozenset[cirq.MeasurementKey]
    ) -> "ConditionedPauli":
        return self._renamed(cirq.with_rescoped_keys, path, bindable_keys)

    def _act_on_(self, sim_state: cirq.SimulationStateBase) -> bool:
        read = sim_state.classical_data.get_int
        power = sum(w * read(cirq.MeasurementKey.parse_serialized(key)) for key, w in self.terms)
        if power % self.qudit.dimension:
            cirq.act_on(pauli_power(self.qudit, self.pauli, power), sim_state)
        return True

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> str:
        return f"{self.pauli}^({' + '.join(f'{w}·{key}' for key, w in self.terms)})"


def _resolve(cirq_type: str) -> Any:
    classes = (AddGate, FourierGate, ConditionedPauli)
    return {f"qlnc_cirq.{cls.__name__}": cls for cls in classes}.get(cirq_type)


cirq.DEFAULT_RESOLVERS.append(_resolve)
JSON_RESOLVERS = tuple(cirq.DEFAULT_RESOLVERS)


def hadamard(qubit: cirq.Qid) -> cirq.Operation:
    return cirq.H(qubit) if qubit.dimension == 2 else FourierGate(qubit.dimension).on(qubit)


def cnot(control: cirq.Qid, target: cirq.Qid, weight: int = 1) -> cirq.Operation:
    gate = cirq.CNOT if control.dimension == 2 else AddGate(control.dimension, weight)
    return gate.on(control, target)


def pauli_power(qubit: cirq.Qid, pauli: str, power: int) -> cirq.Operation:
    gate = cirq.XPowGate if pauli == "X" else cirq.ZPowGate
    return gate(exponent=power % qubit.dimension, dimension=qubit.dimension).on(qubit)


def conditioned(qubit: cirq.Qid, pauli: str, weights: Mapping[str, int]) -> cirq.Operation:
    """A Pauli to the power of a weighted sum of outcomes, given by key."""
    if qubit.dimension > 2:
        return ConditionedPauli(qubit, pauli, weights.items())
    keys = list(weights)
    condition = keys[0] if len(keys) == 1 else _xor(keys)
    return {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}[pauli](qubit).with_classical_controls(condition)


def _xor(keys: Iterable[str]) -> sympy.Xor:
    """`sympy.Xor` of distinct symbols. Its constructor takes 30 times as long, to sort them."""
    symbols = [_symbol(key) for key in sorted(keys)]
    expression = sympy.Basic.__new__(sympy.Xor, *symbols)
    expression._argset = frozenset(symbols)
    return expression


_symbol = lru_cache(maxsize=4096)(sympy.Symbol)


def require_qubits(qubits: Iterable[cirq.Qid], what: str) -> None:
    for qubit in qubits:
        if qubit.dimension != 2:
            raise QLNCError(
                f"{what} is for qubits only, and {qubit} is a qudit. "
                "Qudit circuits run in Cirq, and export as Cirq JSON."
            )
