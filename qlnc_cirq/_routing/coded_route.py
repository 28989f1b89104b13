"""A route in which each block is one network code, with passes for whatever lies between."""

from collections.abc import Sequence
from dataclasses import replace

import cirq

from qlnc_cirq._routing.coding import Block, run_code
from qlnc_cirq._routing.finishing import Route, finished, started
from qlnc_cirq._routing.forms import Form
from qlnc_cirq._routing.ground import area_for
from qlnc_cirq._routing.instructions import Instruction, instructions_of
from qlnc_cirq._routing.job import Job
from qlnc_cirq._routing.passes.records import LOOP, MAP
from qlnc_cirq._routing.replay import Replay
from qlnc_cirq._routing.search import PlanSearch
from qlnc_cirq._search.parities.codes import ParityCode, find_parity_code

_EFFORT_BETWEEN_BLOCKS = 0.2  # of a whole search, since the places are fixed


def coded_route(
    job: Job, form: Form, blocks: Sequence[Block], rest: Sequence[Instruction]
) -> Route | None:
    """The first block must have a code, which chooses the places unless they are fixed."""
    code = _code_for(job, blocks[0], job.fixed)
    sites = code and (job.fixed or _places_round(job, blocks[0], code))
    if not sites:
        return None
    replay = started(job, sites)
    for block in blocks:
        _route_in_place(job, replay, block.before, pinned=block is blocks[0])
        if block is not blocks[0]:
            code = _code_for(job, block, replay.machine.place)
        if code is not None:
            run_code(replay, block, code)
        elif block.gates[0].kind == MAP:
            cnots = cirq.decompose_once(block.gates[0].operation)
            _route_in_place(job, replay, instructions_of(cnots, job.numbers))
        else:
            _route_in_place(job, replay, block.gates)
    _route_in_place(job, replay, rest)
    return finished(job, form, replay, sites)


def _code_for(job: Job, block: Block, places: Sequence[int] | None) -> ParityCode | None:
    settings = job.settings
    free = set(settings.usable).difference(places or ())
    return find_parity_code(
        settings.network,
        free,
        block.task(places),
        seed=settings.seed,
        clock=job.clock,
        effort=1 + settings.extra_effort,
    )


def _places_round(job: Job, block: Block, code: ParityCode) -> list[int] | None:
    """The code's own places, and for other qubits the nearest sites that it leaves free."""
    network, qubits = job.settings.network, range(len(job.qubits))
    ends = (*block.senders, *block.receivers)
    places = dict(zip(ends, (*code.data_sites, *code.sum_sites), strict=False))
    used = {site for layer in code.layers for pair in layer for site in pair}
    hops = network.distances(code.data_sites[0]).tolist()
    spare = set(job.settings.usable).difference(used, places.values())
    nearest = sorted((hops[site], site) for site in spare if hops[site] < network.size)
    others = [qubit for qubit in qubits if qubit not in places]
    if len(others) > len(nearest):
        return None
    places |= {qubit: site for qubit, (_, site) in zip(others, nearest, strict=False)}
    return [places[qubit] for qubit in qubits]


def _route_in_place(
    job: Job, replay: Replay, instructions: Sequence[Instruction], *, pinned: bool = False
) -> None:
    if all(instruction.kind < LOOP for instruction in instructions):
        for instruction in instructions:
            replay.run_in_place(instruction)
        return
    settings = replace(job.settings, pin_data=job.settings.pin_data or pinned, progress=None)
    part = replace(job, settings=settings, fixed=list(replay.machine.place))
    search = PlanSearch(part, [instructions], area_for(part))
    search.run(_EFFORT_BETWEEN_BLOCKS)
    job.clock.check()
    replay.run(instructions, search.plans()[0].steps)
