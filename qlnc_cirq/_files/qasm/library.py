"""The gates that need no definition, with the matrices that Qiskit gives them."""

from collections.abc import Callable
from math import pi
from typing import NamedTuple

import cirq

from qlnc_cirq._files.qasm.values import Angle


class StockGate(NamedTuple):
    """The gate is `build(*angles)` times exp(i `phase(*angles)`). Under a control, that counts."""

    angles: int
    build: Callable[..., cirq.Gate]
    phase: Callable[..., Angle] = lambda *angles: 0.0


def _u(theta: Angle, phi: Angle, lam: Angle) -> cirq.Gate:
    return cirq.PhasedXZGate(
        x_exponent=theta / pi, z_exponent=(phi + lam) / pi, axis_phase_exponent=0.5 - lam / pi
    )


def _r(theta: Angle, phi: Angle) -> cirq.Gate:
    return _u(theta, phi - pi / 2, pi / 2 - phi)


def _minus_half(theta: Angle, *others: Angle) -> Angle:
    return -theta / 2


def _fixed(gate: cirq.Gate) -> StockGate:
    return StockGate(0, lambda: gate)


def _power(kind: type[cirq.EigenGate]) -> StockGate:
    return StockGate(1, lambda angle: kind(exponent=angle / pi))


def _controlled(rotation: Callable[[Angle], cirq.Gate]) -> StockGate:
    return StockGate(1, lambda angle: cirq.ControlledGate(rotation(angle)))


STOCK_GATES: dict[str, StockGate] = {
    "id": _fixed(cirq.I),
    "u0": StockGate(1, lambda cycles: cirq.I),
    "x": _fixed(cirq.X),
    "y": _fixed(cirq.Y),
    "z": _fixed(cirq.Z),
    "h": _fixed(cirq.H),
    "s": _fixed(cirq.S),
    "sdg": _fixed(cirq.S**-1),
    "t": _fixed(cirq.T),
    "tdg": _fixed(cirq.T**-1),
    "sx": _fixed(cirq.X**0.5),
    "sxdg": _fixed(cirq.X**-0.5),
    "rx": StockGate(1, cirq.rx),
    "ry": StockGate(1, cirq.ry),
    "rz": StockGate(1, cirq.rz),
    **dict.fromkeys(["p", "phase", "u1"], _power(cirq.ZPowGate)),
    **dict.fromkeys(["u", "u3"], StockGate(3, _u, _minus_half)),
    **dict.fromkeys(["r", "u1q"], StockGate(2, _r, _minus_half)),
    "u2": StockGate(2, lambda phi, lam: _u(pi / 2, phi, lam), lambda phi, lam: -pi / 4),
    **dict.fromkeys(["cx", "cnot"], _fixed(cirq.CNOT)),
    "cy": _fixed(cirq.CY),
    "cz": _fixed(cirq.CZ),
    "ch": _fixed(cirq.ControlledGate(cirq.H)),
    "cs": _fixed(cirq.CZ**0.5),
    "csdg": _fixed(cirq.CZ**-0.5),
    "csx": _fixed(cirq.CNOT**0.5),
    **dict.fromkeys(["cp", "cphase", "cu1"], _power(cirq.CZPowGate)),
    "crx": _controlled(cirq.rx),
    "cry": _controlled(cirq.ry),
    "crz": _controlled(cirq.rz),
    "swap": _fixed(cirq.SWAP),
    "iswap": _fixed(cirq.ISWAP),
    "rxx": _power(cirq.XXPowGate)._replace(phase=_minus_half),
    "ryy": _power(cirq.YYPowGate)._replace(phase=_minus_half),
    "rzz": _power(cirq.ZZPowGate)._replace(phase=_minus_half),
    "ccx": _fixed(cirq.CCX),
    "ccz": _fixed(cirq.CCZ),
    "cswap": _fixed(cirq.CSWAP),
    "c3x": _fixed(cirq.ControlledGate(cirq.X, 3)),
    "c3sqrtx": _fixed(cirq.ControlledGate(cirq.X**0.5, 3)),
    "c4x": _fixed(cirq.ControlledGate(cirq.X, 4)),
}

# Those that Cirq lacks, in the fewest two-qubit gates. The last two are Quantinuum's.
COMPOSITE_GATES = """
gate cu(theta, phi, lam, gamma) c, t {
  rz((lam - phi) / 2) t; cx c, t; u(-theta / 2, 0, -(phi + lam) / 2) t; cx c, t;
  u(theta / 2, phi, 0) t; p(gamma + (phi + lam) / 2) c; gphase((lam - phi) / 4);
}
gate cu3(theta, phi, lam) c, t { cu(theta, phi, lam, 0) c, t; }
gate ecr a, b { s a; sx b; cx a, b; x a; gphase(-pi / 4); }
gate rccx a, b, t { h t; t t; cx b, t; tdg t; cx a, t; t t; cx b, t; tdg t; h t; }
gate rc3x a, b, c, t {
  h t; t t; cx c, t; tdg t; h t;
  cx a, t; t t; cx b, t; tdg t; cx a, t; t t; cx b, t; tdg t;
  h t; t t; cx c, t; tdg t; h t;
}
gate ZZ a, b { rzz(pi / 2) a, b; }
gate Rxxyyzz(x, y, z) a, b { rxx(x) a, b; ryy(y) a, b; rzz(z) a, b; }
"""
