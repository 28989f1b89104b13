"""A circuit's time, error and infidelity on a Qiskit backend, by Qiskit and Aer alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, thermal_relaxation_error
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors


def schedule(circuit: Any, target: Any) -> Iterator[tuple[Any, tuple[int, ...], float, float]]:
    """Each step, its qubits, and its start and end in seconds, as early as possible.

    A conditioned block takes as long as one X gate.
    """
    free: dict[Any, float] = defaultdict(float)
    for step in circuit.data:
        site = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        name = "x" if step.name == "if_else" else step.name
        start = max(free[wire] for wire in (*step.qubits, *step.clbits))
        end = start + (0 if name == "barrier" else target[name][site].duration)
        free.update(dict.fromkeys(step.qubits, end))
        free.update(dict.fromkeys(step.clbits if name == "measure" else (), end))
        yield step, site, start, end


def error_sum(circuit: Any, target: Any, group: Sequence[int]) -> float:
    """The Pauli errors of gates, readouts and idling, which starts at a qubit's first coupling."""
    timed = list(schedule(circuit, target))
    total, since = 0.0, dict[int, float]()

    def idle(qubit: int, until: float) -> float:
        stated = target.qubit_properties[qubit]
        rate = 1 / (4 * stated.t1) + 1 / (2 * min(stated.t2, 2 * stated.t1))
        return rate * (until - since.get(qubit, until))

    for step, site, start, end in timed:
        error = target["x" if step.name == "if_else" else step.name][site].error
        total += error * (1 if step.name == "measure" else 1 + 1 / 2 ** len(site))
        total += sum(idle(qubit, start) for qubit in site)
        since |= {qubit: end for qubit in site if qubit in since or len(site) == 2}
    return total + sum(idle(qubit, max(end for *_, end in timed)) for qubit in group)


def sampled_infidelity(
    circuit: Any, target: Any, group: Sequence[int], shots: int, seed: int = 0
) -> float:
    """Of the GHZ state on `group`, under Aer's gate and readout errors, and decay while idle."""
    timed = list(schedule(circuit, target))
    used = sorted({qubit for _, site, _, _ in timed for qubit in site})
    small = QuantumCircuit(len(used))
    for register in circuit.cregs:
        small.add_register(register)
    since: dict[int, float] = {}

    def idle(qubit: int, until: float) -> None:
        stated = target.qubit_properties[qubit]
        if (wait := until - since.get(qubit, until)) > 0:
            decay = thermal_relaxation_error(stated.t1, min(stated.t2, 2 * stated.t1), wait)
            small.append(decay, [used.index(qubit)])

    for step, site, start, end in timed:
        for qubit in site:
            idle(qubit, start)
            since[qubit] = end
        small.append(step.operation, [used.index(qubit) for qubit in site], step.clbits)
    for qubit in group:
        idle(qubit, max(since.values()))
    small.save_density_matrix([used.index(qubit) for qubit in group])
    simulator = AerSimulator(method="statevector", noise_model=_noise(target, used))
    state = simulator.run(small, shots=shots, seed_simulator=seed).result().data()["density_matrix"]
    return float(1 - state.data[[0, 0, -1, -1], [0, -1, 0, -1]].sum().real / 2)


def _noise(target: Any, used: list[int]) -> Any:
    """As `NoiseModel.from_backend` builds it, for these qubits alone."""
    part = Target(qubit_properties=[target.qubit_properties[qubit] for qubit in used])
    for name in {"sx", "x", "cz", "ecr", "measure"} & set(target.operation_names):
        sites = {
            tuple(map(used.index, site)): stated
            for site, stated in target[name].items()
            if set(site) <= set(used)
        }
        part.add_instruction(target.operation_from_name(name), sites)
    model = NoiseModel()
    for name, site, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, site)
    for site, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, site)
    return model
