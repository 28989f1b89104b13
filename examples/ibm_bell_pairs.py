"""Two long-range Bell pairs on an IBM chip, from its calibration to their measured fidelities.

Needs qiskit-ibm-runtime and qiskit-aer, and no account.
"""

from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeAlgiers

import qlnc_cirq as qlnc

backend = FakeAlgiers()  # for real hardware: QiskitRuntimeService().least_busy()

result = qlnc.distribute(backend, [[0, 7], [5, 14]], objective="fidelity")
print(result.device)
print(dict(result.to_qiskit().count_ops()))

expected = result.estimate(as_measured=True).fidelities
measured = result.measure_fidelity(SamplerV2(backend), repetitions=1000)
for estimate, bound in zip(expected, measured, strict=True):
    print(f"{bound.group[0]} and {bound.group[1]}: at least {bound}, expected {estimate}")
    assert bound.value > 0.5  # which proves entanglement
