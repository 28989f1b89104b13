"""Blocks run as codes, even where the passes would have done better."""

import random

import cirq
import pytest
from oracles import assert_on_couplers
from routes import run_agrees, same_channel

import qlnc_cirq as qlnc
from qlnc_cirq._routing.coded_route import coded_route
from qlnc_cirq._routing.coding import blocks_of
from qlnc_cirq._routing.forms import forms_of
from qlnc_cirq._routing.ground import area_for
from qlnc_cirq._routing.job import Settings, job_for
from qlnc_cirq._routing.search import compile_passes


def by_codes(circuit, device):
    options = {"objective": "depth", "noise": None, "time_limit": 15, "seed": 0, "workers": 1}
    settings = Settings.checked(
        device, (), feed_forward=True, pin_data=False, rewrite=True, **options
    )
    compile_passes(None)
    job = job_for(circuit, settings, None)
    forms = forms_of(job, area_for(job))
    form = forms.with_maps or forms.plain[0]
    route = coded_route(job, form, *blocks_of(form.instructions))
    assert_on_couplers(route.circuit, device)
    assert qlnc.verify_route(circuit, *route[:3])
    return route, [block.purpose for block in route.blocks]


@pytest.mark.parametrize("seed", range(3))
def test_maps_and_the_gates_round_them(seed):
    chooser, qubits = random.Random(seed), cirq.LineQubit.range(7)

    def dense():
        return [cirq.CNOT(*chooser.sample(qubits[:5], 2)) for _ in range(30)]

    before, after = cirq.CZ(qubits[5], qubits[0]), cirq.CZ(qubits[1], qubits[6])
    circuit = cirq.Circuit(before, cirq.S.on_each(qubits), dense(), cirq.H.on_each(qubits))
    circuit += [cirq.S.on_each(qubits), dense(), after]
    route, purposes = by_codes(circuit, "grid:9x9")
    assert "map" in purposes
    assert same_channel(circuit, *route[:3])


@pytest.mark.parametrize("seed", range(4))
def test_rotations_and_measurements_of_parities_share_a_code(seed):
    chooser, qubits = random.Random(seed), cirq.LineQubit.range(4)
    axes = {qubit: chooser.choice("XYZ") for qubit in qubits}
    first, second = (cirq.PauliString({q: axes[q] for q in on}) for on in (qubits[:3], qubits[1:]))
    circuit = cirq.Circuit(
        (
            cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1)(q)
            for q in qubits
        ),
        cirq.PauliStringPhasor(first, exponent_neg=0.37),
        cirq.measure_single_paulistring(second, key="m"),
    )
    route, purposes = by_codes(circuit, "grid:4x4")
    assert len(purposes) == 1
    assert run_agrees(circuit, route.circuit, route.final, seed)
