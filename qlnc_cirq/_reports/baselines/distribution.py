"""SWAP routers as baselines, charged one way only.

A router does not put qubits back. So each routes the CNOTs that would undo the states, from the
identity placement, and the result runs backwards. That delivers the states where they were asked
for. A GHZ group is a spanning tree of least distance, and a SWAP is three CNOTs.
"""

import importlib
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import cirq
import networkx as nx

from qlnc_cirq._distribution.problem import Problem
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.program import Add, Plus, Program, Step, rescale_terminals, swap
from qlnc_cirq._reports.baselines.limits import (
    cqc_setup_seconds,
    sabre_setup_seconds,
    timed_route_cqc,
)
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.schedule import schedule

SABRE_SEEDS = 8


class _Routed(NamedTuple):
    first: int
    second: int
    is_swap: bool


_SwapRouter = Callable[[nx.Graph, Sequence[Edge]], list[_Routed]]


def import_qiskit() -> None:
    """Loads Qiskit before SABRE is timed, or says how to get it."""
    try:
        importlib.import_module("qiskit.transpiler.passes")
    except ImportError:
        raise QLNCError("Skipped: SABRE needs Qiskit. Install the extra, '.[qiskit]'.") from None
    if multiprocessing.parent_process() is not None:
        # A forked worker inherits Qiskit's pool of Rust threads without the threads, and would
        # wait on it for ever. Qiskit's own workers set this to keep to one thread.
        os.environ.update(QISKIT_IN_PARALLEL="TRUE", QISKIT_FORCE_THREADS="FALSE")


def route_cqc(problem: Problem, clock: Clock) -> Program:
    def router(graph: nx.Graph, gates: Sequence[Edge]) -> list[_Routed]:
        if cqc_setup_seconds(len(graph)) > clock.seconds:
            raise OutOfTime
        qubit = {n: problem.device.qubits[n].with_dimension(2) for n in graph}
        number = {q: n for n, q in qubit.items()}
        routed = timed_route_cqc(nx.relabel_nodes(graph, qubit), clock)(
            cirq.Circuit(cirq.CNOT(qubit[a], qubit[b]) for a, b in gates),
            initial_mapper=cirq.HardCodedInitialMapper({q: q for q in number}),
        )
        return [
            _Routed(number[op.qubits[0]], number[op.qubits[1]], op.gate == cirq.SWAP)
            for op in routed.all_operations()
        ]

    return _backwards(problem, router)


def sabre(problem: Problem, seed: int, clock: Clock) -> Program:
    """The shallowest of eight seeds."""
    from qiskit import QuantumCircuit
    from qiskit.transpiler import CouplingMap, PassManager
    from qiskit.transpiler.passes import SabreSwap

    def with_seed(attempt: int) -> Program:
        def router(graph: nx.Graph, gates: Sequence[Edge]) -> list[_Routed]:
            if sabre_setup_seconds(len(graph)) > clock.seconds:
                raise OutOfTime
            clock.check()
            nodes = sorted(graph)
            wire = {node: index for index, node in enumerate(nodes)}
            circuit = QuantumCircuit(len(nodes))
            for a, b in gates:
                circuit.cx(wire[a], wire[b])
            couplers = CouplingMap([(wire[a], wire[b]) for a, b in graph.to_directed().edges])
            swapper = SabreSwap(
                couplers, "decay", seed=seed * SABRE_SEEDS + attempt, trials=SABRE_SEEDS
            )
            routed = PassManager(swapper).run(circuit)
            ends = [[nodes[routed.find_bit(q).index] for q in gate.qubits] for gate in routed.data]
            return [
                _Routed(a, b, g.name == "swap") for (a, b), g in zip(ends, routed.data, strict=True)
            ]

        return _backwards(problem, router)

    programs = map(with_seed, range(SABRE_SEEDS))
    return min(programs, key=lambda program: schedule(program, problem.task).rank)


def _parts(problem: Problem) -> Iterator[tuple[nx.Graph, list[Edge]]]:
    """Each connected part of the chip with its gates, since the routers need a connected graph."""
    network, gates = problem.network, dict[int, list[Edge]]()
    for stream in problem.task.streams:
        tree = network.spanning_tree(stream.qubits)
        gates.setdefault(network.components[stream.qubits[0]], []).extend(reversed(tree))
    for part, undoing in gates.items():
        yield (
            nx.Graph([edge for edge in network.edges if network.components[edge[0]] == part]),
            undoing,
        )


def _backwards(problem: Problem, router: _SwapRouter) -> Program:
    routed = [gate for graph, gates in _parts(problem) for gate in router(graph, gates)]
    roots = set(problem.task.controls)
    for a, b, is_swap in routed:
        if is_swap and (a in roots) != (b in roots):
            roots ^= {a, b}
    steps: list[Step] = [Plus(root) for root in sorted(roots)]
    for a, b, is_swap in reversed(routed):
        steps += swap(a, b) if is_swap else [Add(a, b)]
    return rescale_terminals(steps, problem.task)
