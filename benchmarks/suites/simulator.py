"""ParitySimulator beside Cirq's stabiliser sampler and Stim, where it wins and where it loses."""

import random
from argparse import Namespace
from collections.abc import Sequence

import cirq
import stim

import qlnc_cirq as qlnc
from suites.common import seconds, table

_REPEATS = 3
_Layers = Sequence[tuple[str, Sequence[int]]]


def chains(side: int) -> _Layers:
    """Entanglement swapping along every row of a grid, and then a reading of the ends."""
    rows = [range(start, start + side) for start in range(0, side * side, side)]
    return [
        ("H", [q for row in rows for q in row[::2]]),
        ("CX", [q for row in rows for q in row]),
        ("CX", [q for row in rows for c in row[2::2] for q in (c, c - 1)]),
        ("H", [q for row in rows for q in row[2::2]]),
        ("M", [q for row in rows for q in row[1:-1]]),
        ("M", [q for row in rows for q in (row[0], row[-1])]),
    ]


def scrambled(count: int, indeterminates: int, depth: int) -> _Layers:
    """Layers of CNOTs between random qubits, after some start in +."""
    chooser = random.Random(0)
    gates = [("CX", chooser.sample(range(count), count)) for _ in range(depth)]
    return [("H", range(indeterminates)), *gates, ("M", range(count))]


def as_cirq(layers: _Layers) -> cirq.Circuit:
    moments = []
    for name, targets in layers:
        qubits = [cirq.LineQubit(target) for target in targets]
        gate = {"H": cirq.H, "M": cirq.measure}.get(name)
        operations = map(gate, qubits) if gate else map(cirq.CNOT, qubits[::2], qubits[1::2])
        moments.append(cirq.Moment(operations))
    return cirq.Circuit.from_moments(*moments)


def row(label: str, layers: _Layers, *, with_cirq: bool = False, shots: int = 1) -> list[object]:
    circuit = as_cirq(layers)
    native = stim.Circuit("\n".join(f"{name} {' '.join(map(str, qs))}" for name, qs in layers))
    ours = seconds(lambda: qlnc.ParitySimulator(seed=0).run(circuit, repetitions=shots), _REPEATS)
    if shots == 1:
        stims = seconds(lambda: stim.TableauSimulator().do_circuit(native), _REPEATS)
    else:
        stims = seconds(lambda: native.compile_sampler().sample(shots), _REPEATS)
    cirqs = seconds(lambda: cirq.StabilizerSampler().run(circuit)) if with_cirq else None
    figures = [f"{ours:.3f}", f"{stims / ours:.2g}", cirqs and f"{cirqs / ours:.0f}"]
    print(label, figures, flush=True)
    return [label, f"{native.num_qubits:,}", *figures]


def run(options: Namespace) -> dict[str, str]:
    headings = ["Circuit", "Qubits", "Our seconds", "Stim's time over ours", "Cirq's over ours"]
    rows = [
        row("Swapping chains", chains(32), with_cirq=True),
        row("Swapping chains", chains(100)),
        row("Swapping chains", chains(200)),
        row("Swapping chains, 10,000 shots", chains(32), shots=10_000),
        row("Dense: 20 random layers, half in +", scrambled(512, 256, 20)),
        *(row("20 random layers, 4 in +", scrambled(count, 4, 20)) for count in (512, 2048, 8192)),
    ]
    return {"simulator": table(headings, rows)}
