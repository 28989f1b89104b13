import pickle

import cirq
import cirq_google
import networkx as nx
import pytest
from device_files import FILES, GRID_FILES, RING

import qlnc_cirq as qlnc


def couplers(device):
    return set(map(frozenset, qlnc.load_device(device).graph.edges))


@pytest.mark.parametrize(
    ("name", "qubits", "edges"),
    [
        ("sycamore", 54, 88),
        ("Sycamore23", 23, 32),
        ("rainbow", 23, 32),
        ("weber", 53, 86),
        (" WILLOW_PINK", 105, 182),
        ("grid:3X4", 12, 17),
        ("bottleneck", 10, 21),
    ],
)
def test_names(name, qubits, edges):
    graph = qlnc.load_device(name).graph
    assert (len(graph), len(graph.edges)) == (qubits, edges)


def test_cirq_devices_and_graphs():
    assert qlnc.load_device(cirq_google.Sycamore).google_chip == "sycamore"
    assert qlnc.load_device(nx.path_graph(2)).qubits == tuple(cirq.LineQubit.range(2))
    assert qlnc.load_device(nx.grid_2d_graph(1, 2)).qubits == tuple(cirq.GridQubit.rect(1, 2))
    assert qlnc.load_device(nx.path_graph(cirq.LineQid.range(2, dimension=3))).dimension == 3
    assert couplers(nx.MultiDiGraph(RING * 2)) == couplers(nx.Graph(RING))
    assert couplers(pickle.loads(pickle.dumps(qlnc.load_device("butterfly")))) == couplers(
        "butterfly"
    )


@pytest.mark.parametrize(
    "label", [[4, 5], (4, 5), "4,5", "4, 5", "4_5", "q(4, 5)", "Q4_5", "[4,5]"]
)
def test_ways_to_type_a_qubit(label):
    assert qlnc.load_device("willow_pink").qubit(label) == cirq.GridQubit(4, 5)


def test_indices_and_names():
    assert {qlnc.load_device("butterfly").qubit(label) for label in (3, "3", "Q3", "q[3]")} == {
        cirq.LineQubit(3)
    }
    assert qlnc.load_device("bottleneck").qubit("T1") == cirq.NamedQubit("t1")
    for wrong in (7, True, 1.5, None):
        with pytest.raises(qlnc.QLNCError):
            qlnc.load_device("grid:3x3").qubit(wrong)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.filterwarnings("ignore:The dead couplers", "ignore:.*this coupler is used")
def test_every_format_however_it_is_saved(tmp_path, encoding, line_end):
    for files, graph in ((FILES, nx.Graph(RING)), (GRID_FILES, nx.grid_2d_graph(2, 2))):
        for kind, text in files.items():
            (tmp_path / "chip").write_bytes(text.replace("\n", line_end).encode(encoding))
            assert couplers(tmp_path / "chip") == couplers(graph), kind


def test_named_qubits_under_a_heading(tmp_path):
    (tmp_path / "chip").write_text(
        "My chip\nsource,target\nal ice,bob\nbob,zoë\n", encoding="utf-8"
    )
    assert [qubit.name for qubit in qlnc.load_device(tmp_path / "chip").qubits] == [
        "al ice",
        "bob",
        "zoë",
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"0 1\n1 2\n2\n", "Line 3"),
        (b"0 1\n1 x\n", "Line 2"),
        (b"0 1x\n1 2\n", "Line 1"),
        (b"a b\nb c\n1 2\n", "Line 2"),
        (b"0,1\n#N/A,2\n", "Line 2"),
        (b"0,1\n,2\n", "Line 2"),
        (b"source,target\nAl,Bo\nbo,Cy\n", "letter case"),
        (b"3 2\n0 1\n1 2\n", "numbers of qubits and couplers"),
        (b"2024\n0 1\n1 2\n", "If a title"),
        (b"0 1 2\n1 3\n2 3\n", "more than two columns"),
        (b'{"couplers": [[0, 1]], "google_chip": "weber"}', "not on weber"),
        (b"0 0\n", "itself"),
        (b"2\n0 1\n1 2\n", "not among the qubits"),
        (b"0,0,0,1\n0,1,1,1\n", "more than two columns"),
        (b"left,right\na,b\nb,c\n", "heading or a coupler"),
        (b"source,target\nzo\xeb,bob\n", "code page"),
        (b'{"couplers": [[0, 1]], "qbits": [0, 1]}', "Did you mean 'qubits'"),
        (b'{"couplers": [[0, 1]], "version": 3}', "Upgrade"),
        (b'{"couplers": [[0, 1]], "couplers": []}', "twice"),
        (b'{"couplers": [[0, 1]', "not valid JSON"),
    ],
)
def test_an_unclear_file_is_refused_with_its_cause(tmp_path, content, words):
    (tmp_path / "chip.txt").write_bytes(content)
    with pytest.raises(qlnc.QLNCError, match=f"chip.txt.*{words}"):
        qlnc.load_device(tmp_path / "chip.txt")


def test_groups_that_are_one_bracket_short_are_shown_mended():
    with pytest.raises(qlnc.QLNCError, match=r"list of lists: \[\[\(0, 0\), \(0, 3\)\]\]"):
        qlnc.distribute("grid:1x4", [(0, 0), (0, 3)])


def test_a_graph_loses_the_parts_that_it_marks_dead_as_its_file_would():
    graph = nx.cycle_graph(5)
    graph.nodes[4]["dead"], graph.edges[0, 1]["operational"] = True, False
    assert couplers(graph) == couplers(nx.node_link_data(graph, edges="edges"))
    assert couplers(graph) == couplers([(1, 2), (2, 3)])
