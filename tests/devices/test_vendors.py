import json
import math
import pickle
from pathlib import Path

import cirq
import pytest
from ibm_backends import backend, device
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import average_gate_fidelity
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error

import qlnc_cirq as qlnc
from qlnc_cirq._devices.device import specification_of
from qlnc_cirq._devices.formats import device_from_fields, device_to_fields
from qlnc_cirq._devices.groups import avoided_qubits
from qlnc_cirq._devices.noise_file import noise_from_fields, noise_to_fields
from qlnc_cirq._devices.noise_model import noise_for
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.ibm.circuits import to_qiskit

Q = cirq.LineQubit.range(5)
STORED = Path(__file__).parents[1] / "stored"


def ibm_gate(qubits, error, gate="cz"):
    return {"gate": gate, "qubits": qubits, "parameters": [{"name": "gate_error", "value": error}]}


def sites(*groups):
    return [{"node_ids": list(group)} for group in groups]


def loci(*groups):
    return {"implementations": {"any": {"loci": list(groups)}}}


def node(*at, register="node"):
    return [register, list(at)]


IBM = {
    "backend_name": "toy",
    "qubits": [[], [], []],
    "gates": [ibm_gate([0, 1], 0.004), ibm_gate([1, 2], 0.006), ibm_gate([0, 2], 1)],
}
CONNECTIVITY = {"fullyConnected": False, "connectivityGraph": {"1": ["2"], "2": ["3"]}}
BRAKET = {"service": {}, "paradigm": {"qubitCount": 3, "connectivity": CONNECTIVITY}}
IQM = {
    "dut_label": "my_chip",
    "qubits": ["QB1", "QB2", "QB3"],
    "computational_resonators": [],
    "connectivity": [["QB1", "QB2"], ["QB2", "QB3"]],
}
PYTKET = {"nodes": [node(0), node(1)], "links": [{"link": [node(0), node(1)], "weight": 1}]}
RIGETTI = {
    "architecture": {"nodes": [{"node_id": n} for n in range(3)], "edges": sites((0, 1), (1, 2))},
    "instructions": [
        {"name": "RX", "sites": sites([0], [2])},
        {"name": "MEASURE", "sites": sites([0], [2])},
        {"name": "CZ", "sites": sites((0, 1), (1, 2))},
    ],
}
QUILC = {"1Q": {"0": {"id": 0}, "1": {"id": 1}}, "2Q": {"0-1": {"ids": [0, 1]}}}
SIZES = [
    (IBM, 3, 2),
    (IBM | {"qubits": [[{"name": "operational", "value": 0}], [], []]}, 2, 1),
    (IBM | {"gates": [*IBM["gates"], ibm_gate([0, 2], 0.01, "rzz")]}, 3, 2),
    (IBM | {"gates": IBM["gates"] + [ibm_gate([n], n // 2, "sx") for n in range(3)]}, 2, 1),
    (IBM | {"gates": [ibm_gate([0, 1], 0.01), ibm_gate([1, 2], 0.01, "iswap")]}, 3, 2),
    (BRAKET, 3, 2),
    (json.dumps(BRAKET), 3, 2),
    ({"deviceName": "Garnet", "deviceCapabilities": json.dumps(BRAKET)}, 3, 2),
    (BRAKET["paradigm"], 3, 2),
    (BRAKET | {"provider": {"specs": {"2Q": {"1-2": {"fCZ": 0.5}, "2-3": {"fCZ": 0.9}}}}}, 3, 1),
    (BRAKET | {"provider": {"specs": {"1Q": {"3": {"f1QRB": 0}}}}}, 2, 1),
    ({"paradigm": {"qubitCount": 4, "connectivity": {"fullyConnected": True}}}, 4, 6),
    (IQM, 3, 2),
    ([IQM], 3, 2),
    (
        {
            "quantum_architecture": {
                "qubits": IQM["qubits"],
                "qubit_connectivity": IQM["connectivity"],
                "operations": {"cz": [["QB2", "QB1"]]},
            }
        },
        3,
        1,
    ),
    (
        {
            "calibration_set_id": "0",
            "qubits": IQM["qubits"],
            "gates": {"cz": loci(*IQM["connectivity"]), "prx": loci(["QB1"], ["QB2"])},
        },
        2,
        1,
    ),
    (PYTKET, 2, 1),
    ({"architecture": PYTKET, "averaged_edge_gate_errors": [[[node(1), node(0)], 1.0]]}, 2, 0),
    ({"nodes": [node(0, register="a"), node(0, register="b")], "links": []}, 2, 0),
    ({"nodes": [node(n, register="fcNode") for n in range(3)]}, 3, 3),
    (RIGETTI, 3, 0),
    (QUILC, 2, 1),
    ({"isa": QUILC | {"2Q": {"0-1": {"dead": True}}}}, 2, 0),
    (QUILC | {"1Q": {"0": {"gates": []}, "1": {"gates": [{"operator": "RX"}]}}}, 1, 0),
]


def size(chip):
    return len(chip.qubits), len(chip.graph.edges)


@pytest.mark.parametrize(("content", "qubits", "couplers"), SIZES)
def test_a_vendors_file_gives_its_live_parts(tmp_path, content, qubits, couplers):
    for text in (json.dumps(content, indent=1), *([str(content)] * isinstance(content, dict))):
        (tmp_path / "chip").write_text(text)
        assert size(qlnc.load_device(tmp_path / "chip")) == (qubits, couplers)


def test_any_damage_to_a_vendors_file_gives_only_our_error():
    def damaged(value):
        yield from (None, -1, "x", [], {}, [[]], {1: 1})
        if isinstance(value, dict | list):
            for key in list(value) if isinstance(value, dict) else range(len(value)):
                for part in damaged(value[key]):
                    copy = value.copy()
                    copy[key] = part
                    yield copy

    stored = json.loads((STORED / "device-v2.json").read_text())
    refused = 0
    for content in [stored, *(content for content, _, _ in SIZES)]:
        for broken in damaged(content):
            try:
                qlnc.load_device(broken)
            except qlnc.QLNCError:
                refused += 1
    assert refused > 1000


def test_a_shared_resonator_is_not_taken_for_a_qubit():
    star = IQM | {"computational_resonators": ["R"], "connectivity": [["QB1", "R"], ["QB2", "R"]]}
    with pytest.raises(qlnc.QLNCError, match="resonator"):
        qlnc.load_device(star)


def test_a_dead_qubit_is_named_as_such():
    with pytest.raises(qlnc.QLNCError, match=r"q\(1\) of graph is dead"):
        qlnc.distribute(RIGETTI, [[0, 1]])


def test_a_dead_qubit_may_be_avoided():
    assert avoided_qubits(qlnc.load_device(RIGETTI), [1, "2"]) == {Q[1], Q[2]}


def test_brakets_calibration():
    def test(kind, fidelity):
        return {"fidelityType": {"name": kind}, "fidelity": fidelity}

    first = {
        "T1": {"value": 4e-5, "unit": "S"},
        "T2": {"value": 20, "unit": "us"},
        "oneQubitFidelity": [
            test("RANDOMIZED_BENCHMARKING", 0.998),
            test("READOUT_ERROR_0_TO_1", 0.01),
            test("READOUT_ERROR_1_TO_0", 0.03),
        ],
    }
    gates = [{"gateName": "Clifford", "fidelity": 0.9}, {"gateName": "CZ", "fidelity": 0.992}]
    standardized = {
        "oneQubitProperties": {"1": first},
        "twoQubitProperties": {"2-1": {"twoQubitGateFidelity": gates}},
        "readoutDuration": {"value": 1.5, "unit": "us"},
    }
    model = noise_for(qlnc.load_device(BRAKET | {"standardized": standardized}), None)
    assert model.two_qubit_error == pytest.approx({(Q[1], Q[2]): 0.01})
    figures = (model.one_qubit_error, model.readout_error, model.t1_us, model.t_phi_us)
    assert [figure[Q[1]] for figure in figures] == pytest.approx([0.003, 0.02, 40, 80 / 3])
    assert (model.measurement_ns, model.timing) == (1500, "qubits")


@pytest.mark.parametrize(
    ("name", "qubits", "couplers"), [("Torino", 133, 139), ("Kingston", 151, 164)]
)
def test_a_backend_its_target_and_its_properties_agree(name, qubits, couplers):
    source = backend(name)
    expected = noise_for(device(name), None)
    for other in (source.target, Path(source.dirname, source.props_filename)):
        loaded = qlnc.load_device(other)
        assert size(loaded) == size(device(name)) == (qubits, couplers)
        model = noise_for(loaded, None)
        assert model.two_qubit_error == expected.two_qubit_error
        assert model.t_phi_us == pytest.approx(expected.t_phi_us)
        assert (model.two_qubit_ns, model.one_qubit_ns, model.timing) == (68, 32, "qubits")


def test_a_calibration_gives_the_channels_that_qiskit_means():
    target, model = backend("Torino").target, noise_for(device("Torino"), None)
    for gate, site, error in (
        ("sx", (0,), model.one_qubit_error[Q[0]]),
        ("cz", (0, 1), model.two_qubit_error[Q[0], Q[1]]),
    ):
        channel = depolarizing_error(error / (1 - 4.0 ** -len(site)), len(site))
        assert 1 - average_gate_fidelity(channel) == pytest.approx(target[gate][site].error)
    stated = target.qubit_properties[0]
    idle = thermal_relaxation_error(stated.t1, stated.t2, 5e-6)
    ours = sum(Rates(model, device("Torino")).idle(Q[0], 5000))
    assert ours == pytest.approx(1.5 * (1 - average_gate_fidelity(idle)))


def test_qiskits_other_objects():
    line = CouplingMap.from_line(3)
    bare = Target.from_configuration(["cz", "sx", "rz"], 3, line)
    assert size(qlnc.load_device(line)) == size(qlnc.load_device(bare)) == (3, 2)
    assert noise_for(qlnc.load_device(bare), None) == qlnc.NoiseModel()
    assert size(qlnc.load_device(GenericBackendV2(4, seed=1))) == (4, 6)
    assert size(qlnc.load_device(Target.from_configuration(["cx", "u"], 4))) == (4, 6)


def test_a_configuration_says_that_dead_couplers_are_unknown():
    source = backend("Torino")
    with pytest.warns(UserWarning, match="dead couplers.*unknown"):
        assert size(qlnc.load_device(Path(source.dirname, source.conf_filename))) == (133, 150)


def test_a_saved_or_pickled_backend_still_gives_its_circuits():
    chip = device("Sherbrooke")
    circuit = cirq.Circuit(cirq.CNOT(Q[0], Q[1]), cirq.CNOT(Q[1], Q[0]), cirq.wait(Q[0], nanos=99))
    fields = json.loads(json.dumps(device_to_fields(chip), allow_nan=False))
    for again in (device_from_fields(fields, ""), pickle.loads(pickle.dumps(chip))):
        assert specification_of(again) == specification_of(chip)
        assert to_qiskit(circuit, again) == to_qiskit(circuit, chip)


@pytest.mark.parametrize("version", [1, 2])
def test_stored_devices_open_and_are_written_alike(version):
    path = STORED / f"device-v{version}.json"
    fields = device_to_fields(qlnc.load_device(path))
    assert fields == json.loads(path.read_text())
    assert fields.get("version", 1) == version


def test_noise_survives_json():
    willow = qlnc.load_device("willow_pink")
    assert qlnc.load_device("willow_pink") is willow
    odd = qlnc.NoiseModel(
        t1_us=math.inf, t_phi_us={cirq.q("7"): math.inf, Q[0]: 3}, timing="qubits"
    )
    for model in (odd, noise_for(willow, None)):
        text = json.dumps(noise_to_fields(model, willow), allow_nan=False)
        assert noise_from_fields(json.loads(text), willow) == model
