import itertools
import pprint

import cirq
import networkx as nx
import numpy as np
import pytest
from qiskit.transpiler import CouplingMap

import qlnc_cirq as qlnc
from qlnc_cirq._devices.graphs.common import MAX_ENTRIES
from qlnc_cirq._devices.qubits import short_name

LINE = {"0 1", "1 2"}
CORNER = {"0,0 0,1", "0,0 1,0", "0,1 1,1"}


def couplers(device):
    return {" ".join(map(short_name, pair)) for pair in qlnc.load_device(device).graph.edges}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "chip").write_text(text, encoding="utf-8")
        return tmp_path / "chip"

    return save


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "source,target,error,note\n0,1,0.01,new; retuned\n1,2,0.01,fine\n2,3,0.01,fine\n"
            "3,0,0.01,fine\n",
            {*LINE, "2 3", "0 3"},
        ),
        ("source,target,note\n0,1,fine\n1,2,new; retuned\n2,3,fine\n", {*LINE, "2 3"}),
        ('source,target,note\n0,1,fine\n1,2,"two\nlines"\n2,3,fine\n', {*LINE, "2 3"}),
        ('source,target,note\n0,1,"was\n7,8\n# ""old"""\n1,2,a|b\tc\n', LINE),
        ('0,1,5" wafer\n1,2,3" wafer\n', LINE),
        ("0,1,a; b\n1,2,c; d\n", LINE),
        ("0;1;a, b\n1;2;c, d\n", LINE),
        ("0\t1\ta; b, c\n1\t2\td\n", LINE),
        ("0 1 a;b\n1 2 c,d\n", LINE),
        ("note,source,target\nsee (a,0,1\nb; c,1,2\n", LINE),
        ("\tsource\ttarget\n0\t0\t1\n1\t1\t2\n", LINE),
        ("source,target,note\na,b,pins 3 4; x\nb,c,y; z\n", {"a b", "b c"}),
        ("source,target\na b\nb c\n", {"a b", "b c"}),
        ("source,target,dead\n0,1,no\n1,2,\n0,2,TRUE\n2,0,\n", LINE),
        ("source,target,gate_error\n0,1,0.01\n1,2,0.02\n0,2,1\n", LINE),
        ("[(0, 1), (1, 2)]\n", LINE),
        ("(0, 1), (1, 0),\n(1, 2), (2, 1),\n", LINE),
        ("(0, 1), (1, 2)", LINE),
        ("(0, 1)\n(1, 2)\n", LINE),
        ("My chip\nof 2024\n\nedges = [\n  (0, 1),  # new\n  [1, 2],\n]\n", LINE),
        ("Coupling map: {(0, 1), (1, 2)}", LINE),
        ("[(node[0], node[1]), (node[1], node[2])]", LINE),
        ("[('a', 'b'), ('b', 'c')]", {"a b", "b c"}),
        ("[(0, 1, 0.5), (1, 2, {'w': 1}), (0, 2, {'dead': True})]", LINE),
        ("{'couplers': [(0, 1), (1, 2)], 'google_chip': None}", LINE),
        ('{"0": [1], "1": [2]}', LINE),
        ('{"edges": [[0, 1], [1, 2]]}', LINE),
        ('[{"source": 0, "target": 1}, {"source": 1, "target": 2}]', LINE),
        ("((0, 0), (0, 1))\n((0, 0), (1, 0))\n((0, 1), (1, 1))\n", CORNER),
        ("(0, 0), (0, 1),\n(0, 0), (1, 0),\n(0, 1), (1, 1),\n", CORNER),
        ("(0, 1) (0, 2)\n(0, 2) (1, 2)\n", {"0,1 0,2", "0,2 1,2"}),
        ("(0, 0) (0, 1) {}\n(0, 0) (1, 0) {}\n(0, 1) (1, 1) {}\n", CORNER),
        ("0 1 0\n1 0 1\n0 1 0\n", LINE),
        ("3\n0,1,0\n0,0,1\n0,0,0\n", LINE),
        ("1 1 0\n1 1 1\n0 1 1\n", LINE),
        ("0;0,5;0\n0,5;0;0,1\n0;0,1;0\n", LINE),
        (",5,6,7\n5,0,1,0\n6,1,0,1\n7,0,1,0\n", {"5 6", "6 7"}),
        ("   a  b  c\na  0  1  0\nb  1  0  1\nc  0  1  0\n", {"a b", "b c"}),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", {"a b", "b c"}),
        ("0 1 0.5\n1 2 0.5\n2 0 0.5\n", {*LINE, "0 2"}),
        ("source,target,gate_error\n0,1,0.1\n1,2,1e-2\n0,2,1.000e+00\n", LINE),
        ("   source  target\n0       1       2\n1       1       0\n", LINE),
        ("   source  target  weight\n0       1       2  0.5\n1       1       0  0.5\n", LINE),
        ("{'edges': [(0, 1), (1, 2)], 'scale': [(1+0j), -2.5e-3j]}", LINE),
        (
            '<?xml version="1.0"?>\n<graphml><graph edgedefault="undirected">\n'
            '<node id="0"/><node id="1"/>\n<edge source="0" target="1"/>\n</graph></graphml>',
            {"0 1"},
        ),
    ],
)
def test_a_file_gives_its_couplers(saved, text, expected):
    device = qlnc.load_device(saved(text))
    assert couplers(device) == expected
    assert set(map(short_name, device.qubits)) == set(" ".join(expected).split())


@pytest.mark.parametrize("seed", range(4))
def test_whatever_python_holds_or_prints_reads_back(saved, seed):
    graph = nx.connected_watts_strogatz_graph(5 + 6 * seed, 4, 0.3, seed=seed)
    grid = nx.grid_2d_graph(2, 2 + seed)
    on_grid = nx.relabel_nodes(grid, lambda place: cirq.GridQubit(*place))
    pairs, matrix = np.array(graph.edges), nx.to_numpy_array(graph, range(len(graph)))
    coupling = CouplingMap(list(graph.to_directed().edges))
    forms = {
        graph: [pairs, list(map(tuple, pairs)), matrix, matrix.astype(np.int8), matrix > 0],
        grid: [],
        on_grid: [],
    }
    forms[graph] += [matrix.tolist(), coupling, coupling.get_edges()]
    for source, values in forms.items():
        values += [source.edges, source.edges(data=True), set(map(frozenset, source.edges))]
        values += [nx.to_dict_of_lists(source), nx.to_dict_of_dicts(source)]
        for value in values:
            assert couplers(value) == couplers(source), value
            for text in (str(value), repr(value), pprint.pformat(value, width=40, compact=True)):
                assert couplers(saved(text)) == couplers(source), text
    for source in (graph, grid):
        assert couplers(saved("\n".join(nx.generate_graphml(source)))) == couplers(source)
        assert couplers(saved(str(nx.adjacency_data(source)))) == couplers(source)
        assert couplers(saved("\n".join(map(str, source.edges)))) == couplers(source)


def test_an_object_is_read_by_its_dict():
    architecture = pytest.importorskip("pytket.architecture")
    assert couplers(architecture.Architecture([(0, 1), (1, 2)])) == LINE


def test_parts_marked_as_dead_in_a_graph(saved):
    graph = nx.cycle_graph(5)
    graph.nodes[4]["dead"], graph.edges[2, 3]["operational"] = True, False
    for text in (
        "\n".join(nx.generate_graphml(graph)),
        str(nx.node_link_data(graph, edges="edges")),
    ):
        device = qlnc.load_device(saved(text))
        assert (len(device.qubits), couplers(device)) == (4, LINE)


def test_an_error_of_one_in_no_known_unit_is_pointed_out(saved):
    with pytest.warns(UserWarning, match=r"Line 3.*gate_error"):
        assert couplers(saved("source,target,error\n0,1,0.1\n1,2,1\n")) == LINE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(0, 1), (1, 0)\n(1, 2), (2, 1)\n", "ambiguous"),
        ("(0, 1), (0, 2),\n(1, 2), (1, 3)\n", "ambiguous"),
        ("(0, 1), (1, 0), old\n(1, 2), (2, 1), new\n", "ambiguous"),
        ("0 1 0 0\n1 0 ? 0\n0 1 0 1\n0 0 1 0\n", "adjacency matrix instead"),
        ("Q0 Q1\n(1, 2)\n", "Line 2"),
        ("[(0, 1), (1, 2", "never closed"),
        ("[[0 1 ... 0 0]\n [1 0 ... 0 0]]", "shortened"),
        ("[(0, 1, 2), (1, 2, 3)]", "two qubits"),
        ("0 1 2\n1 0 1\n2 1 0\n", "distances"),
        ("source\ttarget\terror\n0\t1\t5\n1\t\t2\n", "Line 3"),
        ('source,target,note\n0,1,"a\nb"\n1,x,c\n', "Line 4"),
        ("source,target\na,b\n(b,c\n", "Line 3"),
        ('{"coupler": [[0, 1]]}', "Did you mean 'couplers'"),
        ("<graphml><graph>", "not valid GraphML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "entities"),
    ],
)
def test_an_unclear_file_is_refused(saved, text, words):
    with pytest.raises(qlnc.QLNCError, match=words):
        qlnc.load_device(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        '{"backend": "x", "names": ["a", "b"]}',
        '{"device": "butterfly", "groups": [[1, 6]]}',
        '[{"a": 1}, {"a": 2}]',
        "{}",
        "<html><body>Not found</body></html>",
        'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncx q[0],q[1];\n',
        "name: chip\nedges:\n  - [0, 1]\n  - [1, 2]\n",
        "graph chip {\n  0 -- 1;\n  1 -- 2;\n}\n",
        "\n".join(nx.generate_gml(nx.path_graph(3))),
        "\n".join(nx.generate_pajek(nx.path_graph(3))),
        "Qubit,T1 (us),CZ error\n0,101.5,1:0.003\n1,99.2,0:0.003\n",
        "Dear all, here is the chip.\nIt has five qubits\nRegards\n",
    ],
)
def test_an_unknown_format_is_told_the_known_ones_and_no_more(saved, text):
    with pytest.raises(qlnc.QLNCError, match=r"no device format.*Braket.*GraphML") as refusal:
        qlnc.load_device(saved(text))
    assert "Did you mean" not in str(refusal.value) and "Line" not in str(refusal.value)


@pytest.mark.parametrize(
    ("start", "entry"), [("", "0 1\n"), ('{"couplers": [', "[0,1],"), ("[", "((0,0),(0,1)),")]
)
def test_an_oversized_file_is_refused_before_it_is_parsed(saved, start, entry):
    with pytest.raises(qlnc.QLNCError, match="Too many couplers"):
        qlnc.load_device(saved(start + entry * (MAX_ENTRIES + 1) + "broken"))


def test_reading_stops_at_the_limit(saved, monkeypatch):
    for module in ("device", "graphs.edge_list"):
        monkeypatch.setattr(f"qlnc_cirq._devices.{module}.MAX_QUBITS", 50)
    lines = "".join(f"{n} {n + 1}\n" for n in range(60))
    for source in (itertools.pairwise(itertools.count()), saved(lines + "broken")):
        with pytest.raises(qlnc.QLNCError, match="Too many qubits: 51"):
            qlnc.load_device(source)
