"""Routes made by hand, their mutants, and a judge of both that only multiplies matrices."""

import random
from itertools import count

import cirq
import numpy as np
import sympy

SYMBOL = sympy.Symbol("t")


def output(circuit, start, end, keys, seed=0):
    """For each record of `keys`, the density matrix that a random state of the data ends in."""
    order = [*start, *sorted({*circuit.all_qubits(), *end} - set(start))]
    state = cirq.testing.random_superposition(2 ** len(start), random_state=seed)
    state = np.kron(state, np.eye(2 ** (len(order) - len(start)))[0])
    operations = list(cirq.resolve_parameters(circuit, {SYMBOL: 0.37}).all_operations())
    last_read = {str(k): n for n, op in enumerate(operations) for k in cirq.control_keys(op)}
    branches = {(): np.outer(state, state.conj()).reshape((2,) * 2 * len(order))}
    for index, operation in enumerate(operations):
        axes, after = [order.index(qubit) for qubit in operation.qubits], {}
        ways = _ways(operation.without_classical_controls().untagged)
        for record, density in branches.items():
            for written, matrix in ways if _holds(operation, record) else [((), None)]:
                kept = (
                    r for r in record + written if r[0] in keys or last_read.get(r[0], 0) > index
                )
                name = tuple(sorted(kept, key=lambda entry: entry[0]))
                after[name] = after.get(name, 0) + _applied(matrix, density, axes)
        branches = {name: rho for name, rho in after.items() if np.abs(rho).max() > 1e-14}
    places = [order.index(qubit) for qubit in end]
    return {name: cirq.partial_trace(rho, places) for name, rho in branches.items()}


def _ways(operation):
    gate = operation.gate
    if isinstance(gate, cirq.PauliMeasurementGate):
        pauli = cirq.unitary(gate.observable())
        return [(((gate.key, (b,)),), (np.eye(len(pauli)) + (-1) ** b * pauli) / 2) for b in (0, 1)]
    if not isinstance(gate, cirq.MeasurementGate):
        return [((), matrix) for matrix in cirq.kraus(operation)]
    flips, size = gate.full_invert_mask(), len(operation.qubits)
    return [
        (((gate.key, tuple(np.array(bits) ^ flips)),), np.diag(np.eye(2**size)[value]))
        for value, bits in enumerate(np.ndindex((2,) * size))
    ]


def _holds(operation, record):
    store = cirq.ClassicalDataDictionaryStore()
    for key, bits in record if operation.classical_controls else ():
        store.record_measurement(cirq.MeasurementKey(key), bits, cirq.LineQubit.range(len(bits)))
    return all(condition.resolve(store) for condition in operation.classical_controls)


def _applied(matrix, density, axes):
    if matrix is None:
        return density
    tensor = matrix.astype(complex).reshape((2,) * 2 * len(axes))
    half = cirq.targeted_left_multiply(tensor, density, axes)
    return cirq.targeted_left_multiply(tensor.conj(), half, [a + density.ndim // 2 for a in axes])


def is_route(circuit, routed, initial, final):
    keys, data = cirq.measurement_key_names(circuit), list(initial)
    wanted = output(circuit, data, data, keys)
    try:
        found = output(routed, [initial[q] for q in data], [final[q] for q in data], keys)
    except ValueError:  # a key is read before it is measured
        return False
    return all(
        np.abs(wanted.get(name, 0) - found.get(name, 0)).max() < 1e-6 for name in {*wanted, *found}
    )


def random_circuit(seed, width=3, length=12, *, dynamic=True):
    chooser, qubits = random.Random(seed), cirq.NamedQubit.range(width, prefix="d")
    circuit, keys = cirq.Circuit(), []
    for _ in range(length):
        angle = chooser.choice([0.25, -0.25, chooser.uniform(-1, 1), chooser.uniform(-1, 1)])
        gates = [cirq.H, cirq.S, cirq.X, cirq.Z**angle, cirq.X**angle, cirq.Y**angle]
        gates += [cirq.CNOT] * 3 + [cirq.CZ, cirq.CZ**angle, cirq.ZZ**angle, cirq.ISWAP**angle]
        if dynamic:
            key, observable = f"m{chooser.randrange(3)}", chooser.choice(["ZZ", "XY"])
            gates += [cirq.Z**SYMBOL, cirq.CZ ** (SYMBOL / 2), cirq.CCX, cirq.ResetChannel()]
            gates += [cirq.MeasurementGate(1, key)] * 2 + [cirq.amplitude_damp(0.2)]
            gates += [cirq.PauliMeasurementGate(cirq.DensePauliString(observable), key)]
        gate = chooser.choice(gates)
        operation = gate(*chooser.sample(qubits, cirq.num_qubits(gate)))
        if cirq.is_measurement(gate):
            keys.append(gate.key)
        elif keys and cirq.has_unitary(gate) and chooser.random() < 0.25:
            operation = operation.with_classical_controls(*chooser.choices(keys, k=2))
        circuit.append(operation)
    return circuit + [cirq.Z(qubit) for qubit in qubits]


def route_by_hand(circuit, seed):
    """On two more qubits, with teleported moves, copies and parities. Relays are never reset."""
    chooser, data = random.Random(seed), sorted(circuit.all_qubits())
    sites = chooser.sample(cirq.LineQubit.range(len(data) + 2), len(data) + 2)
    initial, relays = dict(zip(data, sites, strict=False)), sites[len(data) :]
    place, operations, numbers = dict(initial), [], count()

    def terminate(relay, *corrected):
        key = f"r{next(numbers)}"
        operations.extend([cirq.H(relay), cirq.measure(relay, key=key)])
        operations.extend(cirq.Z(qubit).with_classical_controls(key) for qubit in corrected)
        operations.append(cirq.X(relay).with_classical_controls(key))

    def copy(source):
        first, second = relays
        key = f"r{next(numbers)}"
        operations.extend([cirq.H(first), cirq.CNOT(first, second), cirq.CNOT(source, first)])
        operations.append(cirq.measure(first, key=key))
        operations.extend(cirq.X(relay).with_classical_controls(key) for relay in relays)
        return second

    for operation in circuit.all_operations():
        moved, other = chooser.sample(data, 2)
        if (way := chooser.randrange(8)) == 0:
            operations.append(cirq.SWAP(place[moved], place[other]))
            place[moved], place[other] = place[other], place[moved]
        elif way == 1:
            terminate(place[moved], copy(place[moved]))
            place[moved], relays[1] = relays[1], place[moved]
        placed = operation.transform_qubits(place)
        gate, (first, *others) = placed.without_classical_controls().gate, placed.qubits
        if isinstance(gate, cirq.ZZPowGate) and placed.gate is not None:
            operations.extend(
                [cirq.CNOT(others[0], copy(first)), cirq.Z(relays[1]) ** gate.exponent]
            )
            terminate(relays[1], first, *others)
        elif isinstance(gate, cirq.CZPowGate | cirq.CXPowGate) and chooser.random() < 0.5:
            operations.append(placed.with_qubits(copy(first), *others))
            terminate(relays[1], first)
        elif isinstance(gate, cirq.PauliMeasurementGate) and gate.observable()[0] == cirq.Z:
            operations.append(cirq.CNOT(others[0], copy(first)))
            operations.append(cirq.measure(relays[1], key=gate.key))
            operations.append(cirq.X(relays[1]).with_classical_controls(gate.key))
        else:
            operations.append(placed)
    return cirq.Circuit(operations), initial, place


def resynthesised(circuit):
    """With each run on a pair of qubits made again from its matrix, and one-qubit gates merged."""

    def again(operation, _):
        if len(operation.qubits) == 1:
            return operation.untagged.circuit.all_operations()
        return cirq.two_qubit_matrix_to_cz_operations(
            *operation.qubits, cirq.unitary(operation), False
        )

    merged = cirq.merge_k_qubit_unitaries(circuit, k=2, rewriter=lambda op: list(again(op, 0)))
    return cirq.merge_single_qubit_gates_to_phxz(merged)


def mutant(routed, final, seed):
    """A dropped operation, a changed angle or key, two operations exchanged, or a wrong mapping."""
    chooser, operations, final = random.Random(seed), list(routed.all_operations()), dict(final)
    kind = chooser.choice(["drop", "angle", "key", "exchange", "mapping"])
    suits = {
        "angle": lambda op: isinstance(op.gate, cirq.EigenGate),
        "key": lambda op: op.classical_controls,
    }.get(kind, lambda op: True)
    index = chooser.choice([n for n, op in enumerate(operations) if suits(op)] or [0])
    operation = operations[index]
    if kind == "drop" or not suits(operation):
        del operations[index]
    elif kind == "angle":
        operations[index] = operation ** chooser.choice([-1, 0.5, 1.01])
    elif kind == "key":
        keys = sorted(cirq.measurement_key_names(cirq.Circuit(operations[:index])))
        bare = operation.without_classical_controls()
        operations[index] = bare.with_classical_controls(chooser.choice(keys))
    elif kind == "exchange":
        later = enumerate(operations[index + 1 :], index + 1)
        other = next((n for n, op in later if set(op.qubits) & set(operation.qubits)), index)
        operations[index], operations[other] = operations[other], operation
    else:
        qubit, site = chooser.choice(list(final)), chooser.choice(sorted(routed.all_qubits()))
        final = {q: final[qubit] if s == site else s for q, s in final.items()} | {qubit: site}
    return cirq.Circuit.from_moments(*operations), final
