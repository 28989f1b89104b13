"""Cirq's gates and symbols as Qiskit's standard gates and parameters, up to a global phase."""

import math
import operator
from functools import reduce
from typing import Any

import cirq
import numpy as np
import sympy
from qiskit.circuit import Parameter, library
from qiskit.synthesis import OneQubitEulerDecomposer, two_qubit_cnot_decompose

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.native.recipes import Factor, nearest_unitary, parts_of, u3_half_turns

# For each family: its named powers, and the gate that takes any other power as an angle.
_FAMILIES: dict[type, tuple[dict[float, Any], Any]] = {
    cirq.XPowGate: ({1: library.XGate, 0.5: library.SXGate}, library.RXGate),
    cirq.YPowGate: ({1: library.YGate}, library.RYGate),
    cirq.ZPowGate: (
        {1: library.ZGate, 0.5: library.SGate, 1.5: library.SdgGate, 0.25: library.TGate},
        library.RZGate,
    ),
    cirq.HPowGate: ({1: library.HGate}, None),
    cirq.CXPowGate: ({1: library.CXGate}, None),
    cirq.CZPowGate: ({1: library.CZGate}, library.CPhaseGate),
    cirq.SwapPowGate: ({1: library.SwapGate}, None),
    cirq.XXPowGate: ({}, library.RXXGate),
    cirq.YYPowGate: ({}, library.RYYGate),
    cirq.ZZPowGate: ({}, library.RZZGate),
}
_OPERATORS = {sympy.Add: operator.add, sympy.Mul: operator.mul, sympy.Pow: operator.pow}
_FUNCTIONS = {
    sympy.sin: "sin",
    sympy.cos: "cos",
    sympy.tan: "tan",
    sympy.asin: "arcsin",
    sympy.acos: "arccos",
    sympy.atan: "arctan",
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.Abs: "abs",
    sympy.sign: "sign",
}
Step = tuple[Any, list[cirq.Qid]]  # a Qiskit gate and its qubits


class GateWriter:
    """Keeps one `Parameter` for each symbol, since Qiskit tells them apart by identity."""

    def __init__(self) -> None:
        self._parameters: dict[str, Any] = {}

    def steps(self, operation: cirq.Operation) -> list[Step] | None:
        """None if the operation must be decomposed first."""
        gate: Any = operation.gate
        qubits = list(operation.qubits)
        is_symbolic = cirq.is_parameterized(operation)
        named, rotation = next((f for t, f in _FAMILIES.items() if isinstance(gate, t)), ({}, None))
        if named and not is_symbolic and gate.exponent % 2 in named:
            return [(named[gate.exponent % 2](), qubits)]
        # With a number, synthesis finds the pair's fewest CNOTs.
        if rotation and (is_symbolic or len(qubits) == 1):
            half_turn = sympy.pi if is_symbolic else math.pi  # rx(θ) holds θ/π, which cancels
            return [(rotation(self.number(gate.exponent * half_turn)), qubits)]
        if gate is None or len(qubits) > 2:
            return None
        if len(qubits) == 2 and (matrix := cirq.unitary(gate, None)) is not None:
            made = two_qubit_cnot_decompose(nearest_unitary(matrix))  # far quicker than Cirq's
            # Qiskit's matrices hold their qubits in the opposite order to Cirq's.
            wire = dict(zip(made.qubits, reversed(qubits), strict=True))
            return [(part.operation, [wire[qubit] for qubit in part.qubits]) for part in made.data]
        if (parts := parts_of(gate, None)) is None:
            return None
        return [
            (library.CZGate(), qubits) if factor is None else (self._turn(factor), [qubits[side]])
            for side, factor in parts
        ]

    def _turn(self, factor: Factor) -> Any:
        if isinstance(factor, np.ndarray):
            return library.UGate(*OneQubitEulerDecomposer("U").angles(factor))
        if factor.x_exponent == 0:
            return library.RZGate(self.number(factor.z_exponent * sympy.pi))
        return library.UGate(*(self.number(angle * sympy.pi) for angle in u3_half_turns(factor)))

    def number(self, value: Any) -> Any:
        """A float, or an expression of parameters."""
        if not isinstance(value, sympy.Basic) or not value.free_symbols:
            return float(value)
        if value.is_Symbol:
            return self._parameters.setdefault(value.name, Parameter(value.name))
        if type(value) in _OPERATORS:
            return reduce(_OPERATORS[type(value)], map(self.number, value.args))
        if type(value) in _FUNCTIONS:
            return getattr(self.number(value.args[0]), _FUNCTIONS[type(value)])()
        raise QLNCError(f"Qiskit's parameters cannot express {value}. Resolve its symbols first.")
