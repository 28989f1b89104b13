"""Moves a finished route, as one piece, onto the chip's best qubits and couplers.

The search moves one qubit at a time, so it cannot carry a good pattern to a better region.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import cirq
import numpy as np

from qlnc_cirq._hardware.estimates.timing import end_of, timeline
from qlnc_cirq._hardware.native.recipes import entanglers_per_cnot
from qlnc_cirq._hardware.native.steps import Kind
from qlnc_cirq._pictures.blocks import CodedBlock
from qlnc_cirq._routing.embedding import embeddings
from qlnc_cirq._routing.finishing import QubitMap, Route
from qlnc_cirq._routing.ground import Area, area_for
from qlnc_cirq._routing.job import Job, Settings
from qlnc_cirq._routing.passes.placing import EXPOSURE, link_error, site_error
from qlnc_cirq._routing.traits import needs_no_coupler
from qlnc_cirq._search.network import Edge

_MOST_OF_THE_CHIP = 0.5  # a larger route seldom fits anywhere else


def relocated(job: Job, area: Area, route: Route) -> Route:
    """The same gates at the same times, where they meet the least error."""
    settings = job.settings
    is_calibrated = any(isinstance(rate, Mapping) for rate in vars(settings.model).values())
    if job.fixed is not None or not is_calibrated:
        return route
    used = sorted({*route.circuit.all_qubits(), *route.initial.values(), *route.moved})
    is_large = len(used) > _MOST_OF_THE_CHIP * len(settings.usable)
    if is_large or not job.clock.allows(2 * job.clock.reserve):
        return route
    if settings.objective != "fidelity":  # the search's area does not charge errors in full
        area = area_for(replace(job, settings=replace(settings, objective="fidelity")))
    on_chip = [settings.device.qubits[number] for number in area.numbers]
    site_of = {qubit: site for site, qubit in enumerate(on_chip)}
    if not site_of.keys() >= set(used):
        return route
    links, exposure = _usage(route.circuit, used, settings, area.model["end_idling"])
    sites, arcs = (table.view(np.recarray) for table in area.ground[:2])
    arc_of = {(a, b): arc for arc, (a, b) in enumerate(area.network.arcs.tolist())}

    def error(places: list[int]) -> float:
        on_links = (link_error(arcs[arc_of[places[a], places[b]]], links[a, b]) for a, b in links)
        return float(np.sum(site_error(exposure, sites[places]))) + sum(on_links)

    here = [site_of[qubit] for qubit in used]
    best = min([here, *embeddings(links, exposure, area, settings.seed)], key=error)
    if best is here:
        return route
    return _moved(route, {qubit: on_chip[site] for qubit, site in zip(used, best, strict=True)})


def _usage(
    circuit: cirq.Circuit, used: Sequence[cirq.Qid], settings: Settings, end_idling: float
) -> tuple[dict[Edge, float], np.ndarray]:
    """The CNOTs on each coupler and each qubit's exposure, as a pass would count them."""
    chip, node_of = settings.device.google_chip, {qubit: node for node, qubit in enumerate(used)}
    timed = timeline(circuit, replace(settings.model, timing="qubits"), chip)
    has_edge = settings.device.graph.has_edge
    share, links = 1 / entanglers_per_cnot(chip), Counter[Edge]()
    for operation in circuit.all_operations():  # a gate keeps its coupler even if it does nothing
        if not needs_no_coupler(operation.gate, len(operation.qubits)):
            pairs = combinations(sorted(operation.qubits), 2)  # more than one only for a loop
            links.update({(node_of[a], node_of[b]): 0 for a, b in pairs if has_edge(a, b)})
    readouts, idling, turns = ([0.0] * len(used) for _ in range(3))
    idle_since, read_at = dict[int, float](), dict[int, float]()
    for step, starts, length in timed:
        nodes, kind = [node_of[qubit] for qubit in step.qubits], step.kind
        if kind is Kind.ENTANGLER and (pair := (min(nodes), max(nodes))) in links:
            links[pair] += 1
        for node, start in zip(nodes, starts, strict=True):
            since = idle_since.pop(node, None)
            idling[node] += 0.0 if since is None else start - since
            turns[node] += share * (kind is Kind.TURN or kind is Kind.HELD_TURN)
            readouts[node] += kind is Kind.MEASUREMENT
            if since is not None or kind is Kind.ENTANGLER:
                (read_at if kind is Kind.MEASUREMENT else idle_since)[node] = start + length
    end = end_of(timed)
    for node, since in read_at.items():
        idling[node] += end_idling * (end - since)
    exposure = np.rec.fromarrays([readouts, idling, turns], dtype=EXPOSURE)
    return {pair: share * count for pair, count in links.items()}, exposure


def _moved(route: Route, to: QubitMap) -> Route:
    blocks = [
        CodedBlock(
            block.purpose,
            tuple(to[qubit] for qubit in block.data),
            tuple(to[qubit] for qubit in block.sums),
            tuple((to[a], to[b], layer) for a, b, layer in block.arrows),
            tuple((to[relay], basis) for relay, basis in block.bases),
        )
        for block in route.blocks
    ]
    return route._replace(
        circuit=route.circuit.transform_qubits(to.__getitem__),
        initial={qubit: to[site] for qubit, site in route.initial.items()},
        final={qubit: to[site] for qubit, site in route.final.items()},
        moved={to[old]: to[new] for old, new in route.moved.items()},
        blocks=tuple(blocks),
    )
