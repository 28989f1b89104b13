"""Graphs as lists of nodes and of edges: networkx's JSON, and GraphML."""

from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree

from qlnc_cirq._devices.device import Device, as_coupler, live_device
from qlnc_cirq._devices.graphs.common import check_entries, is_marked_dead, unrecognised
from qlnc_cirq._devices.graphs.pairs import from_pairs
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import as_list


def from_node_link(fields: dict[str, Any], name: str) -> Device:
    """Nodes and edges are objects, as networkx writes them, or else bare qubits and pairs."""
    nodes = [
        _lower(node) if isinstance(node, dict) else {"id": node}
        for node in as_list(fields.get("nodes", fields.get("qubits", [])), "'nodes'")
    ]
    if "adjacency" in fields:
        neighbours = as_list(fields["adjacency"], "'adjacency'")
        edges = [
            {**edge, "source": node.get("id"), "target": edge.get("id")}
            for node, entries in zip(nodes, neighbours, strict=False)
            for edge in as_list(entries, "Each entry of 'adjacency'")
            if isinstance(edge, dict)
        ]
        return _device(name, nodes, edges)
    edges = as_list(fields.get("edges", fields.get("links")), "'edges' (or 'links')")
    if all(isinstance(edge, dict) for edge in edges):
        return _device(name, nodes, map(_lower, edges))
    pairs = from_pairs(iter(edges), name).graph.edges
    return _device(name, nodes, ({"source": a, "target": b} for a, b in pairs))


def from_graphml(text: str, name: str) -> Device:
    if "<graphml" not in text:
        raise unrecognised("This XML")
    if "<!ENTITY" in text:  # which can expand a small file without bound
        raise QLNCError("The file declares XML entities, which GraphML does not need. Remove them.")
    check_entries(text.count("<edge"))
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise QLNCError(f"This is not valid GraphML: {error}.") from None
    if len(root.findall(".//{*}graph")) != 1 or root.find(".//{*}hyperedge") is not None:
        raise QLNCError("A device is one graph with no hyperedges. Save that graph alone.")
    titles = {key.get("id"): key.get("attr.name") for key in root.iterfind("{*}key")}

    def entries(tag: str) -> Iterable[dict[Any, Any]]:
        defaults = {
            key.get("attr.name"): key.findtext("{*}default")
            for key in root.iterfind("{*}key")
            if key.get("for", "all") in (tag, "all")
        }
        for element in root.iterfind("{*}graph/{*}" + tag):
            data = {titles.get(d.get("key")): d.text for d in element.iterfind("{*}data")}
            yield defaults | data | element.attrib

    return _device(name, list(entries("node")), entries("edge"))


def _device(name: str, nodes: list[dict[str, Any]], edges: Iterable[dict[str, Any]]) -> Device:
    qubits = [parse_qubit(_field(node, "id", "node")) for node in nodes]
    if len(set(qubits)) < len(qubits):
        raise QLNCError("Two nodes of the graph name the same qubit, as 1 and 'q1' do. Rename one.")
    dead = {qubit for qubit, node in zip(qubits, nodes, strict=True) if is_marked_dead(node)}
    couplers = (
        as_coupler([_field(edge, end, "edge") for end in ("source", "target")])
        for edge in edges
        if not is_marked_dead(edge)
    )
    return live_device(name, qubits, couplers, dead)


def _field(entry: Mapping[str, Any], key: str, kind: str) -> Any:
    if key not in entry:
        raise QLNCError(f"Each {kind} needs {key!r}, and {brief(entry)} has none.")
    return entry[key]


def _lower(entry: dict[Any, Any]) -> dict[str, Any]:
    return {str(key).strip().lower(): value for key, value in entry.items()}
