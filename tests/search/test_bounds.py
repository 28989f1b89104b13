import networkx as nx
import pytest
from oracles import BUTTERFLY_PAIRS, assert_right, random_graph, random_partition

import qlnc_cirq as qlnc
from qlnc_cirq._search.codes.search import CodeSearch
from qlnc_cirq._search.sat import Undecided


def test_a_cut_binds_any_circuit():
    bound = qlnc.distribute(
        nx.path_graph(8), [[n, 7 - n] for n in range(4)], time_limit=0
    ).lower_bound
    assert (bound.cnot_layers, bound.circuits, bound.optimal) == (4, "any", False)


def test_neighbours_are_optimal_in_one_layer():
    result = qlnc.distribute("butterfly", [[1, 2], [3, 6]])
    assert len(result.circuit) == 2
    assert result.lower_bound.optimal


def test_giving_up_on_qudit_weights_proves_no_bound(monkeypatch):
    def give_up(*arguments):
        raise Undecided

    monkeypatch.setattr(CodeSearch, "lift", give_up)
    result = qlnc.distribute(qlnc.load_device("butterfly", dimension=3), [[1, 6]], method="code")
    assert result.lower_bound.cnot_layers == result.cost.cnot_layers == 2


def test_exact_search_proves_the_butterfly_optimal():
    bound = qlnc.distribute("butterfly", BUTTERFLY_PAIRS, method="exact").lower_bound
    assert (bound.cnot_layers, bound.circuits, bound.optimal) == (3, "one-round", True)


@pytest.mark.parametrize("seed", range(14))
def test_no_bound_exceeds_the_exact_optimum(seed):
    """This includes the claim that, for pairs, two layers need disjoint paths."""
    graph = random_graph(["grid", "triangles"][seed % 2], 9, seed)
    groups = (
        qlnc.random_groups(graph, 2, seed=seed)
        if seed > 3
        else random_partition(graph, seed, full=False)
    )
    exact = qlnc.distribute(graph, groups, method="exact", time_limit=120)
    assert_right(exact)
    try:
        coded = qlnc.distribute(graph, groups, method="code", time_limit=120)
    except qlnc.NoCodeError:
        assert exact.lower_bound.cnot_layers > 2
    else:
        assert (
            coded.lower_bound.cnot_layers <= exact.lower_bound.cnot_layers <= coded.cost.cnot_layers
        )
