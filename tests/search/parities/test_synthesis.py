"""Linear maps as plain CNOTs, judged by Stim and by exhaustive search."""

import random
from itertools import product

import networkx as nx
import pytest
import stim
from search.parities.cases import dense

from qlnc_cirq._search.parities.synthesis import synthesise_map


def priced(graph, chooser=None):
    edges = nx.convert_node_labels_to_integers(graph).edges
    return {edge: chooser.uniform(0.001, 0.01) if chooser else 1.0 for edge in edges}


def synthesise(rows, couplers, depth=False, inputs=False, outputs=False, **options):
    flags = {"minimise_depth": depth, "permute_inputs": inputs, "permute_outputs": outputs}
    return synthesise_map(rows, couplers, seed=0, **flags, **options)


def performs(circuit, rows):
    gates = "".join(f"CX {a} {b}\n" for a, b in circuit.cnots)
    undo = stim.Circuit(f"I {len(rows) - 1}\n{gates}").to_tableau().inverse()
    return all(
        set(undo.z_output(wire).pauli_indices())
        == {start for j, start in enumerate(circuit.inputs) if row >> j & 1}
        for row, wire in zip(rows, circuit.outputs, strict=True)
    )


def layers(circuit):
    busy = dict.fromkeys(circuit.inputs, 0)
    for a, b in circuit.cnots:
        busy[a] = busy[b] = max(busy[a], busy[b]) + 1
    return max(busy.values())


def optima(size, steps):
    """The fewest steps to every map, by breadth-first search. A step is some CNOTs."""
    distance = {tuple(1 << i for i in range(size)): 0}
    for rows in (queue := list(distance)):
        for step in steps:
            after = list(rows)
            for a, b in step:
                after[b] ^= after[a]
            if tuple(after) not in distance:
                distance[tuple(after)] = distance[rows] + 1
                queue.append(tuple(after))
    return distance


def test_the_check_rejects_a_broken_circuit():
    rows = dense(5, 0)
    circuit = synthesise(rows, priced(nx.path_graph(5)))
    assert performs(circuit, rows)
    assert not performs(circuit._replace(cnots=circuit.cnots[1:]), rows)


@pytest.mark.parametrize(("depth", "inputs", "outputs"), list(product((False, True), repeat=3)))
def test_every_mode_performs_the_map_on_the_couplers(depth, inputs, outputs):
    chooser = random.Random(depth + 2 * inputs + 4 * outputs)
    graphs = [nx.path_graph(2), nx.star_graph(4), nx.complete_graph(7), nx.grid_2d_graph(3, 4)]
    for graph in [*graphs, nx.random_labeled_tree(20, seed=1)]:
        rows, couplers = dense(len(graph), chooser.random()), priced(graph, chooser)
        circuit = synthesise(rows, couplers, depth, inputs, outputs, effort=0.1)
        assert performs(circuit, rows)
        assert all((a, b) in couplers or (b, a) in couplers for a, b in circuit.cnots)
        for ends, may_permute in ((circuit.inputs, inputs), (circuit.outputs, outputs)):
            assert (sorted(ends) if may_permute else list(ends)) == list(range(len(graph)))


def test_four_wires_in_a_line_reach_the_optimum():
    couplers = priced(nx.path_graph(4))
    singles = [[arc] for a, b in couplers for arc in ((a, b), (b, a))]
    doubles = [[left, right] for left in ((0, 1), (1, 0)) for right in ((2, 3), (3, 2))]
    fewest, shallowest = optima(4, singles), optima(4, singles + doubles)
    for rows in random.Random(0).sample(sorted(fewest), 15):
        assert len(synthesise(rows, couplers).cnots) == fewest[rows]
        assert layers(synthesise(rows, couplers, depth=True)) == shallowest[rows]


def test_a_dear_coupler_is_avoided():
    circuit = synthesise((0b001, 0b010, 0b101), {(0, 1): 1, (1, 2): 1, (0, 2): 9})
    assert len(circuit.cnots) == 4 and (0, 2) not in circuit.cnots


@pytest.mark.parametrize(("inputs", "outputs"), [(True, False), (False, True), (True, True)])
def test_a_permutation_is_free_where_wires_may_be_renamed(inputs, outputs):
    circuit = synthesise((4, 1, 2), priced(nx.path_graph(3)), False, inputs, outputs)
    assert not circuit.cnots and performs(circuit, (4, 1, 2))


def test_large_maps_are_answered_and_a_ladder_stays_a_ladder():
    rows = dense(64, 0)
    assert performs(synthesise(rows, priced(nx.grid_2d_graph(8, 8))), rows)
    ladder = [(2 << i) - 1 for i in range(40)]
    assert len(synthesise(ladder, priced(nx.path_graph(40))).cnots) == 39


def test_a_singular_map_is_refused():
    with pytest.raises(ValueError, match="no inverse"):
        synthesise((3, 3), {(0, 1): 1.0})
