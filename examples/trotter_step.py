"""One Trotter step of a fermion hopping round a ring, routed once for every length of step."""

import cirq
import numpy as np
import sympy

import qlnc_cirq as qlnc

modes = cirq.LineQubit.range(6)
dt = sympy.Symbol("dt")


def hop(first, last):
    """exp(-i dt (X Z…Z X + Y Z…Z Y) / 2), by the Jordan-Wigner map."""
    for end in "XY":
        string = cirq.DensePauliString(end + "Z" * (last - first - 1) + end)
        yield cirq.PauliStringPhasor(string.on(*modes[first : last + 1]), exponent_neg=dt / np.pi)


bonds = [(0, 1), (2, 3), (4, 5), (1, 2), (3, 4), (0, 5)]
step = cirq.Circuit(cirq.X(modes[0]), (hop(*bond) for bond in bonds))
experiment = step + cirq.measure(modes, key="occupied")

shallow = qlnc.route(experiment, "willow_pink")
faithful = qlnc.route(experiment, "willow_pink", objective="fidelity", feed_forward=False)
print(shallow, faithful, sep="\n\n")
assert shallow.verdict and faithful.verdict  # proved for any dt
assert shallow.depth <= faithful.depth
assert faithful.estimate().error <= shallow.estimate().error

for value in (0.3, 0.8):
    shots = faithful.run(cirq.Simulator(seed=0), repetitions=2000, param_resolver={dt: value})
    occupation = shots.measurements["occupied"].mean(axis=0)
    print(f"dt = {value}: {occupation.round(2)}")

    state = cirq.final_state_vector(step, param_resolver={dt: value})
    exact = [abs(state[1 << (len(modes) - 1 - mode.x)]) ** 2 for mode in modes]
    assert np.allclose(occupation, exact, atol=0.04)
