"""Cirq's `RouteCQC`, on one-qubit gates and CNOTs."""

import cirq

from qlnc_cirq._files.barriers import is_barrier, without_barriers
from qlnc_cirq._reports.baselines.limits import cqc_setup_seconds, timed_route_cqc
from qlnc_cirq._reports.baselines.routers.job import Answer, Job, Skipped
from qlnc_cirq._reports.baselines.routers.lowering import to_cnots
from qlnc_cirq._search.clock import Clock


def route_cqc(job: Job) -> Answer:
    has_barriers = any(map(is_barrier, job.circuit.all_operations()))
    circuit = without_barriers(job.in_cnots) if has_barriers else job.in_cnots
    if any(cirq.control_keys(operation) for operation in circuit.all_operations()):
        raise Skipped("Skipped: it can move a control before its measurement.")
    job.require_no_wide_loop()
    job.require_quick_setup(cqc_setup_seconds(len(job.sites)))
    mapper = None
    if job.placement is not None:  # it needs a qubit on every site
        spare = sorted(set(job.sites) - set(job.placement.values()))
        fillers: dict[cirq.Qid, cirq.Qid] = {cirq.NamedQubit(f"idle {s}"): s for s in spare}
        mapper = cirq.HardCodedInitialMapper({**job.placement, **fillers})
    clock = Clock(job.seconds)
    routed = timed_route_cqc(job.graph, clock)(circuit, initial_mapper=mapper)
    seconds = clock.elapsed
    note = "It takes no barriers, so they were dropped." * has_barriers
    return Answer(to_cnots(routed), seconds, note)
