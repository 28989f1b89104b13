import random

import cirq
import networkx as nx
import pytest
from ibm_backends import backend, device, unrunnable
from qiskit_aer.primitives import SamplerV2

import qlnc_cirq as qlnc
from benchmarks.suites.aer import sampled_infidelity

CHIPS = ["Torino", "Kingston", "Sherbrooke", "Nighthawk"]


def connected(name):
    return sorted(max(nx.connected_components(device(name).graph), key=len))


def random_circuit(rng, qubits):
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for _ in range(6):
        first, second = rng.sample(qubits, 2)
        circuit.append([rng.choice([cirq.CNOT, cirq.CZ**0.3])(first, second), cirq.T(second)])
    circuit.append(cirq.measure(*qubits, key="out"))
    return circuit


@pytest.mark.parametrize("name", CHIPS)
def test_results_and_routes_run_on_the_backend_as_they_are(name, tmp_path):
    rng, qubits = random.Random(name), cirq.LineQubit.range(3)
    chosen = rng.sample(connected(name), 3)
    result = qlnc.distribute(backend(name), [chosen], method="swapping", time_limit=100)
    placement = dict(zip(qubits, chosen, strict=True))
    source = random_circuit(rng, qubits)
    routed = qlnc.route(source, backend(name), initial_mapping=placement, time_limit=100)
    assert result.to_qiskit().count_ops()["if_else"] <= 2 * len(chosen)
    for owner in (result, result.experiment("X"), routed):
        for decouple in (False, True):
            assert not unrunnable(owner.to_qiskit(decouple=decouple), backend(name).target)
    for owner, load in ((result, qlnc.load_result), (routed, qlnc.load_route)):
        owner.save(tmp_path / "saved.json")
        again = load(tmp_path / "saved.json")
        assert (again.to_qiskit(), again.estimate()) == (owner.to_qiskit(), owner.estimate())


@pytest.mark.filterwarnings("ignore:This export lacks")
def test_a_chip_without_feed_forward_names_the_way_out():
    ends = cirq.LineQubit(0), cirq.LineQubit(9)
    result = qlnc.distribute(device("Miami"), [ends], method="swapping", time_limit=100)
    with pytest.raises(qlnc.QLNCError, match="feed_forward=False"):
        result.to_qiskit()
    routed = qlnc.route(
        cirq.Circuit(cirq.CNOT(*ends), cirq.measure(*ends, key="m")),
        device("Miami"),
        initial_mapping={end: end for end in ends},
        feed_forward=False,
        time_limit=100,
    )
    for owner in (routed, result.experiment("Z")):
        assert not unrunnable(owner.to_qiskit(), backend("Miami").target)


def test_a_qiskit_sampler_measures_what_cirqs_would():
    chip, ends = device("Sherbrooke"), (cirq.LineQubit(0), cirq.LineQubit(22))
    result = qlnc.distribute(chip, [ends], method="swapping", time_limit=100)
    assert result.measure_fidelity(SamplerV2(seed=1), repetitions=40)[0].value == 1
    bell = cirq.Circuit(cirq.H(ends[0]), cirq.CNOT(*ends), cirq.measure(*ends, key="m"))
    routed = qlnc.route(bell, chip, initial_mapping={end: end for end in ends}, time_limit=100)
    sampled = routed.run(SamplerV2(seed=1), repetitions=40)
    assert (set(sampled.records), set(sampled.histogram(key="m"))) == ({"m"}, {0, 3})


@pytest.mark.parametrize(
    ("name", "groups", "options"),
    [
        (
            "Nighthawk",
            [[0, 12], [10, 2]],
            {"method": "code", "avoid": [*range(3, 10), *range(13, 120)]},
        ),
        ("Torino", [[0, 6]], {"method": "swapping"}),
        ("Sherbrooke", [[0, 4]], {"max_rounds": 0}),
    ],
)
def test_the_estimate_is_near_aers(name, groups, options):
    chip = device(name)
    options["avoid"] = [q for q in chip.qubits if q.x in options.get("avoid", ())]
    result = qlnc.distribute(chip, groups, time_limit=100, **options)
    assert bool(result.cost.measurement_rounds) == ("method" in options)
    sampled = sampled_infidelity(result.to_qiskit(), backend(name).target, groups[0], shots=1500)
    assert 1 / 1.5 < (1 - result.estimate().fidelities[0].value) / sampled < 1.5
