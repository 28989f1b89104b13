"""GHZ states on many qubits, and codes for dense linear maps."""

import dataclasses
import random
import time
from argparse import Namespace
from statistics import median

import cirq
import networkx as nx
from cirq.contrib.ghz.ghz_2d import generate_2d_ghz_circuit

import qlnc_cirq as qlnc
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.parities.codes import ParityTask, find_parity_code
from suites.common import table

_CHIPS = ("willow_pink", "grid:1x31", "grid:3x31", "grid:16x16", "grid:31x31", "grid:32x32")
_GROUP_SIZES = (20, 50, 105)
_MAPS = (("willow_pink", (4, 5, 6, 7)), ("grid:32x32", (9, 12, 16)))
_MAPS_OF_A_SIZE = 10
_SHOTS = 200_000  # for a standard error of about 0.001


def whole_chip(name: str) -> list[object]:
    device = qlnc.load_device(name)
    fused, plain = (qlnc.distribute(device, [device.qubits], max_rounds=n) for n in (None, 0))
    figures = [fused.cost.moments, fused.cost.cnots, f"{fused.compile_time:.1f}"]
    return [name, len(device.qubits), *figures, plain.cost.moments]


def greedy_tree(graph: nx.Graph, root: cirq.Qid) -> cirq.Circuit:
    """Each layer is a largest matching from the qubits that hold the state to the others."""
    holders, circuit = [root], cirq.Circuit(cirq.H(root))
    while len(holders) < len(graph):
        frontier = nx.Graph((a, b) for a in holders for b in graph[a] if b not in holders)
        pairs = sorted(nx.max_weight_matching(frontier, maxcardinality=True))
        layer = [(a, b) if a in holders else (b, a) for a, b in pairs]
        circuit.append(cirq.Moment(cirq.CNOT(*pair) for pair in layer))
        holders += [receiver for _, receiver in layer]
    return circuit


def fidelities(size: int) -> list[object]:
    device = qlnc.load_device("willow_pink")
    centre = min(nx.center(device.graph))
    theirs = generate_2d_ghz_circuit(centre, device.graph, size)
    cnots = [cirq.CNOT(*op.qubits) for op in theirs.all_operations() if op.gate == cirq.CZ]
    group = sorted(theirs.all_qubits())
    ours = qlnc.distribute(device, [group], objective="fidelity")
    rivals = [
        greedy_tree(device.graph.subgraph(group), centre),
        cirq.Circuit(cirq.H(centre), cnots),
    ]
    results = [ours, *(dataclasses.replace(ours, circuit=cirq.align_right(c)) for c in rivals)]
    return [size, *(f"{result.estimate(shots=_SHOTS).mean_fidelity:.3f}" for result in results)]


def dense_maps(name: str, size: int) -> list[object]:
    network = Network.from_graph(qlnc.load_device(name).graph)
    codes, seconds = [], []
    for seed in range(_MAPS_OF_A_SIZE):
        chooser, rows = random.Random(seed), [1 << i for i in range(size)]
        for _ in range(20 * size**2):
            control, target = chooser.sample(range(size), 2)
            rows[target] ^= rows[control]
        task, start = ParityTask(tuple(rows), (None,) * size, (None,) * size), time.process_time()
        if code := find_parity_code(network, range(network.size), task, seed=seed, clock=Clock(60)):
            codes.append(code)
        seconds.append(time.process_time() - start)
    layers = "–".join(map(str, sorted({len(code.layers) for code in codes})))
    cnots = f"{median(sum(map(len, code.layers)) for code in codes):.0f}" if codes else None
    return [name, size, f"{len(codes)} of {len(seconds)}", layers, cnots, f"{median(seconds):.2f}"]


def run(options: Namespace) -> dict[str, str]:
    return {
        "whole-chip ghz": table(
            ["Device", "Qubits", "Moments", "CNOTs", "Seconds", "Moments with no measurement"],
            map(whole_chip, _CHIPS),
        ),
        "large ghz fidelity": table(
            ["Qubits", "Ours", "Greedy tree", "`cirq.contrib.ghz`"], map(fidelities, _GROUP_SIZES)
        ),
        "parity codes": table(
            ["Device", "Qubits mapped", "Found", "CNOT layers", "Median CNOTs", "Median CPU s"],
            [dense_maps(name, size) for name, sizes in _MAPS for size in sizes],
        ),
    }
