"""Ways to write one circuit. The search weighs them all, since the best depends on the chip."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple

import cirq

from qlnc_cirq._routing.decomposing import in_cnots, narrowed
from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.instructions import Instruction, instructions_of
from qlnc_cirq._routing.job import Job, Settings
from qlnc_cirq._routing.passes.records import COUPLED
from qlnc_cirq._routing.rewriting.blocks import with_linear_maps, with_rotations
from qlnc_cirq._routing.rewriting.linear_map import LinearMapGate
from qlnc_cirq._routing.rewriting.simplify import simplify
from qlnc_cirq._routing.rewriting.writing import phasor
from qlnc_cirq._routing.traits import all_tags
from qlnc_cirq._search.parities.synthesis import MapCircuit, synthesise_map

_FAR = 4  # couplers, below which SWAPs beat two or three teleported CNOTs
_WIDEST_SYNTHESIS = 20  # qubits; wider ones take seconds, and are usually sparse as written
_MOST_MAPS = 8  # that are synthesised with full effort; more share that effort
_Wires = Mapping[cirq.Qid, cirq.Qid]


class Form(NamedTuple):
    instructions: list[Instruction]
    wires: list[int]  # for each of the user's qubits, the one on which its state ends


class Forms(NamedTuple):
    plain: list[Form]  # for the passes
    with_maps: Form | None  # for codes


def forms_of(job: Job, area: Area) -> Forms:
    """The first is the simplest. Those that time does not allow are left out."""
    settings, clock, operations = job.settings, job.clock, job.operations
    qubits, number = job.qubits, job.numbers

    def form(written: list[cirq.Operation], *relabellings: _Wires) -> Form:
        ends = list(qubits)
        for wires in relabellings:
            ends = [wires.get(qubit, qubit) for qubit in ends]
        read = instructions_of(written, number, settings.ignored_tags, parities=settings.rewrite)
        return Form(read, [number[qubit] for qubit in ends])

    if not settings.rewrite:
        forms = [form(operations)]
        if (split := _far_gates_split(job, forms[0].instructions)) is not None:
            forms.append(form(split))
        return Forms(forms, None)
    if not clock.allows():
        return Forms([form(_lowered(operations))], None)
    simple, wires = simplify(operations, relabel_swaps=not settings.pin_data, numeric=job.numeric)
    simple = _lowered(simple)
    found = [simple]
    for widest in (None, 2):
        if clock.allows(clock.elapsed) and _is_new(turned := with_rotations(simple, widest), found):
            found.append(turned)
    forms = [form(_lowered(written, keep=index > 0), wires) for index, written in enumerate(found)]
    if not clock.allows(clock.elapsed) or (mapped := with_linear_maps(simple)) is simple:
        return Forms(forms, None)
    with clock.paused():
        _compile_synthesis()
    for synthesis in _syntheses(mapped, area, settings):
        if clock.allows(clock.elapsed):
            written, moved = _without_maps(mapped, synthesis)
            forms.append(form(_lowered(written), wires, moved))
    return Forms(forms, None if settings.pin_data else form(_lowered(mapped), wires))


def _far_gates_split(job: Job, instructions: Sequence[Instruction]) -> list[cirq.Operation] | None:
    """A general gate can be teleported only in CNOTs, so those placed far apart are split."""
    settings, sites, result, changed = job.settings, job.fixed, [], False
    if sites is None or not settings.feed_forward:
        return None
    for operation, qubits, kind, *_ in instructions:
        pieces = None
        if kind == COUPLED and set(settings.ignored_tags).isdisjoint(all_tags(operation)):
            hops = settings.network.distances(sites[qubits[0]])[sites[qubits[1]]]
            pieces = in_cnots(operation) if hops >= _FAR else None
        result += pieces or [operation]
        changed |= bool(pieces)
    return result if changed else None


def _is_new(operations: list[cirq.Operation], known: list[list[cirq.Operation]]) -> bool:
    def outline(written: list[cirq.Operation]) -> list[tuple[cirq.Qid, ...]]:
        return [operation.qubits for operation in written if len(operation.qubits) > 1]

    return all(operations is not other and outline(operations) != outline(other) for other in known)


def _lowered(operations: list[cirq.Operation], *, keep: bool = False) -> list[cirq.Operation]:
    """Plain two-qubit gates in CNOTs, which a SWAP can absorb. With `keep`, rotations stay."""
    result = []
    for operation in operations:
        gate = operation.gate
        if len(operation.qubits) != 2 or gate is cirq.CNOT or gate is cirq.CZ or operation.tags:
            result.append(operation)
        elif keep and isinstance(gate, cirq.ZZPowGate):
            product = cirq.DensePauliString("ZZ")
            rotation = phasor(product, gate.exponent)
            result.append(rotation.on(*operation.qubits))
        elif keep and isinstance(gate, cirq.PauliStringPhasorGate):
            result.append(operation)
        elif gate == cirq.SWAP:
            result += in_cnots(operation) or ()
        else:
            result += narrowed([operation], rewrite=True)
    return result


@cache
def _compile_synthesis() -> None:
    line = {(0, 1): 1.0, (1, 2): 1.0}
    synthesise_map(
        (3, 6, 7), line, minimise_depth=True, permute_inputs=True, permute_outputs=True, seed=0
    )


def _syntheses(
    mapped: list[cirq.Operation], area: Area, settings: Settings
) -> Iterator[Callable[[Sequence[int]], MapCircuit]]:
    """Each writes a map in CNOTs: for a patch of the chip, for any placement, and in fans."""
    maps = [op for op in mapped if isinstance(op.gate, LinearMapGate)]
    may_move = not settings.pin_data
    if max(len(op.qubits) for op in maps) <= _WIDEST_SYNTHESIS:
        synthesise = partial(
            synthesise_map,
            minimise_depth=settings.objective != "fidelity",
            permute_outputs=may_move,
            seed=settings.seed,
            effort=min(1.0, _MOST_MAPS / len(maps)),
        )

        def anywhere(rows: Sequence[int]) -> MapCircuit:
            couplers = dict.fromkeys(combinations(range(len(rows)), 2), 1.0)
            return synthesise(rows, couplers, permute_inputs=False)

        def on_a_patch(rows: Sequence[int]) -> MapCircuit:
            couplers = _patch(area, len(rows))
            return synthesise(rows, couplers, permute_inputs=True) if couplers else anywhere(rows)

        yield from (on_a_patch, anywhere) if may_move else (anywhere,)
    if may_move and settings.feed_forward:
        yield in_fans


def _patch(area: Area, size: int) -> dict[tuple[int, int], float]:
    """The couplers of a compact patch from the middle of the chip, renumbered."""
    neighbours, patch = area.network.neighbours, [0]
    while len(patch) < size:
        rim = {other for site in patch for other in neighbours[site]}.difference(patch)
        if not rim:
            return {}
        patch.append(max(rim, key=lambda site: (len(set(neighbours[site]) & set(patch)), -site)))
    pairs = combinations(enumerate(patch), 2)
    return {(i, j): 1.0 for (i, first), (j, second) in pairs if second in neighbours[first]}


def in_fans(rows: Sequence[int]) -> MapCircuit:
    """Splits a map into one fan-out from each qubit, by Gauss-Jordan elimination."""
    left, wire, additions = list(rows), dict[int, int](), []
    for column in range(len(rows)):
        having = [row for row, mask in enumerate(left) if mask >> column & 1]
        pivot = min((row for row in having if row not in wire), key=lambda r: left[r].bit_count())
        wire[pivot] = column
        for row in having:
            if row != pivot:
                left[row] ^= left[pivot]
                additions.append((pivot, row))
    cnots = tuple((wire[pivot], wire[row]) for pivot, row in reversed(additions))
    return MapCircuit(cnots, tuple(range(len(rows))), tuple(wire[row] for row in range(len(rows))))


def _without_maps(
    mapped: list[cirq.Operation], synthesis: Callable[[Sequence[int]], MapCircuit]
) -> tuple[list[cirq.Operation], _Wires]:
    result: list[cirq.Operation] = []
    wires: dict[cirq.Qid, cirq.Qid] = {}
    for written in mapped:
        operation = written.transform_qubits({q: wires.get(q, q) for q in written.qubits})
        if isinstance(operation.gate, LinearMapGate):
            circuit = synthesis(operation.gate.rows)
            on_wire = dict(zip(circuit.inputs, operation.qubits, strict=True))
            result += [cirq.CNOT(on_wire[a], on_wire[b]) for a, b in circuit.cnots]
            wires |= {q: on_wire[w] for q, w in zip(written.qubits, circuit.outputs, strict=True)}
        else:
            result.append(operation)
    return result, wires
