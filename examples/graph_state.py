"""The graph state of the Petersen graph, which no planar chip holds, checked with Stim."""

import cirq
import networkx as nx
import stim

import qlnc_cirq as qlnc

graph = nx.relabel_nodes(nx.petersen_graph(), cirq.LineQubit)
circuit = cirq.Circuit(cirq.H.on_each(graph), cirq.CZ.on_each(graph.edges))

routed = qlnc.route(circuit, "willow_pink")
with_no_measurement = qlnc.route(circuit, "willow_pink", feed_forward=False)
print(routed, f"With no measurement, the depth is {with_no_measurement.depth}.", sep="\n")
assert routed.verdict
assert routed.depth <= with_no_measurement.depth

simulator = stim.TableauSimulator(seed=0)
simulator.do(routed.to_stim())
sites = sorted(routed.circuit.all_qubits())  # in the order of Stim's qubits
wire = {node: sites.index(routed.final_mapping[node]) for node in graph}
for node in graph:
    stabiliser = stim.PauliString({wire[node]: "X"} | {wire[other]: "Z" for other in graph[node]})
    assert simulator.peek_observable_expectation(stabiliser) == 1
