"""Ten families of circuits that researchers route. A seed changes their sizes and structure."""

import random
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise, product

import cirq
import networkx as nx

from qlnc_cirq._files.circuits import parse_circuit

_Lines = list[str]  # of OpenQASM 2


def workloads(seed: int = 0) -> dict[str, cirq.Circuit]:
    return {make.__name__: make(random.Random(f"{make.__name__} {seed}")) for make in _FAMILIES}


def _program(size: int, lines: _Lines, measured: Sequence[int] | None = None) -> cirq.Circuit:
    measured = range(size) if measured is None else measured
    head = ["OPENQASM 2.0;", f"qreg q[{size}];", f"creg c[{len(measured)}];"]
    reads = [f"measure q[{qubit}] -> c[{bit}];" for bit, qubit in enumerate(measured)]
    return parse_circuit("\n".join(head + lines + reads))


def _cx(pairs: Iterable[Sequence[int]]) -> _Lines:
    return [f"cx q[{a}], q[{b}];" for a, b in pairs]


def _each(gate: str, qubits: Iterable[int]) -> _Lines:
    return [f"{gate} q[{qubit}];" for qubit in qubits]


def _turns(rng: random.Random, size: int) -> _Lines:
    angles = [", ".join(f"{rng.uniform(0.2, 3):.4f}" for _ in range(3)) for _ in range(size)]
    return [f"u3({three}) q[{qubit}];" for qubit, three in enumerate(angles)]


def _rotation(rng: random.Random, gather: _Lines, qubit: int) -> _Lines:
    return [*gather, f"rz({rng.uniform(0.2, 1):.4f}) q[{qubit}];", *reversed(gather)]


def _cubic_graph(rng: random.Random, size: int) -> list[tuple[int, int]]:
    return list(nx.random_regular_graph(3, size, seed=rng.randrange(999)).edges)


def ghz_chain(rng: random.Random) -> cirq.Circuit:
    size = rng.randint(30, 40)
    return _program(size, _each("h", [0]) + _cx(pairwise(range(size))))


def ladder_ansatz(rng: random.Random) -> cirq.Circuit:
    size = rng.randint(20, 26)
    ladder = _cx(pairwise(range(size)))
    return _program(
        size, _turns(rng, size) + ladder + _turns(rng, size) + ladder + _turns(rng, size)
    )


def fan_out(rng: random.Random) -> cirq.Circuit:
    size = rng.randint(14, 18)
    fan = _cx((0, qubit) for qubit in range(1, size))
    return _program(size, _turns(rng, size) + fan + _turns(rng, size))


def graph_state(rng: random.Random) -> cirq.Circuit:
    size = rng.choice([16, 18, 20])
    edges = [f"cz q[{a}], q[{b}];" for a, b in _cubic_graph(rng, size)]
    return _program(size, _each("h", range(size)) + edges + _turns(rng, size))


def qaoa(rng: random.Random) -> cirq.Circuit:
    size = rng.choice([14, 16, 18])
    lines = _each("h", range(size))
    for edge in _cubic_graph(rng, size):
        lines += _cx([edge]) + _each("rz(0.7)", edge[1:]) + _cx([edge])
    return _program(size, lines + _each("rx(0.9)", range(size)))


def pauli_rotations(rng: random.Random) -> cirq.Circuit:
    """Six hopping terms X Z…Z X of the Jordan-Wigner map, each written with CNOT ladders."""
    size = rng.randint(14, 16)
    lines = _turns(rng, size)
    for _ in range(6):
        first = rng.randrange(size - 7)
        last = rng.randrange(first + 7, size)
        ends = _each("h", [first, last])
        lines += ends + _rotation(rng, _cx(pairwise(range(first, last + 1))), last) + ends
    return _program(size, lines)


def parity_phases(rng: random.Random) -> cirq.Circuit:
    """Three-body Z rotations between two layers of Hadamards: an IQP circuit."""
    size = rng.randint(9, 11)
    lines = _each("h", range(size))
    for a, b, c in rng.sample(list(combinations(range(size), 3)), size):
        lines += _rotation(rng, _cx([(a, c), (b, c)]), c)
    return _program(size, lines + _each("h", range(size)))


def cnot_block(rng: random.Random) -> cirq.Circuit:
    return dense_map(rng, rng.randint(6, 7))


def dense_map(rng: random.Random, size: int) -> cirq.Circuit:
    """size² random CNOTs, between turns that keep a router from using the input state."""
    before, block = _turns(rng, size), _cx(rng.sample(range(size), 2) for _ in range(size**2))
    return _program(size, before + block + _turns(rng, size))


def _syndrome_round(
    rng: random.Random, size: int, z_checks: list[list[int]], x_checks: list[list[int]]
) -> cirq.Circuit:
    shuffled, lines = rng.sample(range(size), size), _turns(rng, size)
    for ancilla, check in enumerate(z_checks, size):
        lines += _cx((shuffled[qubit], ancilla) for qubit in check)
    for ancilla, check in enumerate(x_checks, size + len(z_checks)):
        turn = _each("h", [ancilla])
        lines += turn + _cx((ancilla, shuffled[qubit]) for qubit in check) + turn
    total = size + len(z_checks) + len(x_checks)
    return _program(total, lines, range(size, total))


def steane_round(rng: random.Random) -> cirq.Circuit:
    checks = [[qubit for qubit in range(7) if (qubit + 1) >> bit & 1] for bit in range(3)]
    return _syndrome_round(rng, 7, checks, checks)


def toric_round(rng: random.Random) -> cirq.Circuit:
    def edge(row: int, column: int, way: int) -> int:
        return 2 * (row % 3 * 3 + column % 3) + way

    cells = list(product(range(3), repeat=2))
    faces = [[edge(r, c, 0), edge(r, c, 1), edge(r + 1, c, 0), edge(r, c + 1, 1)] for r, c in cells]
    stars = [[edge(r, c, 0), edge(r, c, 1), edge(r, c - 1, 0), edge(r - 1, c, 1)] for r, c in cells]
    return _syndrome_round(rng, 18, faces, stars)


_FAMILIES = (
    *(ghz_chain, ladder_ansatz, fan_out, graph_state, qaoa),
    *(pauli_rotations, parity_phases, cnot_block, steane_round, toric_round),
)
