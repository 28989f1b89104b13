"""What `distribute` gives for large GHZ groups."""

import dataclasses

import cirq
import pytest
from cirq.contrib.ghz.ghz_2d import generate_2d_ghz_circuit

import qlnc_cirq as qlnc

WILLOW = qlnc.load_device("willow_pink")


@pytest.mark.parametrize(
    ("options", "moments", "rounds"),
    [
        ({}, 6, 1),
        ({"method": "unitary"}, 11, 0),
        ({"max_rounds": 0}, 11, 0),
        ({"max_rounds": 1}, 11, 0),
        ({"objective": "duration"}, 11, 0),
    ],
)
def test_all_of_willow(options, moments, rounds):
    result = qlnc.distribute(WILLOW, [WILLOW.qubits], time_limit=600, **options)
    assert (result.cost.moments, result.cost.measurement_rounds) == (moments, rounds)


@pytest.mark.parametrize(("size", "noise"), [(20, None), (50, qlnc.NoiseModel())])
def test_fidelity_beats_the_tree_of_cirq(size, noise):
    centre = cirq.GridQubit(6, 7)
    theirs = generate_2d_ghz_circuit(centre, WILLOW.graph, size)
    cnots = [cirq.CNOT(*op.qubits) for op in theirs.all_operations() if op.gate == cirq.CZ]
    late = cirq.align_right(cirq.Circuit(cirq.H(centre), cnots))
    group = sorted(theirs.all_qubits())
    ours = qlnc.distribute(WILLOW, [group], objective="fidelity", noise=noise, time_limit=600)
    rival = dataclasses.replace(ours, circuit=late)
    assert ours.estimate(noise).mean_fidelity > rival.estimate(noise).mean_fidelity
