"""Random circuits, and checks of a route that share no code with the package."""

import cirq
import numpy as np
import stim
from oracles import as_stim

CLIFFORDS = [cirq.H, cirq.S, cirq.X, cirq.Y**0.5, *[cirq.CNOT] * 5, *[cirq.CZ] * 2]
CLIFFORDS += [cirq.ISWAP, cirq.SWAP]


def random_clifford(chooser, qubits, length, gates=CLIFFORDS):
    chosen = chooser.choices(gates, k=length)
    circuit = cirq.Circuit(gate(*chooser.sample(qubits, gate.num_qubits())) for gate in chosen)
    return circuit + cirq.S.on_each(qubits)


def same_channel(circuit, routed, initial, final):
    """By Stim: each Pauli on the inputs must flow to what the original circuit makes of it."""
    logical = sorted(initial)
    sites = sorted(routed.all_qubits() | {*initial.values(), *final.values()})
    idle = [n for n, site in enumerate(sites) if site not in initial.values()]
    whole = stim.Circuit(f"R {' '.join(map(str, idle))}") + as_stim(routed, sites)
    tableau = stim.Tableau.from_circuit(
        stim.Circuit(f"I {len(logical) - 1}") + as_stim(circuit, logical)
    )
    flows = []
    for number, qubit in enumerate(logical):
        for pauli, image in (("X", tableau.x_output(number)), ("Z", tableau.z_output(number))):
            before, after = stim.PauliString(len(sites)), stim.PauliString(len(sites)) * image.sign
            before[sites.index(initial[qubit])] = pauli
            for position, other in enumerate(logical):
                after[sites.index(final[other])] = image[position]
            flows.append(stim.Flow(input=before, output=after))
    return whole.has_all_flows(flows)


def random_dynamic(chooser, qubits, length):
    """Starts from a random product state, and has measurements, resets and conditions."""
    keys, operations = [], [cirq.ry(chooser.random() * 3).on(qubit) for qubit in qubits]
    for _ in range(length):
        angle, paulis = chooser.random(), "".join(chooser.choices("XYZ", k=chooser.randint(2, 4)))
        gates = [cirq.H, cirq.T, cirq.rx(angle), cirq.ry(angle), cirq.CNOT, cirq.CNOT, cirq.CZ]
        gates += [cirq.CCX, cirq.CZ**angle, cirq.CNOT**angle, cirq.ZZ**angle, cirq.XX**angle]
        gates += [cirq.H.controlled(), cirq.FSimGate(angle, 0.3), cirq.SWAP]
        gates += [cirq.PauliStringPhasorGate(cirq.DensePauliString(paulis), exponent_neg=angle)] * 3
        gate = chooser.choice([*gates, "measure", "measure", "reset", "parity"])
        if isinstance(gate, str):
            keys.append(f"qlnc_{len(keys)}")
            on = chooser.sample(qubits, len(paulis) if gate == "parity" else 1)
            product = cirq.DensePauliString(paulis, coefficient=chooser.choice([1, -1]))
            reading = cirq.PauliMeasurementGate(product, keys[-1])
            operations.append(reading(*on) if on[1:] else cirq.measure(*on, key=keys[-1]))
            operations += [cirq.reset(on[0])] * (gate == "reset")
        else:
            conditions = [chooser.choice(keys)] if keys and angle < 0.2 else []
            on = chooser.sample(qubits, gate.num_qubits())
            operations.append(gate(*on).with_classical_controls(*conditions))
    return cirq.Circuit(operations)


def run_agrees(circuit, routed, final, seed):
    """One run of the routed circuit must match the original, projected on the same outcomes."""
    qubits = sorted(final)
    order = [final[qubit] for qubit in qubits]
    simulator = cirq.Simulator(seed=seed, split_untangled_states=False)
    run = simulator.simulate(routed, qubit_order=order + sorted(routed.all_qubits() - set(order)))
    state = cirq.one_hot(index=(0,) * len(qubits), shape=(2,) * len(qubits), dtype=complex)
    last = {}
    for operation in circuit.all_operations():
        gate = operation.gate
        if cirq.is_measurement(operation):
            last[operation.qubits] = outcome = int(run.measurements[gate.key][0])
            product = cirq.unitary(cirq.Z if len(operation.qubits) == 1 else gate.observable())
            matrix = np.eye(len(product)) + (-1) ** outcome * product
        elif isinstance(gate, cirq.ResetChannel):
            matrix = cirq.unitary(cirq.X ** last[operation.qubits])
        elif all(run.measurements[str(key)][0] for key in cirq.control_keys(operation)):
            matrix = cirq.unitary(operation.without_classical_controls())
        else:
            continue
        axes = [qubits.index(qubit) for qubit in operation.qubits]
        state = cirq.targeted_left_multiply(matrix.reshape((2, 2) * len(axes)), state, axes)
    overlap = state.ravel().conj() @ run.final_state_vector.reshape(state.size, -1)
    return abs(np.linalg.norm(overlap) / np.linalg.norm(state) - 1) < 1e-3
