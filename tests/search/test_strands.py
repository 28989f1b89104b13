import math
import subprocess
import sys
from textwrap import dedent

import networkx as nx
import numba
import pytest
from oracles import assert_right

import qlnc_cirq as qlnc
from qlnc_cirq._distribution.distribute import result_of
from qlnc_cirq._distribution.problem import pose
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.compiling import entry_point
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.strands.congestion import Negotiation
from qlnc_cirq._search.strands.gadgets import ROUNDS, STRANDS, UNITARY
from qlnc_cirq._search.strands.spacetime import Spacetime
from qlnc_cirq._search.strands.timetable import Shape


def laid(device, groups, kit, shape, seed=0):
    problem, clock = pose(device, groups), Clock(math.inf)
    space = Spacetime(problem.network, problem.task, kit, Prices())
    negotiation = Negotiation(space, shape, seed, seed)
    if not negotiation.negotiate(200, math.inf, clock):
        return None
    negotiation.cheapen(clock)
    result = result_of(problem, "strands", negotiation.program, clock)
    assert_right(result)
    assert len(result.circuit) <= shape.depth
    return result


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize(("kit", "depth"), [(ROUNDS, 10), (STRANDS, 8), (UNITARY, 13)])
def test_random_layouts_are_right_and_keep_to_their_depth(kit, depth, size, seed):
    groups = qlnc.random_groups("grid:7x7", 8 // size, size=size, seed=seed)
    assert laid("grid:7x7", groups, kit, Shape(depth), seed)


@pytest.mark.parametrize("seed", range(6))
def test_two_strands_cross_in_three_layers_by_a_butterfly(seed):
    groups = [[(0, 0), (1, 8)], [(1, 0), (0, 8)]]
    cost = laid("grid:2x9", groups, STRANDS, Shape(7, 1, 3), seed).cost
    assert (cost.cnot_layers, cost.measurement_rounds) == (3, 1)
    assert laid("grid:2x9", groups, ROUNDS, Shape(7), seed) is None


def test_crossed_cups_save_a_layer_over_a_swap():
    assert laid(nx.cycle_graph(4), [[0, 2], [1, 3]], UNITARY, Shape(4)).cost.cnot_layers == 3


def test_the_workers_do_not_change_the_circuit():
    groups = qlnc.random_groups("grid:6x6", 6, seed=1)
    results = [qlnc.distribute("grid:6x6", groups, workers=n, time_limit=40) for n in (1, 2, 5)]
    assert results[0].circuit == results[1].circuit == results[2].circuit


def test_a_longer_limit_buys_more_search_only_where_there_is_room_to_gain():
    def tries(seed, time_limit):
        lines, groups = [], qlnc.random_groups("grid:6x6", 4, seed=seed)
        options = {"method": "swapping", "time_limit": time_limit, "progress": lines.append}
        bound = qlnc.distribute("grid:6x6", groups, **options).lower_bound
        return bound.shallowest, sum(line.startswith("Trying") for line in lines)

    assert tries(2, 20) < tries(2, 80) < (True, 0)
    assert tries(0, 20) == tries(0, 80)


def test_progress_shows_the_bound_and_how_far_the_search_has_come():
    lines = []
    qlnc.distribute("grid:1x9", [[(0, 0), (0, 8)]], progress=lines.append)
    assert "best so far 6 moments, bound 6" in lines[-1]
    assert "% of the budget" in lines[-1]


def test_the_loops_compile_where_no_cache_can_be_written(monkeypatch):
    def double(value):
        return 2 * value

    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert entry_point(double)(3) == 6


def test_numba_is_imported_on_first_use_and_survives_ctrl_c_then():
    program = """
        import signal, sys, qlnc_cirq as qlnc

        def press(event, details):
            if event == "import" and details[0] == "numba.core.decorators" and not pressed:
                pressed.append(True)
                signal.raise_signal(signal.SIGINT)

        distribute, pressed = qlnc.distribute, []
        assert "numba" not in sys.modules
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.addaudithook(press)
        task = "grid:2x9", [[(0, 0), (1, 8)], [(1, 0), (0, 8)]]
        try:
            distribute(*task)
        except qlnc.SearchInterrupted:
            print(distribute(*task).cut_short)
    """
    assert subprocess.check_output([sys.executable, "-c", dedent(program)]).strip() == b"False"
