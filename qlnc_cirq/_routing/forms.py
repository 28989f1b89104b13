"""Ways to write one circuit. The search weighs them all, since the best depends on the chip."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple

import cirq

from qlnc_cirq._routing.decomposing import in_cnots
from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.instructions import Instruction, instructions_of
from qlnc_cirq._routing.job import Job
from qlnc_cirq._routing.passes.records import COUPLED
from qlnc_cirq._routing.rewriting.blocks import with_linear_maps, with_rotations
from qlnc_cirq._routing.rewriting.linear_map import LinearMapGate
from qlnc_cirq._routing.rewriting.reading import read
from qlnc_cirq._routing.rewriting.simplify import simplify
from qlnc_cirq._routing.traits import all_tags
from qlnc_cirq._search.parities.synthesis import MapCircuit, in_fans, synthesise_map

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
        items = instructions_of(written, number, settings.ignored_tags, parities=settings.rewrite)
        return Form(items, [number[qubit] for qubit in ends])

    def has_time() -> bool:
        """For one more form, which may take as long as all before it."""
        return clock.allows(clock.elapsed)

    if not settings.rewrite:
        forms = [form(operations)]
        if (split := _far_gates_split(job, forms[0].instructions)) is not None:
            forms.append(form(split))
        return Forms(forms, None)
    if not clock.allows():
        return Forms([form(_without_swaps(operations))], None)
    simple, wires = simplify(operations, relabel_swaps=not settings.pin_data, numeric=job.numeric)
    forms = [form(simple, wires)]
    if not has_time():
        return Forms(forms, None)
    reading, outlines = read(simple), [_outline(simple)]
    for turned in with_rotations(reading):
        if (outline := _outline(turned)) not in outlines:
            outlines.append(outline)
            forms.append(form(turned, wires))
        if not has_time():
            return Forms(forms, None)
    if (mapped := with_linear_maps(reading)) is None:
        return Forms(forms, None)
    for synthesis in _syntheses(job, area, simple, mapped):
        if has_time():
            written, moved = _without_maps(mapped, synthesis)
            forms.append(form(written, wires, moved))
    return Forms(forms, None if settings.pin_data else form(mapped, wires))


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


def _outline(operations: list[cirq.Operation]) -> list[tuple[cirq.Qid, ...]]:
    """Forms that agree in this are not worth routing apart."""
    return [operation.qubits for operation in operations if len(operation.qubits) > 1]


def _without_swaps(operations: list[cirq.Operation]) -> list[cirq.Operation]:
    """Each plain SWAP as three CNOTs, which the router's own SWAPs can absorb."""
    result = []
    for operation in operations:
        is_swap = len(operation.qubits) == 2 and not operation.tags and operation.gate == cirq.SWAP
        result += (is_swap and in_cnots(operation)) or [operation]
    return result


@cache
def _compile_synthesis() -> None:
    """Has Numba compile the beam search, or load it from disk."""
    line = {(0, 1): 1.0, (1, 2): 1.0}
    synthesise_map(
        (3, 6, 7), line, minimise_depth=True, permute_inputs=True, permute_outputs=True, seed=0
    )


def _syntheses(
    job: Job, area: Area, simple: list[cirq.Operation], mapped: list[cirq.Operation]
) -> Iterator[Callable[[Sequence[int]], MapCircuit]]:
    """Each writes a map in CNOTs: for a patch of the chip, for any placement, and in fans."""
    maps = [op.gate.rows for op in mapped if isinstance(op.gate, LinearMapGate)]
    settings, may_move = job.settings, not job.settings.pin_data
    fans = partial(in_fans, permute_outputs=may_move)
    fans_may_pay = may_move and settings.feed_forward  # since a measured tree does a fan at once
    if max(map(len, maps)) > _WIDEST_SYNTHESIS:
        as_written = len(_outline(simple)) - len(_outline(mapped)) + len(maps)
        fans_may_pay |= sum(len(fans(rows).cnots) for rows in maps) < as_written
    else:
        with job.clock.paused():
            _compile_synthesis()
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
    if fans_may_pay:
        yield fans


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


def _without_maps(
    mapped: list[cirq.Operation], synthesis: Callable[[Sequence[int]], MapCircuit]
) -> tuple[list[cirq.Operation], _Wires]:
    """The operations with each map in CNOTs, and the wire on which each moved state ends."""
    result: list[cirq.Operation] = []
    wires: dict[cirq.Qid, cirq.Qid] = {}
    for written in mapped:
        qubits = tuple([wires.get(qubit, qubit) for qubit in written.qubits])
        operation = written if qubits == written.qubits else written.with_qubits(*qubits)
        if isinstance(operation.gate, LinearMapGate):
            circuit = synthesis(operation.gate.rows)
            on_wire = dict(zip(circuit.inputs, operation.qubits, strict=True))
            result += [cirq.CNOT(on_wire[a], on_wire[b]) for a, b in circuit.cnots]
            wires |= {q: on_wire[w] for q, w in zip(written.qubits, circuit.outputs, strict=True)}
        else:
            result.append(operation)
    return result, wires
