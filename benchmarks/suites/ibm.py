"""Where measurement beats Qiskit's level 3 on a Heron chip, and our estimate beside Aer's."""

import math
import random
import statistics
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

import networkx as nx
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime import fake_provider

import qlnc_cirq as qlnc
from suites.aer import error_sum, sampled_infidelity, schedule
from suites.common import table

_DISTANCES = (4, 8, 12, 16, 20, 24, 28)  # Heron's farthest qubits are 32 couplers apart
_FAN_OUTS = (2, 4, 8, 16, 32)
_LARGEST_UNITARY_GROUP = 17  # above this, that search would take most of the suite's time
_TASKS = 3  # for each row, which gives their median
_HEADINGS = [
    f"{who}, {what}" for what in ("µs", "error") for who in ("Measured", "Qiskit", "Unitary")
]
_AER_DISTANCE = 6  # few enough qubits for a state vector in each shot
_AER_SHOTS = 5000


def run(options: Namespace) -> dict[str, str]:
    backend = fake_provider.FakeBoston()
    device, rng = qlnc.load_device(backend), random.Random(0)
    distances = dict(nx.all_pairs_shortest_path_length(device.graph))
    connected = sorted(max(nx.connected_components(device.graph), key=len))

    def pairs(distance: int) -> list[Any]:
        apart = [(a, b) for a in connected for b in connected if distances[a][b] == distance]
        return rng.sample(apart, _TASKS)

    by_distance = {distance: pairs(distance) for distance in _DISTANCES}
    by_fan_out = {n: [rng.sample(connected, n + 1) for _ in range(_TASKS)] for n in _FAN_OUTS}
    return {
        "ibm-distance": _crossover("Distance", by_distance, device, backend.target),
        "ibm-fan-out": _crossover("Fan-out", by_fan_out, device, backend.target),
        "ibm-aer": table(["Chip", "Circuit", "Estimated", "Aer", "Ratio"], _beside_aer()),
    }


def _crossover(what: str, tasks: dict[int, list[Any]], device: qlnc.Device, target: Any) -> str:
    medians = {}
    for size, groups in tasks.items():
        columns = zip(*(_figures(group, device, target) for group in groups), strict=True)
        medians[size] = [statistics.median(column) for column in columns]

    def verdict(ours: int) -> str:
        losses = [size for size, row in medians.items() if row[ours] >= row[ours + 1]]
        wins = [size for size in medians if size > max(losses, default=0)]
        if wins:
            return f"from a {what.lower()} of {wins[0]}"
        odd = [str(size) for size in medians if size not in losses]
        return f"only at a {what.lower()} of {' and '.join(odd)}" if odd else "never"

    rows = [
        [size, *(None if math.isnan(x) else f"{x:.2f}" for x in row)]
        for size, row in medians.items()
    ]
    summary = f"Measurement beats Qiskit in time {verdict(0)}, and in error {verdict(3)}."
    return f"{table([what, *_HEADINGS], rows)}\n\n{summary}"


def _figures(group: Sequence[Any], device: qlnc.Device, target: Any) -> list[float]:
    numbers = [qubit.x for qubit in group]
    circuits = [_measured(device, group).to_qiskit(), _level_three(numbers, device)]
    if len(group) <= _LARGEST_UNITARY_GROUP:
        circuits.append(_unitary(device, group).to_qiskit())
    missing = [math.nan] * (3 - len(circuits))
    times = [1e6 * max(end for *_, end in schedule(circuit, target)) for circuit in circuits]
    errors = [error_sum(circuit, target, numbers) for circuit in circuits]
    return [*times, *missing, *errors, *missing]


def _measured(device: qlnc.Device, group: Sequence[Any]) -> qlnc.Result:
    result = qlnc.distribute(device, [group], method="swapping")
    assert result.cost.measurement_rounds
    return result


def _unitary(device: qlnc.Device, group: Sequence[Any]) -> qlnc.Result:
    return qlnc.distribute(device, [group], method="unitary", max_rounds=0)


def _level_three(numbers: list[int], device: qlnc.Device) -> Any:
    """Qiskit fixes where qubits start, and not where they end, so it routes the reverse circuit.

    The GHZ state grows along a spanning tree of the nearest qubits, and dead couplers are hidden.
    """
    graph = nx.relabel_nodes(device.graph, lambda qubit: qubit.x)
    apart = nx.Graph()
    for index, number in enumerate(numbers):
        lengths = nx.single_source_shortest_path_length(graph, number)
        apart.add_weighted_edges_from((index, i, lengths[n]) for i, n in enumerate(numbers[:index]))
    tree = nx.minimum_spanning_tree(apart)
    root = nx.center(tree)[0]
    circuit = QuantumCircuit(len(numbers))
    circuit.h(root)
    for control, other in nx.bfs_edges(tree, root):
        circuit.cx(control, other)
    coupling = CouplingMap(list(graph.to_directed().edges))
    return transpile(
        circuit.inverse(),
        coupling_map=coupling,
        basis_gates=["cz", "rz", "sx", "x"],
        initial_layout=numbers,
        optimization_level=3,
        qubits_initially_zero=False,
        seed_transpiler=0,
    ).reverse_ops()


def _beside_aer() -> Iterable[list[str]]:
    for name in ("Torino", "Kingston", "Sherbrooke"):
        backend = getattr(fake_provider, f"Fake{name}")()
        device = qlnc.load_device(backend)
        lengths = nx.single_source_shortest_path_length(device.graph, device.qubits[0])
        pair = [device.qubits[0], min(q for q in lengths if lengths[q] == _AER_DISTANCE)]
        for kind, method in (("measured", _measured), ("unitary", _unitary)):
            result = method(device, pair)
            ours = 1 - result.estimate().mean_fidelity
            numbers = [qubit.x for qubit in pair]
            aer = sampled_infidelity(result.to_qiskit(), backend.target, numbers, _AER_SHOTS)
            yield [name, kind, f"{ours:.3f}", f"{aer:.3f}", f"{ours / aer:.2f}"]
