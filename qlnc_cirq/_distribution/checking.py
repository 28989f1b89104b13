"""Joins the search for checks to a device's noise, and settles which checks guard each group."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import cirq
import numpy as np
import stim

from qlnc_cirq._devices.device import numbers_of
from qlnc_cirq._distribution.emit import emit, keys_of
from qlnc_cirq._distribution.problem import Problem
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism.gates import require_qubits
from qlnc_cirq._formalism.program import Add
from qlnc_cirq._hardware.checks import Checks
from qlnc_cirq._hardware.estimates.noisy_state import noisy_state
from qlnc_cirq._hardware.estimates.rates import Rates, fault_rates_for
from qlnc_cirq._hardware.native.recipes import entanglers_per_cnot
from qlnc_cirq._limits import check_number
from qlnc_cirq._search.checks.draft import Draft, draft_of, without_qubits
from qlnc_cirq._search.checks.faults import Faults, needless_readouts, trace_of
from qlnc_cirq._search.checks.guards import best_guard, most_alarms
from qlnc_cirq._search.checks.moments import bits_of, without_readouts
from qlnc_cirq._search.checks.scoring import Scorer
from qlnc_cirq._search.checks.stages import CheckSearch, Entry
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.paper import PaperDepth
from qlnc_cirq._search.schedule import Hadamard, Operation, Readout, Schedule

MIN_SHARE_KEPT = 0.5


class Answer(NamedTuple):
    """What a search has found. A check is a list of readouts' numbers."""

    method: str
    schedule: Schedule
    paper: PaperDepth | None = None
    checks: Sequence[Sequence[int]] = ()
    guards: tuple[tuple[int, ...], ...] = ()

    def keyed_checks(self, key_prefix: str = "") -> Checks:
        key = keys_of(self.schedule, key_prefix)
        return Checks(tuple(tuple(key[n] for n in check) for check in self.checks), self.guards)


def share_to_keep(problem: Problem, detect_errors: object, min_share_kept: object) -> float | None:
    """Checks the two options. None stands for no checks."""
    if not isinstance(detect_errors, bool | np.bool_):
        raise QLNCError(f"detect_errors must be True or False, not {brief(detect_errors)}.")
    if not detect_errors:
        if min_share_kept is not None:
            raise QLNCError("min_share_kept needs checks. Pass detect_errors=True as well.")
        return None
    require_qubits(problem.groups[0], "detect_errors")
    if problem.max_rounds == 0:
        raise QLNCError(
            "detect_errors reads its checks in a round of measurement, which max_rounds=0 "
            "forbids. With max_rounds=1, every qubit is measured once at most."
        )
    if min_share_kept is None:
        return MIN_SHARE_KEPT
    return check_number("min_share_kept", min_share_kept, 1.0)


def check_search(
    problem: Problem, objective: str, rates: Rates, min_share_kept: float, clock: Clock
) -> CheckSearch:
    device = problem.device
    numbered = fault_rates_for(rates, device, entanglers_per_cnot(device.google_chip))
    scorer = Scorer(problem.network, problem.task, numbered, most_alarms(min_share_kept), clock)
    return CheckSearch(scorer, bounded=objective != "fidelity", shallow=objective == "depth")


def draft_of_circuit(circuit: cirq.Circuit, problem: Problem) -> Draft:
    """For a circuit that `emit` wrote. Its corrections are derived afresh."""
    number, moments = numbers_of(problem.device), list[list[Operation]]()
    read_next: set[int] = set()
    for moment in reversed(circuit):
        moments.append([])
        for op in moment:
            first, *second = (number[qubit] for qubit in op.qubits)
            if isinstance(op.gate, cirq.MeasurementGate):
                moments[-1].append(Readout(first, 0))
                read_next.add(first)
            elif op.gate is not None:
                gate = Add(first, *second) if second else Hadamard(first, first not in read_next)
                moments[-1].append(gate)
                read_next -= {first, *second}
    return draft_of(moments[::-1])


def settled(search: CheckSearch, problem: Problem, rates: Rates) -> Answer:
    """The best draft, with only the checks that guard a group, and the loops that those read."""
    best, scorer = search.best, search.scorer
    assert best is not None
    while True:
        answer = _with_guards(best, search, problem, rates)
        plan = answer.schedule
        read = set().union(*answer.checks, *(correction.weights for correction in plan.corrections))
        readouts = (op for moment in plan.moments for op in moment if isinstance(op, Readout))
        unread = best.spares - {readout.qubit for readout in readouts if readout.number in read}
        draft = without_qubits(best.draft, unread)
        if not unread or scorer.guards(draft) is None:
            break
        best = best._replace(draft=draft, spares=best.spares - unread)
    needless = needless_readouts(best.draft, read, scorer.task, scorer.rates)
    return answer._replace(schedule=without_readouts(plan, needless))


def _with_guards(best: Entry, search: CheckSearch, problem: Problem, rates: Rates) -> Answer:
    """Chooses checks by Stim's error model of the very circuit that `estimate` samples.

    So the floor on the share kept holds under either timing.
    """
    scorer = search.scorer
    plan, sums = search.schedule(best.draft)
    checks = [list(bits_of(outcomes)) for outcomes in sums]
    faults = trace_of(best.draft, scorer.task, scorer.rates).faults(scorer.task)
    assert faults is not None
    if checks:
        keyed = Answer(best.method, plan, checks=checks).keyed_checks()
        circuit, chip = emit(plan, problem.device.qubits), problem.device.google_chip
        noisy = noisy_state(circuit, problem.groups, keyed.keys, rates, chip)
        with suppress(ValueError):  # Stim has no model for noise that is more than fully mixing
            model = noisy.detector_error_model(approximate_disjoint_errors=True)
            faults = _faults_in(model, problem)
    groups = range(len(problem.groups))
    chosen = [best_guard(faults, group, scorer.allowed_alarms).checks for group in groups]
    place = {check: n for n, check in enumerate(sorted({c for some in chosen for c in some}))}
    return Answer(
        best.method,
        plan,
        best.paper,
        [checks[check] for check in place],
        tuple(tuple(place[check] for check in some) for some in chosen),
    )


def _faults_in(model: stim.DetectorErrorModel, problem: Problem) -> Faults:
    group_of = [number for number, group in enumerate(problem.groups) for _ in group]
    errors = [error for error in model.flattened() if error.type == "error"]
    alarms, harms = [0] * model.num_detectors, [0] * len(problem.groups)
    for index, error in enumerate(errors):
        for target in error.targets_copy():
            if target.is_relative_detector_id():
                alarms[target.val] |= 1 << index
            else:
                harms[group_of[target.val]] |= 1 << index
    chances = np.array([error.args_copy()[0] for error in errors])
    return Faults(-np.log1p(-chances.clip(max=0.999)), alarms, harms)
