"""Routes one circuit.

1. Write it in several forms: simplified, as Pauli rotations, and with its linear maps redone.
2. Search for a plan over all the forms, and carry out the best.
3. If the circuit is a few blocks, and codes could beat that plan, look for those.
4. Keep the circuit that is best by the objective, move it to the best hardware, and prove it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import cirq

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._hardware.estimates.cost import cost_of, depth_of
from qlnc_cirq._hardware.estimates.timing import duration_ns, error_budget
from qlnc_cirq._proof.verify_route import verify_route
from qlnc_cirq._routing.chains import Plan
from qlnc_cirq._routing.coded_route import coded_route
from qlnc_cirq._routing.coding import blocks_of, least_cost
from qlnc_cirq._routing.finishing import QubitMap, Route, carried_out
from qlnc_cirq._routing.forms import Forms, forms_of
from qlnc_cirq._routing.ground import Area, area_for
from qlnc_cirq._routing.instructions import Instruction, couplings_of
from qlnc_cirq._routing.job import Job, Settings, job_for
from qlnc_cirq._routing.relocating import relocated
from qlnc_cirq._routing.search import PlanSearch, compile_passes
from qlnc_cirq._search.clock import OutOfTime

_Answer = TypeVar("_Answer")


class ProvedRoute(NamedTuple):
    route: Route
    verdict: Verdict  # falsy only if the proof cannot judge
    seconds: float
    cut_short: bool
    interrupted: bool


@collector_paused()
def proved_route(
    circuit: cirq.AbstractCircuit, settings: Settings, mapping: QubitMap | None
) -> ProvedRoute:
    compile_passes(settings.progress)
    job = job_for(circuit, settings, mapping)

    def attempt(*, numeric: bool) -> tuple[Route, Verdict]:
        route = Route(circuit.unfreeze(copy=True), {}, {}, {})
        if job.qubits:
            route = _best_route(replace(job, numeric=numeric))
            route = route._replace(circuit=route.circuit.with_tags(*circuit.tags))
        settings.report("Proving the route")
        ends = route.initial, route.final, settings.device
        verdict = _in_a_hurry_after_ctrl_c(
            job, lambda: verify_route(circuit, route.circuit, *ends, checks=route.checks)
        )
        if verdict.decided and not verdict:
            raise AssertionError(f"A bug in qlnc-cirq: the router gave a wrong circuit. {verdict}")
        return route, verdict

    route, verdict = attempt(numeric=settings.rewrite)
    # Gates rebuilt from matrices are the hardest to prove.
    if not verdict and settings.rewrite and job.clock.allows():
        route, verdict = max((route, verdict), attempt(numeric=False), key=lambda pair: pair[1].ok)
    clock = job.clock
    return ProvedRoute(route, verdict, clock.elapsed, clock.cut_short, clock.interrupted)


def _in_a_hurry_after_ctrl_c(job: Job, step: Callable[[], _Answer]) -> _Answer:
    """The first Ctrl-C runs the step again with no time left. A second one is passed on."""
    try:
        return step()
    except KeyboardInterrupt:
        if job.clock.interrupted:
            raise
        job.clock.interrupt()
        return step()


def _best_route(job: Job) -> Route:
    settings, area = job.settings, area_for(job)
    settings.report("Simplifying the circuit")
    forms = _in_a_hurry_after_ctrl_c(job, lambda: forms_of(job, area))
    _check_paths(job, forms.plain[0].instructions)
    search = PlanSearch(job, [form.instructions for form in forms.plain], area)
    _in_a_hurry_after_ctrl_c(job, search.run)
    settings.report("Assembling the circuit")
    return _in_a_hurry_after_ctrl_c(job, lambda: _best_built(job, forms, area, search.plans()))


def _best_built(job: Job, forms: Forms, area: Area, plans: Sequence[Plan]) -> Route:
    """Passes only estimate a measured plan, and time each qubit apart. So rivals are built too."""
    settings, (best, *plain) = job.settings, plans
    has_time = partial(job.clock.allows, 2 * job.clock.reserve)
    rivals = [p for p in plain if settings.measuring_stalls or p.cost < _at_worst(best.cost)]
    routes = [carried_out(job, forms.plain[best.form], best)]
    routes += [carried_out(job, forms.plain[p.form], p) for p in rivals if has_time()]
    to_beat = max(best.cost, len(routes[0].circuit)) if settings.counts_moments else best.cost
    try:
        routes.extend(_coded_routes(job, forms, area, to_beat))
    except OutOfTime:
        job.clock.cut_short = True
    chosen = min(routes, key=partial(_score, settings)) if routes[1:] else routes[0]
    return relocated(job, area, chosen)


def _at_worst(cost: float) -> float:
    """What a measured plan's circuit may come to. In a long one, the estimate's slips even out."""
    return min(1.3 * cost, 1.05 * cost + 10)


def _coded_routes(job: Job, forms: Forms, area: Area, to_beat: float) -> Iterator[Route]:
    if job.settings.feed_forward and job.clock.allows():
        for form in [forms.with_maps] if forms.with_maps else forms.plain[:2]:
            split = blocks_of(form.instructions)
            if split and least_cost(*split, area) <= to_beat:
                job.settings.report("Looking for network codes")
                if route := coded_route(job, form, *split):
                    yield route


def _check_paths(job: Job, instructions: Sequence[Instruction]) -> None:
    if job.fixed is None:
        return
    parts = job.settings.network.components
    for instruction in instructions:
        if any(parts[job.fixed[a]] != parts[job.fixed[b]] for a, b in couplings_of(instruction)):
            raise QLNCError(
                f"Cannot route {instruction.operation}: no path joins its qubits on "
                f"{job.settings.device.name}. Map them to one connected part."
            )


def _score(settings: Settings, route: Route) -> tuple[float, ...]:
    if settings.objective == "depth":
        cost = cost_of(route.circuit)
        depth = cost.moments if settings.counts_moments else depth_of(route.circuit)
        return depth, cost.measurement_rounds, cost.cnots
    figure = duration_ns if settings.objective == "duration" else error_budget
    return (figure(route.circuit, settings.rates, settings.device.google_chip),)
