"""A routed circuit, and all that can be done with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._formalism.verdict import Verdict
from qlnc_cirq._pictures.blocks import CodedBlock


@dataclass(frozen=True, eq=False, kw_only=True)
class Routed:
    """A circuit on a device's couplers, with the channel of the user's own.

    Attributes:
        circuit: The routed circuit. Qubits outside `initial_mapping` must start in 0.
        original: The circuit that was routed.
        device: The chip.
        initial_mapping: The device qubit on which each of the user's qubits starts.
        final_mapping: The device qubit on which each ends.
        objective: What was minimised.
        verdict: From `verify_route`. It is falsy only where the proof cannot judge.
        compile_time: In seconds.
        cut_short: Whether the time limit or Ctrl-C ended the search. If not, the same seed
            gives the same circuit.
        avoid: The qubits that the circuit was told not to touch.
        noise: The model that `route` was given, if any.
        checks: With `detect_errors`, sets of keys whose parity is even unless an error occurred.
    """

    circuit: cirq.Circuit = field(repr=False)
    original: cirq.Circuit = field(repr=False)
    device: Device
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] = field(repr=False)
    final_mapping: Mapping[cirq.Qid, cirq.Qid] = field(repr=False)
    objective: str
    verdict: Verdict
    compile_time: float
    cut_short: bool = False
    avoid: tuple[cirq.Qid, ...] = field(default=(), repr=False)
    noise: NoiseModel | None = field(default=None, repr=False)
    checks: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    _blocks: tuple[CodedBlock, ...] = field(default=(), repr=False)
