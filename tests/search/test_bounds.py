from itertools import product

import cirq
import networkx as nx
import numpy as np
import pytest
from oracles import BUTTERFLY_PAIRS, assert_right, random_graph, random_partition, stim_agrees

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


class EveryCircuit:
    """Breadth-first search over stabiliser groups, with no signs, as corrections can fix those.

    A Pauli is an integer, with X bits below Z bits, and a state is a sorted row of all its group.
    """

    def __init__(self, graph, groups):
        self.size = size = len(graph)
        self.graph, self.paulis = graph, np.arange(4**size, dtype=np.uint16)
        self.relays = sum(1 << q for q in set(graph).difference(*groups))
        self.wanted = [sum(1 << q for q in group) for group in groups]
        self.wanted += [(1 << group[0] | 1 << q) << size for group in groups for q in group[1:]]
        self.start = np.arange(2**size, dtype=np.uint16)[None] << size

    def bit(self, position):
        return self.paulis >> position & 1

    def hadamard(self, states, q):
        differ = self.bit(q) ^ self.bit(q + self.size)
        return (self.paulis ^ differ << q ^ differ << q + self.size)[states]

    def cnot(self, states, a, b):
        return (self.paulis ^ self.bit(a) << b ^ self.bit(b + self.size) << a + self.size)[states]

    def measure(self, states, q):
        flips = states >> q & 1
        first = states[np.arange(len(states)), flips.argmax(axis=1)]
        return states ^ flips * (first[:, None] ^ 1 << q + self.size)

    def distinct(self, *parts):
        rows = np.ascontiguousarray(np.sort(np.concatenate(parts), axis=1))
        return np.unique(rows.view(f"V{rows[0].nbytes}")).view(np.uint16).reshape(-1, rows.shape[1])

    def one_moment(self, states, gates, free):
        """Every choice of `gates` and CNOTs on disjoint qubits among `free`."""
        if not free:
            return states
        q, *rest = free
        alone = self.distinct(states, *(gate(states, q) for gate in gates))
        found = [self.one_moment(alone, gates, rest)]
        for other in set(rest) & set(self.graph[q]):
            both = self.distinct(self.cnot(states, q, other), self.cnot(states, other, q))
            found.append(self.one_moment(both, gates, [r for r in rest if r != other]))
        return self.distinct(*found)

    def anywhere(self, states, gates):
        for q, gate in product(self.graph, gates):
            states = self.distinct(states, gate(states, q))
        return states

    def delivers(self, states, measured=0):
        states = states & ~np.uint16(measured << self.size)
        return np.all([(states == pauli).any(axis=1) for pauli in self.wanted], axis=0).any()

    def has_layers(self, layers, *, one_round):
        gates = [self.hadamard] if one_round else [self.hadamard, self.measure, self.hadamard]
        states = self.anywhere(self.start, gates)
        for _ in range(layers):
            states = self.anywhere(self.one_moment(states, [], list(self.graph)), gates)
        return self.delivers(states, self.relays)

    def has_moments(self, moments):
        states = self.start
        for left in reversed(range(moments)):  # no correction could read a last measurement
            gates = [self.hadamard, self.measure] if left else [self.hadamard]
            states = self.one_moment(states, gates, list(self.graph))
        return self.delivers(states)


@pytest.mark.parametrize("seed", range(24))
def test_exhaustive_search_finds_nothing_below_a_bound(seed):
    graph = [g for g in nx.graph_atlas_g()[13:53] if nx.is_connected(g)][seed]
    groups = random_partition(graph, seed, full=True)[: 1 + (seed % 4 > 0)]
    result = qlnc.distribute(graph, groups, time_limit=120)
    bound, every = result.lower_bound, EveryCircuit(graph, groups)
    one_round = bound.circuits == "one-round"
    assert not every.has_layers(bound.cnot_layers - 1, one_round=one_round)
    assert not every.has_moments(bound.moments - 1)
    if bound.optimal and bound.cnot_layers <= 2:  # the search itself can find a circuit
        assert every.has_layers(bound.cnot_layers, one_round=one_round)
    if bound.shallowest:
        assert every.has_moments(bound.moments)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_one_round_bound_covers_a_qubit_that_is_prepared_twice(method):
    graph = nx.Graph([(0, 2), (1, 2), (1, 3), (1, 4), (2, 4), (3, 5)])
    q = cirq.LineQubit.range(6)
    layers = [[(0, 2), (1, 4), (3, 5)], [(1, 3), (4, 2)], [(3, 5), (2, 1)], [(0, 2), (1, 3)]]
    cnots = [[cirq.CNOT(q[a], q[b]) for a, b in layer] for layer in layers]
    four_layers = cirq.Circuit(cirq.H.on_each(q[0], q[1], q[3]), cnots[:3], cirq.H(q[3]), cnots[3])
    result = qlnc.distribute(graph, [[0, 1, 3], [2, 4, 5]], method=method, time_limit=120)
    assert stim_agrees(four_layers, result.groups)
    assert result.lower_bound.cnot_layers == 4
    assert result.lower_bound.optimal == (result.cost.cnot_layers == 4)


@pytest.mark.parametrize(("members", "moments"), [([0, 8], 6), (range(9), 5), ([0, 3], 3)])
def test_the_bound_on_moments_follows_gaps_and_spans(members, moments):
    result = qlnc.distribute(nx.path_graph(9), [list(members)], time_limit=120)
    assert result.lower_bound.moments == moments
    assert result.lower_bound.shallowest == (len(result.circuit) == moments)
    assert ("none is shallower" in str(result.lower_bound)) == result.lower_bound.shallowest
