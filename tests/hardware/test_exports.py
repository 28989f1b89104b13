import json
import pickle
import re
from collections import Counter
from pathlib import Path

import cirq
import networkx as nx
import openqasm3
import pytest
import qiskit.qasm3
import stim
from cirq.contrib.qasm_import import circuit_from_qasm
from oracles import BUTTERFLY_PAIRS, state_fidelity
from qiskit_aer import AerSimulator

import qlnc_cirq as qlnc


@pytest.mark.parametrize("basis", "XZ")
def test_qiskit_aer_runs_the_butterfly(butterfly, basis):
    circuit = qiskit.qasm3.loads(butterfly.to_qasm())
    circuit.add_register(out := qiskit.ClassicalRegister(4, "out"))
    if basis == "X":
        circuit.h([0, 5, 2, 3])
    circuit.measure([0, 5, 2, 3], out)
    counts = AerSimulator(seed_simulator=0).run(circuit, shots=200).result().get_counts()
    assert {key.split()[0] for key in counts} == {"0000", "0011", "1100", "1111"}


def test_cirq_loads_the_qasm_and_the_json(butterfly):
    wires = cirq.NamedQubit.range(6, prefix="q_")
    loaded, groups = circuit_from_qasm(butterfly.to_qasm()), [wires[0::5], wires[2:4]]
    assert all(state_fidelity(loaded, groups, seed) > 0.999 for seed in range(6))
    assert cirq.read_json(json_text=butterfly.to_cirq_json()) == butterfly.circuit


def test_the_stim_export_has_the_flows(willow):
    index = {qubit: number for number, qubit in enumerate(sorted(willow.circuit.all_qubits()))}
    circuit = stim.Circuit(f"R {' '.join(map(str, index.values()))}") + willow.to_stim()
    flows = [f"1 -> {p}{index[a]}*{p}{index[b]}" for a, b in willow.groups for p in "XZ"]
    assert circuit.has_all_flows(list(map(stim.Flow, flows)))


def test_names_stay_text_in_qasm():
    names = ["a\nx q[0];", "7", "*/ b"]
    device = nx.path_graph(map(cirq.NamedQubit, names))
    result = qlnc.distribute(device, [list(device)[::2]], method="code", key_prefix="; x q[1]; ")
    assert qiskit.qasm3.loads(result.to_qasm()).count_ops().keys() <= {
        "h",
        "cx",
        "measure",
        "if_else",
    }


def summary(result):
    return vars(result) | {
        "device": (result.device.name, result.device.google_chip, set(result.device.graph.edges))
    }


def test_results_save_and_pickle(willow, tmp_path):
    named = nx.path_graph(map(cirq.NamedQubit, ["7", "b", "1,2"]))
    for result in (
        willow,
        qlnc.distribute(
            qlnc.load_device("butterfly", dimension=3), BUTTERFLY_PAIRS, method="paper"
        ),
        qlnc.distribute("grid:2x3", [["0,0", "0,2"]], avoid=["0,1"], method="swapping"),
        qlnc.distribute(named, [list(named)[::2]]),
    ):
        result.save(tmp_path / "result.json")
        assert summary(qlnc.load_result(tmp_path / "result.json")) == summary(result)
        assert summary(pickle.loads(pickle.dumps(result))) == summary(result)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("stored/result-*.json")), ids=lambda p: p.name
)
def test_files_of_every_released_version_open(path):
    result, stored = qlnc.load_result(path), json.loads(path.read_text())
    assert len(result.circuit) == len(stored["circuit"]["moments"])
    assert result.method == stored["method"]


def test_a_damaged_result_does_not_load(butterfly, tmp_path):
    butterfly.save(path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    document["circuit"]["moments"].pop()
    path.write_text(json.dumps(document))
    with pytest.raises(qlnc.QLNCError, match="stored circuit is wrong"):
        qlnc.load_result(path)


def test_xor_conditions_say_the_same_in_one_if_each(willow):
    def corrections(text):
        found = Counter()
        for test, gate in re.findall(r"^if \((.*)\) (.*);", text, flags=re.M):
            found.update((register, gate) for register in re.findall(r"m\d+", test))
        return found

    text = willow.to_qasm(xor_conditions=True)
    openqasm3.parse(text)
    assert corrections(text) == corrections(willow.to_qasm())
    assert text.count("if (") == sum(op.gate is None for op in willow.circuit.all_operations())
