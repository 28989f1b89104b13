import math

import cirq
import networkx as nx
import pytest
from oracles import assert_right

import qlnc_cirq as qlnc
from qlnc_cirq._distribution.distribute import result_of
from qlnc_cirq._distribution.problem import pose
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.strands.congestion import Negotiation
from qlnc_cirq._search.strands.gadgets import STRANDS, SWAPS
from qlnc_cirq._search.strands.repair import Repair
from qlnc_cirq._search.strands.spacetime import Spacetime
from qlnc_cirq._search.strands.timetable import Shape
from qlnc_cirq._search.strands.window import Port, WindowModel

CLOCK = Clock(math.inf)


def ends_in_basis_states(result):
    qubits = sorted(result.circuit.all_qubits())
    state = cirq.CliffordSimulator(seed=0).simulate(result.circuit, qubit_order=qubits).final_state
    relays = set(qubits).difference(*result.groups)
    reading = cirq.Circuit(cirq.measure(q) for q in relays)
    shots = [{} for _ in range(8)]
    for seed, shot in enumerate(shots):
        copy = state.copy()
        for op in reading.all_operations():
            copy.apply_measurement(op, shot, cirq.value.parse_random_state(seed))
    return all(shot == shots[0] for shot in shots)


@pytest.mark.parametrize(
    ("device", "pairs", "kit", "shape"),
    [
        ("grid:5x5", 5, STRANDS, Shape(8)),
        ("grid:5x5", 5, STRANDS, Shape(8, max_rounds=1)),
        ("grid:5x5", 3, STRANDS, Shape(7, max_rounds=1, cnot_layers=3)),
        ("grid:4x4", 8, SWAPS, Shape(11)),
    ],
)
def test_a_negotiation_that_is_cut_off_early_can_be_mended(device, pairs, kit, shape):
    mended = 0
    for seed in range(4):
        problem = pose(device, qlnc.random_groups(device, pairs, seed=seed))
        space = Spacetime(problem.network, problem.task, kit, Prices())
        negotiation = Negotiation(space, shape, 0, 0)
        negotiation.negotiate(8, math.inf, CLOCK)
        for near in negotiation.miss.nearest[:1]:
            if program := Repair(space, shape, near.routes, 0).solve(0.5, CLOCK):
                result = result_of(problem, "strands", program, CLOCK)
                assert_right(result)
                assert ends_in_basis_states(result)
                assert len(result.circuit) <= shape.depth
                assert shape.max_rounds is None or result.cost.measurement_rounds <= 1
                assert result.cost.cnot_layers <= (shape.cnot_layers or shape.depth)
                mended += 1
    assert mended


@pytest.mark.parametrize(("moments", "is_possible"), [(2, False), (3, True)])
def test_a_window_finds_that_a_swap_takes_three_cnots(moments, is_possible):
    cells = {(qubit, moment) for qubit in (0, 1) for moment in range(1, moments + 1)}
    links = [[Port(qubit, 1, True), Port(1 - qubit, moments + 1, False)] for qubit in (0, 1)]
    model = WindowModel(Network.from_graph(nx.path_graph(2)), cells, links, range(9), (), CLOCK)
    assert (model.solve(0, math.inf) is not None) == is_possible
