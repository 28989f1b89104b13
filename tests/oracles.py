"""Checks that share no code with the package: Stim's flows and Cirq's simulators."""

import random

import cirq
import networkx as nx
import numpy as np
import stim
import stimcirq

import qlnc_cirq as qlnc

WILLOW_PAIRS = [[(7, 2), (3, 5)], [(5, 2), (5, 9)], [(9, 5), (2, 5)], [(7, 9), (8, 3)]]
BUTTERFLY_PAIRS = [[1, 6], [3, 4]]
QASM = """// café
OPENQASM 2.0;
include "qelib1.inc";
gate pair(t) a, b { h a; barrier a, b; rz(t/2^2) b; cx a, b; }
qreg q[2]; qreg r[2];
creg c[2];
pair(pi) q[0], r[1];
barrier q,
  r;
measure q[0] -> c[0];
if (c == 1) x r;
if (c == 2) z q[1];
"""


def as_stim(circuit, qubits):
    index = {qubit: number for number, qubit in enumerate(qubits)}
    return stimcirq.cirq_circuit_to_stim_circuit(circuit, qubit_to_index_dict=index)


def stim_agrees(circuit, groups):
    """Whether, from all zeros, every group's stabilisers hold for all outcomes."""
    qubits = sorted(circuit.all_qubits().union(*groups))
    whole = stim.Circuit(f"R {' '.join(map(str, range(len(qubits))))}") + as_stim(circuit, qubits)
    flows = []
    for group in groups:
        first, *others = map(qubits.index, group)
        flows.append("*".join(f"X{number}" for number in (first, *others)))
        flows += [f"Z{first}*Z{other}" for other in others]
    return whole.has_all_flows([stim.Flow(f"1 -> {flow}") for flow in flows])


def state_fidelity(circuit, groups, seed=0):
    """The overlap of one run of `cirq.Simulator` with the GHZ states, in any dimension."""
    members = [qubit for group in groups for qubit in group]
    order = members + sorted(circuit.all_qubits() - set(members))
    state = cirq.Simulator(seed=seed).simulate(circuit, qubit_order=order).final_state_vector
    size, wanted = members[0].dimension, np.ones(1)
    for group in groups:
        ghz = np.zeros((size,) * len(group))
        np.fill_diagonal(ghz, size**-0.5)
        wanted = np.kron(wanted, ghz.ravel())
    return np.linalg.norm(wanted @ state.reshape(len(wanted), -1)) ** 2


def assert_on_couplers(circuit, device):
    graph = qlnc.load_device(device).graph
    assert circuit.all_qubits() <= set(graph)
    for operation in circuit.all_operations():
        if len(operation.qubits) == 2 and not isinstance(operation.gate, cirq.MeasurementGate):
            assert graph.has_edge(*operation.qubits), operation


def assert_right(result):
    assert_on_couplers(result.circuit, result.device)
    if result.device.dimension == 2:
        assert stim_agrees(result.circuit, result.groups)
    else:
        assert state_fidelity(result.circuit, result.groups) > 0.999


def without(circuit, unwanted):
    moments = ([op for op in moment if op is not unwanted] for moment in circuit)
    return cirq.Circuit.from_moments(*map(cirq.Moment, moments))


def random_graph(kind, size, seed):
    if kind == "line":
        return nx.path_graph(size)
    if kind == "star":
        return nx.star_graph(size - 1)
    if kind == "tree":
        return nx.random_labeled_tree(size, seed=seed)
    if kind == "grid":
        return nx.grid_2d_graph(3, max(2, size // 3))
    return nx.connected_watts_strogatz_graph(size, 4, 0.3, seed=seed)  # has triangles


def random_partition(nodes, seed, *, full):
    chooser = random.Random(seed)
    nodes = chooser.sample(list(nodes), len(nodes) if full else max(2, len(nodes) // 2))
    groups = []
    while nodes:
        size = chooser.choice([2, 2, 3, 4])
        size = len(nodes) if len(nodes) - size < 2 else size
        groups.append(nodes[:size])
        nodes = nodes[size:]
    return groups
