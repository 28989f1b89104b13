"""Any genome must give a right circuit. A search would hide a faulty way behind a better one."""

import random

import cirq
import networkx as nx
import numpy as np
import pytest
from oracles import assert_on_couplers, random_graph
from routes import CLIFFORDS, random_clifford, random_dynamic, run_agrees, same_channel

import qlnc_cirq as qlnc
from qlnc_cirq._routing import chains
from qlnc_cirq._routing.chains import Chain, plan_in
from qlnc_cirq._routing.encoding import encode, private_copy
from qlnc_cirq._routing.finishing import carried_out
from qlnc_cirq._routing.forms import forms_of
from qlnc_cirq._routing.ground import area_for
from qlnc_cirq._routing.job import OBJECTIVES, Settings, job_for
from qlnc_cirq._routing.passes.records import MEASURES, POLICY_VALUES, SETTINGS, STEP
from qlnc_cirq._routing.passes.rolling import roll
from qlnc_cirq._routing.placement import Start
from qlnc_cirq._routing.policies import first_policies


def route_at_random(circuit, device, chooser, **options):
    usual = {"noise": None, "time_limit": 600, "seed": 0, "workers": 1, "feed_forward": True}
    chosen = {
        "objective": chooser.choice(OBJECTIVES),
        "pin_data": chooser.random() < 0.2,
        "rewrite": chooser.random() < 0.6,
        "whole_swaps": chooser.random() < 0.1,
        "detect_errors": chooser.random() < 0.2,
    }
    job = job_for(circuit, Settings.checked(device, (), **usual | chosen | options), None)
    area, width = area_for(job), len(job.qubits)
    form = chooser.choice(forms_of(job, area).plain)
    one_round = not job.settings.feed_forward
    blank = encode(form.instructions, width, area, movable=True, one_round=one_round)
    while True:
        policy = [chooser.randrange(POLICY_VALUES.shape[1]) for _ in range(SETTINGS)]
        policy[MEASURES] = 5 * (chooser.random() < 0.75)
        genes = [chooser.getrandbits(30) * chooser.getrandbits(1) for _ in form.instructions]
        w = private_copy(blank)._replace(steps=np.zeros(20_000, STEP))
        w.genome[:] = [*policy, *chooser.sample(range(len(area.numbers)), width), *genes]
        trials = chooser.choice([0, 20_000])  # with none, a rolling pass is a plain pass
        cost = roll(w, private_copy(blank), 10**9, trials, 0.3, chooser.getrandbits(30))
        if not w.tally["faults"]:
            break
    route = carried_out(job, form, plan_in(w, area, 0, cost))
    assert_on_couplers(route.circuit, device)
    assert not job.settings.pin_data or route.initial == route.final
    verdict = qlnc.verify_route(circuit, *route[:3], device, checks=route.checks)
    assert verdict, verdict
    return route


@pytest.mark.parametrize("seed", range(120))
def test_clifford_circuits_keep_their_flows(seed):
    chooser = random.Random(seed)
    kind = chooser.choice(["line", "tree", "triangles"])
    device = "grid:5x5" if seed % 2 else random_graph(kind, 12, seed)
    qubits = cirq.NamedQubit.range(chooser.randint(3, 10), prefix="d")
    gates = CLIFFORDS if seed % 3 else [cirq.CNOT, cirq.CZ]
    circuit = random_clifford(chooser, qubits, 25 if seed > 8 else 200, gates)
    assert same_channel(circuit, *route_at_random(circuit, device, chooser)[:3])


@pytest.mark.parametrize("seed", range(80))
def test_dynamic_circuits_agree_with_the_simulator(seed):
    chooser = random.Random(seed)
    circuit = random_dynamic(chooser, cirq.NamedQubit.range(4, prefix="d"), 12)
    route = route_at_random(circuit, "grid:3x4", chooser)
    assert run_agrees(circuit, route.circuit, route.final, seed)


@pytest.mark.parametrize("seed", range(30))
def test_folded_circuits_measure_only_last(seed):
    chooser, qubits = random.Random(seed), cirq.NamedQubit.range(5, prefix="d")
    circuit = random_clifford(chooser, qubits, 4) + cirq.T.on_each(qubits)
    circuit += random_clifford(chooser, qubits, 6) + cirq.measure(qubits[seed % 2 :], key="m")
    routed = route_at_random(circuit, "grid:6x6", chooser, feed_forward=False).circuit
    assert not any(op.classical_controls for op in routed.all_operations())
    assert not cirq.is_measurement(routed[:-1])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_rolling_pass_gains_on_a_long_circuit_and_gives_up_when_late(objective):
    circuit = random_clifford(random.Random(0), cirq.LineQubit.range(16), 300, [cirq.CNOT])
    options = {"noise": None, "time_limit": 600, "seed": 0, "workers": 1, "objective": objective}
    options |= {"feed_forward": True, "pin_data": False, "rewrite": False}
    job = job_for(circuit, Settings.checked("grid:5x5", (), **options), None)
    area = area_for(job)
    instructions = forms_of(job, area).plain[0].instructions
    blank = encode(instructions, 16, area, movable=True, one_round=False)
    chain = Chain(0, blank, first_policies(objective, measures=False)[0], Start([*range(16)]), 0)
    assert chain.plan(area).cost == chain.cost
    assert chain.rolled(area, 3_000_000, 0.0, lambda: False).cost < 0.95 * chain.cost
    assert chain.rolled(area, 10**15, 0.0, lambda: True) is None


def test_a_folded_route_is_proved_in_native_gates_and_runs_right():
    q = cirq.LineQubit.range(6)
    circuit = cirq.Circuit(cirq.X(q[1]), cirq.T.on_each(q), map(cirq.CNOT, q, q[1:]))
    circuit += [cirq.measure(q[:3], key="m"), cirq.measure(q[3:], key="m")]
    routed = qlnc.route(circuit, "grid:4x4", feed_forward=False, time_limit=15)
    assert len(cirq.measurement_key_names(routed.circuit)) > 1
    ends = routed.initial_mapping, routed.final_mapping
    assert qlnc.verify_route(circuit, routed.to_native(), *ends, routed.device)
    assert routed.run(cirq.Simulator(), 3).records["m"].tolist() == [[[0, 1, 1], [1, 1, 1]]] * 3


def test_gates_that_all_cancel_write_nothing_beyond_the_genome(monkeypatch):
    anneal, beyond = chains.anneal, []

    def guarded(workspace, *arguments):
        padded = np.full(len(workspace.genome) + 1, -1)
        costs = anneal(workspace._replace(genome=padded[:-1]), *arguments)
        beyond.append(padded[-1])
        return costs

    monkeypatch.setattr(chains, "anneal", guarded)
    gate = cirq.CZ(*cirq.LineQubit.range(2))
    assert not qlnc.route(cirq.Circuit(gate, gate), "grid:2x2").circuit
    assert set(beyond) == {-1}


def test_distances_are_those_of_networkx():
    options = {"noise": None, "time_limit": 600, "seed": 0, "workers": 1, "objective": "fidelity"}
    options |= {"feed_forward": True, "pin_data": False, "rewrite": False}
    settings = Settings.checked("rainbow", (), **options)
    area = area_for(job_for(cirq.Circuit(), settings, None))
    graph = nx.Graph()
    for (a, b), length in zip(area.network.arcs.tolist(), area.ground.arcs["length"], strict=False):
        graph.add_edge(a, b, weight=length)
    expected = nx.floyd_warshall_numpy(graph, sorted(graph))
    assert np.allclose(area.ground.distances, expected)
