"""The forms in which the router is offered a circuit."""

from itertools import combinations

import cirq
import pytest
from routes import same_channel

from qlnc_cirq._routing.forms import forms_of
from qlnc_cirq._routing.ground import area_for
from qlnc_cirq._routing.job import Settings, job_for


@pytest.mark.parametrize("pin_data", [False, True])
def test_cnots_on_all_pairs_of_many_qubits_become_one_ladder(pin_data):
    qubits = cirq.LineQubit.range(22)
    circuit = cirq.Circuit(cirq.CNOT(*pair) for pair in combinations(qubits, 2))
    options = {"objective": "depth", "noise": None, "time_limit": 600, "seed": 0, "workers": 1}
    settings = Settings.checked(
        "grid:5x5", (), feed_forward=False, pin_data=pin_data, rewrite=True, **options
    )
    job = job_for(circuit, settings, None)
    instructions, wires = forms_of(job, area_for(job)).plain[-1]
    assert len(instructions) == len(qubits) - 1
    ladder = cirq.Circuit(item.operation for item in instructions)
    final = {qubit: qubits[wire] for qubit, wire in zip(qubits, wires, strict=True)}
    assert same_channel(circuit, ladder, {qubit: qubit for qubit in qubits}, final)
