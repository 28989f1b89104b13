"""Controlled powers with a symbol, against Cirq's matrices and the proof."""

import cirq
import pytest
import sympy

import qlnc_cirq as qlnc
from qlnc_cirq._routing.controlled_powers import parity_pieces

T = sympy.Symbol("t")
POWERS = [cirq.X, cirq.Y, cirq.Z, cirq.CZ, cirq.CX, cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]


@pytest.mark.parametrize("gate", [*POWERS, cirq.SWAP, cirq.ISWAP, cirq.ry(1)])
def test_the_pieces_have_the_gates_matrix(gate):
    controlled = cirq.ControlledGate(gate ** (T + 0.1), control_values=[0, 1])
    whole = controlled.on(*cirq.LineQubit.range(controlled.num_qubits()))
    circuits = cirq.Circuit(whole), cirq.Circuit(parity_pieces(whole))
    wanted, found = (cirq.resolve_parameters(c, {T: 0.37}).unitary() for c in circuits)
    assert cirq.allclose_up_to_global_phase(wanted, found)


@pytest.mark.parametrize("gate", [(cirq.Y**T).controlled(6), (cirq.SWAP**T).controlled(2)])
def test_they_are_proved_where_no_simulation_reaches(gate):
    qubits = cirq.LineQubit.range(16)
    circuit = cirq.Circuit(cirq.T.on_each(qubits), gate.on(*qubits[: gate.num_qubits()]))
    assert qlnc.route(circuit, "grid:4x4", time_limit=0.2).verdict
