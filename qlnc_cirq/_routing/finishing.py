"""From a machine that has run a whole circuit to a route."""

from collections.abc import Sequence
from typing import NamedTuple

import cirq

from qlnc_cirq._pictures.blocks import CodedBlock
from qlnc_cirq._routing.assembly import assemble
from qlnc_cirq._routing.chains import Plan
from qlnc_cirq._routing.forms import Form
from qlnc_cirq._routing.job import Job, Settings
from qlnc_cirq._routing.machine import Machine
from qlnc_cirq._routing.replay import Replay
from qlnc_cirq._routing.rewriting.simplify import merge_one_qubit_gates, simplify

_ROUND_PRICE = 1.5  # moments, under "depth": a block stays one round, and long circuits stay short
QubitMap = dict[cirq.Qid, cirq.Qid]


class Route(NamedTuple):
    circuit: cirq.Circuit
    initial: QubitMap
    final: QubitMap
    moved: QubitMap  # where the content of each device qubit ends, if elsewhere
    checks: tuple[tuple[str, ...], ...] = ()
    blocks: tuple[CodedBlock, ...] = ()


def started(job: Job, sites: Sequence[int]) -> Replay:
    return Replay(Machine(job.settings.device.qubits, sites, job.key_prefix), job.settings)


def carried_out(job: Job, form: Form, plan: Plan) -> Route:
    replay = started(job, plan.sites)
    replay.run(form.instructions, plan.steps)
    return finished(job, form, replay, plan.sites)


def finished(job: Job, form: Form, replay: Replay, first_sites: Sequence[int]) -> Route:
    settings, machine = job.settings, replay.machine
    replay.finish()
    checks = _read_idle_sites(machine, settings.feed_forward) if settings.detect_errors else ()
    operations = [operation for operation in machine.operations if operation is not None]
    if settings.rewrite:
        if job.clock.allows(job.clock.reserve / 2):
            operations, _ = simplify(operations, relabel_swaps=False, numeric=job.numeric)
        operations = merge_one_qubit_gates(operations)
    on_chip = settings.device.qubits
    return Route(
        assemble(operations, machine.reads, _round_price(settings)),
        {qubit: on_chip[site] for qubit, site in zip(job.qubits, first_sites, strict=True)},
        {q: on_chip[machine.place[wire]] for q, wire in zip(job.qubits, form.wires, strict=True)},
        {on_chip[old]: on_chip[new] for new, old in machine.origin.items() if old != new},
        checks,
        tuple(replay.blocks),
    )


def _round_price(settings: Settings) -> float:
    if settings.objective == "depth":
        return 0.0 if settings.counts_moments else _ROUND_PRICE
    model = settings.model
    return model.measurement_ns / max(model.two_qubit_ns, model.one_qubit_ns, 1e-3)


def _read_idle_sites(machine: Machine, feed_forward: bool) -> tuple[tuple[str, ...], ...]:
    """Each relay and vacated site is read last, and must give what its frame says."""
    idle = machine.free.keys() - machine.holder.keys() - machine.stale
    if not feed_forward:  # no qubit is measured twice
        idle -= machine.measured_last
    return tuple(tuple(machine.keys(machine.measure(site))) for site in sorted(idle))
