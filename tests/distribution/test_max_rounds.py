import json

import cirq
import networkx as nx
import pytest
from oracles import BUTTERFLY_PAIRS, assert_right

import qlnc_cirq as qlnc

METHODS = ["auto", "code", "swapping", "unitary", "exact", "paper", "in_order", "chains"]


def assert_keeps_to(result, max_rounds):
    assert_right(result)
    rounds = [moment for moment in result.circuit if any(map(cirq.is_measurement, moment))]
    assert len(rounds) <= max_rounds
    if max_rounds == 1:
        for index, op in result.circuit.findall_operations(cirq.is_measurement):
            assert not any(later.operates_on(op.qubits) for later in result.circuit[index + 1 :])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_to_one_round(method):
    groups = [[(0, 0), (0, 3)], [(1, 0), (1, 3)]]
    result = qlnc.distribute("grid:2x4", groups, method=method, max_rounds=1, time_limit=120)
    assert_keeps_to(result, 1)


@pytest.mark.parametrize("method", METHODS)
def test_with_no_round_a_method_measures_nothing_or_says_why(method):
    task = "grid:1x5", [[(0, 0), (0, 4)]]
    if method in ("auto", "unitary", "exact"):
        assert_keeps_to(qlnc.distribute(*task, method=method, max_rounds=0, time_limit=120), 0)
    else:
        with pytest.raises(qlnc.QLNCError, match="max_rounds=0"):
            qlnc.distribute(*task, method=method, max_rounds=0, time_limit=120)


@pytest.mark.parametrize("max_rounds", [0, 1, 2])
@pytest.mark.parametrize("seed", range(2))
def test_a_crowded_chip_keeps_to_the_rounds(max_rounds, seed):
    groups = qlnc.random_groups("grid:6x6", 6 - 3 * seed, size=2 + seed, seed=seed)
    assert_keeps_to(qlnc.distribute("grid:6x6", groups, max_rounds=max_rounds), max_rounds)


@pytest.mark.parametrize("objective", ["duration", "fidelity"])
def test_other_objectives_keep_to_the_rounds(objective):
    result = qlnc.distribute(nx.path_graph(9), [[0, 8]], objective=objective, max_rounds=0)
    assert_keeps_to(result, 0)


def test_chains_that_cross_need_two_rounds():
    task = "grid:3x3", [[(0, 1), (2, 1)], [(1, 0), (1, 2)]]
    assert_keeps_to(qlnc.distribute(*task, method="chains", max_rounds=2), 2)
    with pytest.raises(qlnc.QLNCError, match="max_rounds=1"):
        qlnc.distribute(*task, method="chains", max_rounds=1)


def test_compare_and_the_command_pass_it_on(qlnc_command):
    comparison = qlnc.compare("butterfly", BUTTERFLY_PAIRS, rows=["auto", "code"], max_rounds=0)
    assert_keeps_to(comparison["auto"].result, 0)
    assert "max_rounds=0" in comparison["code"].note
    task = ["-d", "grid:1x12", "-g", "0,0 0,11", "--max-rounds", 0, "--workers", 1, "--json"]
    assert json.loads(qlnc_command("distribute", *task)[1])["cost"]["measurement_rounds"] == 0


@pytest.mark.parametrize("option", [{"max_rounds": -1}, {"max_rounds": 1.5}, {"workers": 0}])
def test_bad_values_are_named(option):
    with pytest.raises(qlnc.QLNCError, match=next(iter(option))):
        qlnc.distribute("butterfly", BUTTERFLY_PAIRS, **option)
