"""Small routed circuits on Willow's noisy virtual machine, whose noise model is not ours."""

import random
from argparse import Namespace
from collections.abc import Mapping, Sequence
from itertools import combinations

import cirq
import cirq_google
import numpy as np

import qlnc_cirq as qlnc
from qlnc_cirq._hardware.native.circuits import to_native
from qlnc_cirq._reports.routes import baseline_row
from suites.common import table
from suites.routers import job_for

_CHIP, _SHOTS, _RESAMPLES = "willow_pink", 20_000, 200
_WIDEST = 11  # qubits, for a density matrix


def run(options: Namespace) -> dict[str, str]:
    return {"noisy sampling": sampled(small_circuits())}


def small_circuits() -> dict[str, cirq.Circuit]:
    """Without their measurements. None has an ideal output near the uniform one."""
    q, chooser = cirq.LineQubit.range(6), random.Random(0)
    a, b, carry, out = q[:4]
    spread = cirq.H.on_each(q[:5])
    circuits = {
        "Bernstein-Vazirani, 6": [
            cirq.X(q[5]),
            cirq.H.on_each(q),
            [cirq.CNOT(c, q[5]) for c in q[:5]],
            cirq.H.on_each(q),
        ],
        "QFT of a wave, 5": [
            spread,
            [cirq.Z(c) ** (-11 / 2**n) for n, c in enumerate(q[:5])],
            cirq.decompose_once(cirq.qft(*q[:5], without_reverse=True)),
        ],
        "Full adder, 4": [
            cirq.H(a),
            cirq.X(b),
            cirq.H(carry),
            cirq.CCX(a, b, out),
            cirq.CNOT(a, b),
            cirq.CCX(b, carry, out),
            cirq.CNOT(b, carry),
            cirq.CNOT(a, b),
        ],
        "CNOT block, 5": [
            cirq.H(a),
            cirq.X(b),
            [cirq.CNOT(*chooser.sample(q[:5], 2)) for _ in range(25)],
        ],
        "GHZ state, 6": [cirq.H(a), list(map(cirq.CNOT, q, q[1:]))],
        "QAOA, 5": [
            spread,
            [cirq.ZZ(*pair) ** 0.15 for pair in combinations(q[:5], 2)],
            cirq.rx(0.6).on_each(q[:5]),
        ],
    }
    return {name: cirq.Circuit(operations) for name, operations in circuits.items()}


def _distance(result: cirq.Result, keys: Sequence[str], ideal: np.ndarray) -> str:
    """The total variation distance, and its standard error by resampling the shots."""
    bits = np.hstack([result.measurements[key] for key in keys]).astype(int)
    seen = np.bincount(bits @ 2 ** np.arange(bits.shape[1])[::-1], minlength=len(ideal)) / len(bits)
    resampled = np.random.default_rng(0).multinomial(len(bits), seen, _RESAMPLES) / len(bits)
    spread = np.std(abs(resampled - ideal).sum(axis=1) / 2)
    return f"{abs(seen - ideal).sum() / 2:.3f} ± {spread:.3f}"


def _is_quick(native: cirq.Circuit) -> bool:
    """Whether one small density matrix serves all the shots."""
    return len(native.all_qubits()) <= _WIDEST and native.are_all_measurements_terminal()


def sampled(circuits: Mapping[str, cirq.Circuit]) -> str:
    willow, rows = qlnc.load_device(_CHIP), []
    machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        _CHIP, simulator_class=cirq.DensityMatrixSimulator, seed=0
    ).get_sampler(_CHIP)
    for name, unitary in circuits.items():
        qubits = sorted(unitary.all_qubits())
        ideal, bit_keys = abs(unitary.final_state_vector()) ** 2, [f"m_{q.x}" for q in qubits]
        # One joint measurement, or RouteCQC would swap qubits that it has measured already.
        job = job_for(unitary + cirq.Moment(cirq.measure(qubits, key="m")), willow)
        routed, row = qlnc.route(job.circuit, willow, "fidelity", feed_forward=False), [name]
        fits = _is_quick(routed.to_native())
        row.append(_distance(routed.run(machine, _SHOTS), ["m"], ideal) if fits else None)
        for router, keys in (("route_cqc", ["m"]), ("qiskit", bit_keys)):
            fits = _is_quick(native := to_native(baseline_row(router, job).circuit, _CHIP))
            row.append(
                _distance(machine.run(native, repetitions=_SHOTS), keys, ideal) if fits else None
            )
        rows.append(row)
    return table(["Circuit, qubits", '`"fidelity"`', "RouteCQC", "Qiskit"], rows)
