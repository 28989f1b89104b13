"""Runs a routed circuit on a sampler, and gives back the user's own keys."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import cirq
import numpy as np
import sympy

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.google import google_device
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism.conditions import Digit, Shapes, keys_of
from qlnc_cirq._formalism.folding import unfolded
from qlnc_cirq._hardware.ibm.sampling import as_cirq_sampler
from qlnc_cirq._hardware.native.circuits import to_native
from qlnc_cirq._hardware.operations import keys_written
from qlnc_cirq._hardware.runs.frame import records_of
from qlnc_cirq._hardware.runs.postponing import (
    NeedsFeedForward,
    Postponed,
    places_in,
    postpone_corrections,
)
from qlnc_cirq._limits import check_integer

Records = dict[str, np.ndarray]


class ResultDict(cirq.ResultDict):
    """The shots whose checks were all quiet. It has Cirq's name, so that its JSON is Cirq's.

    Attributes:
        shots_run: How many shots the sampler ran.
    """

    def __init__(self, *, params: cirq.ParamResolver, records: Records, shots_run: int) -> None:
        super().__init__(params=params, records=records)
        self.shots_run = shots_run

    @property
    def share_kept(self) -> float:
        return self.repetitions / self.shots_run

    @classmethod
    def _json_namespace_(cls) -> str:
        return ""


def wrapped_qiskit_sampler(sampler: Any, device: Device, caller: str) -> cirq.Sampler | None:
    """A Qiskit sampler in Cirq's terms. None for one that takes Cirq's circuits as it is."""
    if isinstance(sampler, type) or not callable(getattr(sampler, "run", None)):
        raise QLNCError(f"{caller} takes a cirq.Sampler or a Qiskit sampler, not {brief(sampler)}.")
    return as_cirq_sampler(sampler, device) if _comes_from(sampler, "qiskit") else None


def warn_of_reuse(native: cirq.Circuit, device: Device, way_out: str, stacklevel: int) -> None:
    if device.google_chip is not None and any(map(cirq.is_measurement, native.moments[:-1])):
        warnings.warn(
            f"This circuit uses a measured qubit again. Google's guide to {device.name} supports "
            f"measurement only in the last moment, though its validator accepts more. {way_out}",
            stacklevel=stacklevel + 1,
        )


def run(
    circuit: cirq.Circuit,
    original: cirq.Circuit,
    device: Device,
    checks: Sequence[Sequence[str]],
    sampler: Any,
    repetitions: int,
    param_resolver: cirq.ParamResolverOrSimilarType,
) -> ResultDict:
    """Corrections are applied to the results if all of them can be, and else on the chip."""
    repetitions = check_integer("repetitions", repetitions, 1)
    wrapped = wrapped_qiskit_sampler(sampler, device, "run")
    if not isinstance(param_resolver, cirq.ParamResolver | Mapping | None):
        raise QLNCError(f"param_resolver must map symbols to values, not {brief(param_resolver)}.")
    resolver = cirq.ParamResolver(param_resolver)
    circuit = unfolded(cirq.resolve_parameters(circuit, resolver))
    if cirq.is_parameterized(circuit):
        names = ", ".join(sorted(cirq.parameter_names(circuit))) or "A symbol"
        raise QLNCError(f"{names} has no value. Give each symbol one in param_resolver.")
    if not (users_keys := keys_written(cirq.resolve_parameters(original, resolver))):
        raise QLNCError("The circuit measures nothing. Add measurements, and route it again.")

    postponed = _postponed(circuit, sampler)
    if postponed is not None:
        names_sent = _distinct_keys(postponed.outcomes.shapes)
        circuit = _renamed(postponed.circuit, names_sent)
    if wrapped is None:
        result = sampler.run(_ready_for(sampler, circuit, device), repetitions=repetitions)
    else:  # the wrapper compiles to the backend's own gates
        result = wrapped.run(circuit, repetitions=repetitions)
    records: Callable[[str], np.ndarray] = partial(records_of, result)
    if postponed is not None:
        records = _corrected_records(result, postponed, names_sent)

    quiet = np.ones(result.repetitions, dtype=bool)
    for check in checks:
        quiet &= sum(records(key)[:, -1].sum(axis=1) for key in check) % 2 == 0
    kept = {key: records(key)[quiet] for key in users_keys}
    return ResultDict(params=resolver, records=kept, shots_run=result.repetitions)


def _comes_from(sampler: object, package: str) -> bool:
    return any(base.__module__.startswith(package) for base in type(sampler).__mro__)


def _postponed(circuit: cirq.Circuit, sampler: cirq.Sampler) -> Postponed | None:
    try:
        return postpone_corrections(circuit)
    except NeedsFeedForward as reason:
        if _comes_from(sampler, "cirq_google"):
            raise QLNCError(
                f"Google's chips and virtual machine have no feed-forward. {reason} "
                "Route with feed_forward=False, and use no classical control of your own."
            ) from None
        return None


def _ready_for(sampler: object, circuit: cirq.Circuit, device: Device) -> cirq.Circuit:
    native = to_native(circuit, device.google_chip)
    if isinstance(sampler, cirq.SimulatesSamples):
        return cirq.Circuit.from_moments(
            *(cirq.Moment(map(_with_quick_parities, m)) for m in native)
        )
    if device.google_chip is not None and _comes_from(sampler, "cirq_google"):
        try:
            google_device(device.google_chip).validate_circuit(native)
        except ValueError as error:
            raise QLNCError(f"{device.name} cannot run this circuit. {error} Remove it.") from None
    way_out = "Route with feed_forward=False, and measure only at the end."
    warn_of_reuse(native, device, way_out, stacklevel=4)
    return native


def _distinct_keys(shapes: Shapes) -> dict[tuple[str, int], str]:
    """A plain key for each use of each key, since Google's noise model misplaces shared ones."""
    for key, shape in shapes.items():
        if len(set(map(len, shape))) > 1:
            raise QLNCError(f"The key {key!r} measures different numbers of qubits. Use two keys.")
    prefix = "use_"
    while any(key.startswith(prefix) for key in shapes):
        prefix += "_"
    uses = [(key, instance) for key in shapes for instance in range(len(shapes[key]))]
    return {
        (key, instance): key if len(shapes[key]) == 1 and ":" not in key else f"{prefix}{number}"
        for number, (key, instance) in enumerate(uses)
    }


def _renamed(circuit: cirq.Circuit, names: Mapping[tuple[str, int], str]) -> cirq.Circuit:
    seen: Counter[str] = Counter()

    def rename(operation: cirq.Operation) -> cirq.Operation:
        if not isinstance(gate := operation.gate, cirq.MeasurementGate):
            return operation
        seen[gate.key] += 1
        renamed = gate.with_key(names[gate.key, seen[gate.key] - 1])
        return renamed.on(*operation.qubits).with_tags(*operation.tags)

    return cirq.Circuit.from_moments(*(cirq.Moment(map(rename, moment)) for moment in circuit))


def _corrected_records(
    result: cirq.Result, postponed: Postponed, names: Mapping[tuple[str, int], str]
) -> Callable[[str], np.ndarray]:
    """Corrects a key only when asked, since most are relays', and each may need most others."""
    outcomes = postponed.outcomes
    sent = {use: records_of(result, name)[:, 0].astype(bool) for use, name in names.items()}
    packed = np.array([np.packbits(sent[d[:2]][:, d.position]) for d in outcomes.digits])

    def bits(digit: Digit) -> np.ndarray:
        places = np.append(places_in(postponed.flips[digit]), outcomes.number[digit])
        return np.unpackbits(np.bitwise_xor.reduce(packed[places]), count=result.repetitions)

    def records(key: str) -> np.ndarray:
        if key not in outcomes.shapes:  # a channel's
            return records_of(result, key)
        uses = enumerate(outcomes.shapes[key])
        rows = [[bits(Digit(key, use, n)) for n in range(len(qubits))] for use, qubits in uses]
        return np.array(rows, dtype=np.int8).transpose(2, 0, 1)

    return records


@dataclass(frozen=True)
class _QuickParity(cirq.Condition):
    """An Xor of keys, which Cirq's simulators would otherwise give to SymPy in every shot."""

    parts: tuple[cirq.MeasurementKey, ...]

    @property
    def keys(self) -> tuple[cirq.MeasurementKey, ...]:
        return self.parts

    def replace_key(
        self, current: cirq.MeasurementKey, replacement: cirq.MeasurementKey
    ) -> "_QuickParity":
        return _QuickParity(tuple(replacement if key == current else key for key in self.parts))

    def resolve(self, classical_data: cirq.ClassicalDataStoreReader) -> bool:
        return sum(any(classical_data.get_digits(key)) for key in self.parts) % 2 == 1

    @property
    def qasm(self) -> str:
        raise ValueError("OpenQASM 2 has no parity conditions.")


def _with_quick_parities(operation: cirq.Operation) -> cirq.Operation:
    def quick(condition: cirq.Condition) -> cirq.Condition:
        expression = getattr(condition, "expr", None)
        if isinstance(expression, sympy.Xor) and all(part.is_Symbol for part in expression.args):
            return _QuickParity(
                tuple(map(cirq.MeasurementKey.parse_serialized, keys_of(condition)))
            )
        return condition

    if not (conditions := operation.classical_controls):
        return operation
    return operation.without_classical_controls().with_classical_controls(*map(quick, conditions))
