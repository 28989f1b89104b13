"""Random circuits, and checks by Cirq's simulation that share nothing with the rewrites."""

import collections
import itertools
import random

import cirq
import numpy as np
import sympy

from qlnc_cirq._routing.decomposing import narrowed

SYMBOL = sympy.Symbol("t")
VALUES = {"t": 0.3137}
CLIFFORDS = [cirq.H, cirq.S, cirq.X, cirq.Y, cirq.Z, cirq.X**0.5, cirq.Y**-0.5]
ENTANGLERS = [cirq.CNOT, cirq.CNOT, cirq.CZ]
TURNS = [cirq.T, cirq.T**-1, cirq.rx(0.4), cirq.ry(-1.1), cirq.Z**SYMBOL, cirq.Z ** (2**-17)]
GENERAL = cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=1))
OTHERS = [
    GENERAL,
    GENERAL**-1,
    cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0.3, axis_phase_exponent=0),
    cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.3, axis_phase_exponent=0.7),
    cirq.circuits.qasm_output.QasmUGate(0.2, 0.9, 1.3),
    cirq.PhasedXPowGate(phase_exponent=SYMBOL),
    cirq.SWAP,
    cirq.SWAP**-1,
    cirq.SWAP**0.3,
    cirq.ISWAP,
    cirq.ISWAP**SYMBOL,
    cirq.CZ**0.3,
    cirq.CNOT**SYMBOL,
    cirq.XX**0.5,
    cirq.YY**0.2,
    cirq.ZZ**-0.2,
    cirq.ControlledGate(cirq.Y),
    cirq.ControlledGate(cirq.rx(0.3), control_values=[0]),
    cirq.FSimGate(0.3, 0.8),
    cirq.MatrixGate(cirq.unitary(cirq.ISWAP)),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=2)),
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XY"), exponent_neg=0.3, exponent_pos=0.1),
    cirq.PauliStringPhasorGate(-cirq.DensePauliString("ZYX"), exponent_neg=SYMBOL),
    cirq.I,
]
MIXES = [
    CLIFFORDS + ENTANGLERS * 3,
    CLIFFORDS + ENTANGLERS * 4 + TURNS,
    ENTANGLERS * 3 + TURNS[:2] + [cirq.H],
    CLIFFORDS + ENTANGLERS * 5 + TURNS + OTHERS,
]


def random_operations(seed, measured=False):
    rng = random.Random(seed)
    qubits = cirq.LineQubit.range(rng.randint(2, 4))
    gates = [gate for gate in MIXES[seed % len(MIXES)] if gate.num_qubits() <= len(qubits)]
    chosen = rng.choices(gates, k=rng.randint(4, 24))
    operations = [gate.on(*rng.sample(qubits, gate.num_qubits())) for gate in chosen]
    if rng.random() < 0.5:  # so that there is much to undo
        middle = rng.choice(TURNS).on(qubits[0])
        operations += [middle, *cirq.inverse(operations[-rng.randint(1, 8) :])]
    for key in "abc" if measured else "":
        a, b = rng.sample(qubits, 2)
        measurement = rng.choice(
            [
                cirq.measure(a, key=key),
                cirq.measure(a, key=key, invert_mask=(True,)),
                cirq.measure(a, b, key=key),
                cirq.measure_single_paulistring(-cirq.X(a) * cirq.Y(b), key=key),
            ]
        )
        operations.insert(rng.randint(len(operations) // 2, len(operations)), measurement)
    return operations


def lowered(operations):
    """As the router hands them to the rewrites."""
    return narrowed(operations, rewrite=True)


def branches(operations, qubits):
    """The Kraus operator of each record of outcomes."""
    size = 2 ** len(qubits)
    found = {(): np.eye(size, dtype=complex).reshape((2,) * len(qubits) + (size,))}

    def applied(matrix, on, state):
        tensor = matrix.astype(complex).reshape((2,) * 2 * len(on))
        return cirq.targeted_left_multiply(tensor, state, [qubits.index(q) for q in on])

    for operation in operations:
        gate, on = operation.gate, operation.qubits
        if isinstance(gate, cirq.PauliMeasurementGate):
            pauli = cirq.unitary(gate.observable())
            parts = {
                ((gate.key, (b,)),): (np.eye(len(pauli)) + (-1) ** b * pauli) / 2 for b in (0, 1)
            }
        elif isinstance(gate, cirq.MeasurementGate):
            mask, rows = gate.full_invert_mask(), np.eye(2 ** len(on))
            parts = {
                ((gate.key, tuple(b ^ m for b, m in zip(bits, mask, strict=True))),): np.diag(row)
                for bits, row in zip(itertools.product((0, 1), repeat=len(on)), rows, strict=True)
            }
        else:
            parts = {(): cirq.unitary(cirq.resolve_parameters(operation, VALUES))}
        found = {
            tuple(sorted(record + outcome)): applied(matrix, on, state)
            for record, state in found.items()
            for outcome, matrix in parts.items()
        }
    return found


def same_channel(before, after, places=None):
    qubits = sorted({qubit for operation in before for qubit in operation.qubits})
    order = [qubits.index((places or {}).get(qubit, qubit)) for qubit in qubits]
    wanted, found = branches(before, qubits), branches(after, qubits)
    return wanted.keys() == found.keys() and all(
        cirq.allclose_up_to_global_phase(
            wanted[record], found[record].transpose(*order, len(qubits)), atol=1e-8, rtol=0
        )
        for record in wanted
    )


def cnots_of(operation):
    if len(operation.qubits) < 2 or cirq.is_measurement(operation):
        return 0
    if len(operation.qubits) > 2:
        return 2 * len(operation.qubits) - 2
    if operation.gate in (cirq.CNOT, cirq.CZ):
        return 1
    return cirq.num_cnots_required(cirq.unitary(cirq.resolve_parameters(operation, VALUES)))


def cnots(operations):
    return sum(map(cnots_of, operations))


def longest_chain(operations):
    chains = collections.Counter()
    for operation in operations:
        length = max(chains[qubit] for qubit in operation.qubits) + cnots_of(operation)
        for qubit in operation.qubits:
            chains[qubit] = length
    return max(chains.values(), default=0)
