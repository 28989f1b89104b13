import random

import networkx as nx
import pytest
from oracles import BUTTERFLY_PAIRS, assert_right, state_fidelity

import qlnc_cirq as qlnc
from qlnc_cirq._search import paper

EDGES = [(1, 2), (3, 2), (2, 5), (1, 4), (5, 4), (3, 6), (5, 6)]


def heavy_hex():
    hexagons, heavy = nx.hexagonal_lattice_graph(2, 2), nx.Graph()
    for edge in hexagons.edges:
        heavy.add_edges_from((str(end), str(edge)) for end in edge)
    return heavy


LATTICES = {
    "square": nx.grid_2d_graph(5, 5),
    "heavy-hex": heavy_hex(),
    "triangular": nx.triangular_lattice_graph(4, 8),
    "four colours": nx.strong_product(nx.path_graph(4), nx.path_graph(5)),
}


def random_code(graph, seed, size):
    """Orients most edges at random. A node that ends with one transmitter's message receives it."""
    graph, chooser = nx.convert_node_labels_to_integers(graph), random.Random(seed)
    while True:
        sources = chooser.sample(list(graph), 2)
        held = {source: [int(source == other) for other in sources] for source in sources}
        edges, groups, silent = [], [[source] for source in sources], set()
        for _ in range(8 * len(graph)):
            node = chooser.choice(list(graph))
            heard = [other for other in graph[node] if other in held and other not in silent]
            if node not in held and heard:
                weights = {other: chooser.randrange(1, size) for other in heard}
                held[node] = [
                    sum(w * held[o][i] for o, w in weights.items()) % size for i in (0, 1)
                ]
                edges += [(other, node, weight) for other, weight in weights.items()]
                if (
                    sorted(held[node]) == [0, 1]
                    and len(held) > len(graph) / 2
                    and chooser.random() < 0.7
                ):
                    groups[held[node].index(1)].append(node)
                    silent.add(node)
        if min(map(len, groups)) > 1:
            return qlnc.NetworkCode(edges, groups, size), graph


@pytest.mark.parametrize("name", LATTICES)
@pytest.mark.parametrize("size", [2, 3])
def test_theorem_4_on_random_codes(name, size):
    chromatic_numbers, restarts = set(), 0
    for seed in range(8):
        code, graph = random_code(LATTICES[name], seed, size)
        assert code.check()
        results = [qlnc.compile_code(code, graph, method=m) for m in ("paper", "in_order", "code")]
        depth = results[0].paper
        assert depth.steps <= depth.bound == 2 * (depth.chi - 1) * (depth.delta + 1) + 1
        chromatic_numbers.add(depth.chi)
        measured = [
            op.qubits for op in results[0].circuit.all_operations() if hasattr(op.gate, "key")
        ]
        restarts += len(measured) - len(set(measured))
        for result in results if size == 2 else []:
            assert_right(result)
    assert max(chromatic_numbers) == {"triangular": 3, "four colours": 4}.get(name, 2)
    assert bool(restarts) == (max(chromatic_numbers) > 2)  # relays of a middle colour


def test_theorem_4_on_the_line_that_its_step_6_gets_wrong():
    line = qlnc.NetworkCode([(n, n + 1) for n in range(4)], [[0, 4]])
    assert_right(qlnc.compile_code(line, method="paper"))


def test_colourings_are_optimal():
    clock = paper.Clock(60)
    for graph, chi in [
        (nx.cycle_graph(7), 3),
        (nx.mycielski_graph(4), 4),
        (nx.petersen_graph(), 3),
    ]:
        colour = paper.optimal_colouring(graph.edges, clock)
        assert max(colour.values()) == chi
        assert all(colour[a] != colour[b] for a, b in graph.edges)


@pytest.mark.parametrize("tree", [nx.path_graph(60), nx.balanced_tree(7, 2)], ids=["deep", "wide"])
def test_a_broadcast_that_is_hard_to_colour_still_compiles(tree):
    code = qlnc.NetworkCode(
        [(("n", a), ("n", b)) for a, b in tree.edges], [[("n", n) for n in tree]]
    )
    assert_right(qlnc.compile_code(code))


def test_evaluate_and_check():
    code = qlnc.NetworkCode(EDGES, BUTTERFLY_PAIRS)
    assert code.evaluate({1: 1, 3: 1}) == {1: 1, 3: 1, 2: 0, 5: 0, 4: 1, 6: 1}
    broken = qlnc.NetworkCode(EDGES[:-2] + EDGES[-1:], BUTTERFLY_PAIRS)
    assert str(broken.check()) == "The receiver 6 gets a[1] + a[3], not a[1]."
    with pytest.raises(qlnc.QLNCError, match="wrong classically"):
        qlnc.compile_code(broken)
    assert not qlnc.NetworkCode(EDGES, BUTTERFLY_PAIRS, dimension=3).check()


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        ([(1, 2), (2, 3), (3, 2)], "cycle"),
        ([(2, 1)], "incoming"),
        ([(1, 2)] * 2, "twice"),
        ([1], "edges"),
    ],
)
def test_malformed_codes(edges, words):
    with pytest.raises(qlnc.QLNCError, match=words):
        qlnc.NetworkCode(edges, [[1, 2]])


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize("method", ["code", "in_order"])
def test_theorem_5_consumes_an_extra_transmitter(size, method):
    """The out-of-order butterfly: 5 masks what 2 learns, and 2 tells the receivers classically."""
    coherent = [(1, 2), (3, 2), (5, 2), (1, 4, -1), (5, 4, -1), (3, 6, -1), (5, 6, -1)]
    code = qlnc.NetworkCode([*coherent, (2, 4), (2, 6)], BUTTERFLY_PAIRS, size)
    result = qlnc.compile_code(code, "butterfly", method=method)
    assert result.cost.cnots == 7
    for seed in range(4):
        assert state_fidelity(result.circuit, result.groups, seed) == pytest.approx(1, abs=1e-4)


def test_theorem_5_names_the_measurement_and_the_group():
    with pytest.raises(qlnc.QLNCError, match=r"Measuring 2 .* collapse \[1, 6\]"):
        qlnc.compile_code(qlnc.NetworkCode([(1, 2), (2, 6)], [[1, 6]]), "butterfly")
    unmasked = qlnc.NetworkCode([(1, 2), (5, 2), (2, 4), (5, 3), (3, 6), (2, 6)], [[1, 6]])
    with pytest.raises(qlnc.QLNCError, match=r"Measuring 2, after 5, .* collapse \[1, 6\]"):
        qlnc.compile_code(unmasked, "butterfly")


def test_found_codes_work_classically():
    assert qlnc.find_code("butterfly", BUTTERFLY_PAIRS).check()
    assert qlnc.find_code(qlnc.load_device("butterfly", dimension=5), BUTTERFLY_PAIRS).check()
    with pytest.raises(qlnc.NoCodeError):
        qlnc.find_code("ghz_tree", [[1, 4], [5, 6]])


@pytest.mark.parametrize("seed", range(6))
def test_chains_take_at_most_4k_plus_1_steps(seed):
    result = qlnc.distribute(
        "grid:6x6", qlnc.random_groups("grid:6x6", 4, seed=seed), method="chains"
    )
    assert result.paper.steps <= result.paper.bound == 17
    assert_right(result)
