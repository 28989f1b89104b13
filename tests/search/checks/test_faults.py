"""The search's count of faults, against Stim's sampling of the circuit that it stands for."""

import random

import numpy as np
import pytest
from oracles import stim_agrees

import qlnc_cirq as qlnc
from qlnc_cirq._distribution.checking import Answer, check_search, draft_of_circuit
from qlnc_cirq._distribution.emit import emit
from qlnc_cirq._distribution.problem import pose
from qlnc_cirq._formalism.program import Add
from qlnc_cirq._hardware.estimates.estimate import estimate_state
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._search.checks.draft import in_order, ordered_by_slot
from qlnc_cirq._search.checks.faults import Faults
from qlnc_cirq._search.checks.guards import best_guard
from qlnc_cirq._search.checks.loops import promising_loops
from qlnc_cirq._search.checks.moments import bits_of
from qlnc_cirq._search.checks.trees import annealed_trees
from qlnc_cirq._search.clock import Clock

CROSSING = [[(0, 0), (3, 3)], [(0, 3), (3, 0)]]


def search_for(device, groups, noise=None):
    problem = pose(device, groups)
    rates = Rates(noise or qlnc.NoiseModel(), problem.device)
    return problem, rates, check_search(problem, "fidelity", rates, 0, Clock(600))


def started_from(method):
    problem, rates, search = search_for("grid:4x4", CROSSING)
    circuit = qlnc.distribute("grid:4x4", CROSSING, method=method, time_limit=60).circuit
    search.consider(draft_of_circuit(circuit, problem), method)
    return problem, rates, search


def assert_right(problem, search, draft):
    plan, sums = search.schedule(draft)
    checks = Answer("", plan, checks=[list(bits_of(s)) for s in sums]).keyed_checks()
    circuit = emit(plan, problem.device.qubits)
    assert stim_agrees(circuit, problem.groups)
    assert qlnc.verify(circuit, problem.groups, problem.device, checks=checks.keys)
    return circuit, checks


@pytest.mark.parametrize("method", ["unitary", "swapping", "code", "in_order"])
def test_the_count_predicts_sampling(method):
    problem, rates, search = started_from(method)
    search.improve(keep_gates=False)
    circuit, checks = assert_right(problem, search, search.best.draft)
    guards = search.scorer.guards(search.best.draft)
    checks = checks._replace(guards=[guard.checks for guard in guards])
    sampled = estimate_state(circuit, problem.groups, rates, None, 100_000, 0, checks)
    for guard, fidelity in zip(guards, sampled.fidelities, strict=True):
        assert 1 - fidelity.value == pytest.approx(guard.errors, rel=0.2)
        assert -np.log(fidelity.share_kept) == pytest.approx(guard.alarms, rel=0.1, abs=0.001)


def test_a_draft_that_lacks_a_cnot_has_no_cost():
    _, _, search = started_from("unitary")
    draft = search.best.draft
    first = next(placed for placed in draft if isinstance(placed.step, Add))
    assert search.scorer.guards(draft)
    assert search.scorer.guards([placed for placed in draft if placed is not first]) is None


@pytest.mark.parametrize("method", ["unitary", "code"])
def test_every_loop_adds_a_quiet_check_and_leaves_the_state(method):
    problem, _, search = started_from(method)
    draft = ordered_by_slot(search.best.draft)
    loops = promising_loops(draft, search.scorer, float("inf"))
    assert loops
    for loop in loops[:: len(loops) // 8 + 1]:
        _, checks = assert_right(problem, search, in_order(draft + loop.steps))
        assert len(checks.keys) >= len(search.schedule(draft)[1])


@pytest.mark.parametrize("joined", [False, True])
def test_every_forest_on_the_way_is_right(joined):
    groups = [[(0, 0), (2, 11), (0, 6)], [(2, 0), (0, 11)]]
    problem, _, search = search_for("grid:3x12", groups)
    found = list(annealed_trees(search.scorer, random.Random(1), 10_000, joined=joined))
    assert found[-1][0] < found[0][0] < 1
    assert any(tree.joins for tree in found[0][1].trees) == joined
    for _, forest in found[:: len(found) // 5 + 1]:
        assert_right(problem, search, forest.draft())


def test_a_guard_takes_the_checks_that_pay_and_fit():
    # Faults 0 to 2 harm the group. The last check mostly sees fault 3, which does not.
    faults = Faults(np.array([0.01, 0.02, 0.0001, 0.1, 0.01]), [0b00001, 0b10010, 0b01100], [0b111])
    assert best_guard(faults, 0, allowed=1).checks == [0, 1]
    assert best_guard(faults, 0, allowed=0.035).checks == [0]
    assert best_guard(faults, 0, allowed=0).checks == []
