"""Large GHZ groups, judged by Stim's tableau."""

import random

import networkx as nx
import pytest
import stim
from search.parities.cases import heavy_hex

from qlnc_cirq._formalism.program import Add, delivers
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.large_groups.stages import (
    try_broadcast_trees,
    try_large_groups,
    try_quiet_trees,
)
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.schedule import Hadamard, Schedule
from qlnc_cirq._search.state import SearchState


def state_for(graph, groups=None, dimension=2, seconds=10, **options):
    network = Network.from_graph(graph)
    task = Task.from_groups(groups or [range(network.size)], dimension)
    clock = Clock(seconds)
    clock.check = lambda: None
    return SearchState(network, task, 0, clock, **options)


def makes_the_states(state, plan):
    simulator, outcomes = stim.TableauSimulator(seed=1), {}
    for time, moment in enumerate(plan.moments):
        for op in moment:
            if isinstance(op, Hadamard):
                simulator.h(op.qubit)
            elif isinstance(op, Add):
                assert op.target in state.network.neighbours[op.control]
                simulator.cnot(op.control, op.target)
            else:
                outcomes[op.number] = simulator.measure(op.qubit)
        for fix in plan.corrections * (time == plan.correction_moment):
            if sum(outcomes[number] for number in fix.weights) % 2:
                getattr(simulator, fix.pauli.lower())(fix.qubit)
    products = [dict.fromkeys(flow.ends, flow.basis) for flow in state.task.flows]
    return all(simulator.peek_observable_expectation(stim.PauliString(p)) == 1 for p in products)


def run(stage, graph, groups=None, **options):
    state = state_for(graph, groups, **options)
    stage(state)
    assert state.candidates
    assert all(makes_the_states(state, candidate.schedule) for candidate in state.candidates)
    return state


def test_the_check_rejects_a_broken_circuit():
    state = run(try_large_groups, nx.grid_2d_graph(6, 6))
    plan = state.best.schedule
    assert not makes_the_states(state, Schedule(plan.moments, [], plan.correction_moment))
    moments = [*plan.moments[:-2], plan.moments[-2][1:], plan.moments[-1]]
    assert not makes_the_states(state, Schedule(moments, plan.corrections, plan.correction_moment))


@pytest.mark.parametrize("shape", [(1, 31), (1, 32), (2, 17), (3, 11), (7, 9), (12, 12)])
def test_a_full_grid_takes_six_moments_and_one_round(shape):
    assert run(try_large_groups, nx.grid_2d_graph(*shape)).rank[:2] == (6, 1)


def test_a_short_time_limit_trades_a_moment_for_short_corrections():
    best = run(try_large_groups, nx.grid_2d_graph(19, 20), seconds=1).best
    assert best.rank.moments == 7
    assert max(len(fix.weights) for fix in best.schedule.corrections) < 50


def test_the_trees_depend_on_the_time_limit_and_not_on_the_time_left():
    state = state_for(nx.grid_2d_graph(16, 16))
    state.clock = Clock(10).share(0.01)
    state.clock.check = lambda: None
    try_large_groups(state)
    assert state.rank.moments == 6


def test_all_of_a_heavy_hex_chip_takes_seven_moments():
    assert run(try_large_groups, heavy_hex(3, 4)).rank.moments <= 7


@pytest.mark.parametrize("seed", range(6))
def test_scattered_members_are_joined_through_relays(seed):
    graph = [nx.grid_2d_graph(9, 9), heavy_hex(3, 3), nx.triangular_lattice_graph(7, 12)][seed % 3]
    group = random.Random(seed).sample(range(len(graph)), 8 + 7 * seed)
    assert run(try_large_groups, graph, [group]).rank.moments <= 7
    assert run(try_quiet_trees, graph, [group]).rank.measurement_rounds == 0


def test_several_groups_keep_to_their_own_trees():
    groups = [range(40), range(40, 70), range(70, 90, 2), [90, 99]]
    assert run(try_large_groups, nx.grid_2d_graph(10, 10), groups).rank.moments <= 7


def test_groups_that_must_cross_are_left_to_other_stages():
    state = state_for(nx.path_graph(40), [range(0, 40, 2), range(1, 40, 2)])
    assert not try_large_groups(state) and not try_quiet_trees(state) and not state.candidates


def test_one_round_measures_no_member():
    state = run(try_large_groups, nx.grid_2d_graph(2, 30), [range(30)], max_rounds=1)
    assert state.rank.moments <= 8 and not state.broke_max_rounds


@pytest.mark.parametrize(
    ("graph", "layers"),
    [(nx.path_graph(30), 15), (nx.complete_graph(32), 5), (nx.grid_2d_graph(12, 12), 12)],
)
def test_a_broadcast_meets_its_lower_bound(graph, layers):
    assert run(try_broadcast_trees, graph).rank == (layers + 1, 0, layers, len(graph) - 1)


def test_a_quiet_tree_shuns_bad_couplers():
    bad = {(6 * row + 2, 6 * row + 3): 5.0 for row in range(1, 6)}
    state = run(try_quiet_trees, nx.grid_2d_graph(6, 6), prices=Prices(bad))
    cnots = [[step[:2] for step in c.program if isinstance(step, Add)] for c in state.candidates]
    assert min(sum(state.prices.cnot(*cnot) for cnot in each) for each in cnots) == 35


@pytest.mark.parametrize("dimension", [3, 5])
@pytest.mark.parametrize("step", [1, 3])
def test_qudits_take_the_same_trees(dimension, step):
    state = state_for(nx.grid_2d_graph(7, 7), [range(0, 49, step)], dimension)
    try_large_groups(state)
    assert {candidate.method for candidate in state.candidates} == {"fusion", "unitary"}
    assert all(delivers(candidate.program, state.task) for candidate in state.candidates)
