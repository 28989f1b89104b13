"""Compiles a code that the user wrote, with no search: Theorems 4 and 5, and Corollary 6."""

import math
from collections.abc import Hashable
from contextlib import suppress

import cirq
import networkx as nx

from qlnc_cirq._devices.device import numbers_of
from qlnc_cirq._devices.loading import DeviceLike, load_device
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._distribution.problem import Problem, pose
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.network_code import NetworkCode, independence
from qlnc_cirq._formalism.program import Program
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.colouring import shallowest_program
from qlnc_cirq._search.paper import PaperDepth, constant_depth, in_order
from qlnc_cirq._search.sat import Undecided

CODE_METHODS = ("code", "paper", "in_order")


def program_for_code(
    code: NetworkCode, device: DeviceLike | None, method: str
) -> tuple[Problem, Program, PaperDepth | None]:
    """A node with an edge outside the device is measured in Z, and its outcome drives X gates.

    Those X gates are Pauli corrections like any other, so they are derived, and move to the end.
    """
    if not (verdict := code.check()):
        raise QLNCError(f"The code is wrong classically. {verdict}")
    label = {node: node if device is not None else _as_qubit(node) for node in code.nodes}
    if device is None:
        device = nx.Graph([(label[a], label[b]) for a, b in code.edges], name="the code's graph")
    loaded = load_device(device)
    if loaded.dimension not in (2, code.dimension):
        raise QLNCError(
            f"The code has dimension {code.dimension}, and {loaded.name} has {loaded.dimension}. "
            "Give them the same."
        )
    loaded = load_device(loaded, dimension=code.dimension)
    qubit, numbers = {node: loaded.qubit(label[node]) for node in code.nodes}, numbers_of(loaded)
    if len(set(qubit.values())) < len(qubit):
        raise QLNCError("Two nodes of the code name the same qubit. Write each in one way.")
    number = {node: numbers[q] for node, q in qubit.items()}
    outside = [(a, b) for a, b in code.edges if not loaded.graph.has_edge(qubit[a], qubit[b])]
    broadcasters = {sender for sender, _ in outside}
    if not (verdict := independence(code, [node for node in code.nodes if node in broadcasters])):
        raise QLNCError(verdict.reason)

    problem = pose(loaded, [[qubit[node] for node in group] for group in code.groups])
    weights = {(number[a], number[b]): code.edges[a, b] for a, b in code.edges.keys() - outside}
    weights = dict(sorted(weights.items()))
    terminals, clock = problem.task.terminals, Clock(math.inf)
    sources, read_in_z = [number[t] for t in code.transmitters], {number[b] for b in broadcasters}
    if method != "paper":
        program, depth = in_order(weights, terminals, sources, read_in_z)
        if method == "in_order":
            return problem, program, depth
        with suppress(Undecided):  # a code too deep or too wide to colour stays in order
            program = shallowest_program(
                weights, terminals, clock, sources=sources, read_in_z=read_in_z
            )
        return problem, program, None

    receivers = {node for group in code.groups for node in group[1:]}
    for sender, receiver in code.edges:
        if sender in receivers or (sender, receiver) in outside:
            raise QLNCError(
                f"Theorem 4 cannot take the edge {sender} → {receiver}: every edge must be on a "
                "coupler, and no receiver may send. Use method='code' or method='in_order'."
            )
    return problem, *constant_depth(weights, terminals, clock)


def _as_qubit(node: Hashable) -> cirq.Qid:
    try:
        return parse_qubit(node)
    except QLNCError:
        return cirq.NamedQubit(str(node))
