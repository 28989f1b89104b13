"""Amazon Braket's device capabilities, for IQM, Rigetti, IonQ and others."""

import math
import statistics
from collections.abc import Iterable
from itertools import combinations
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, as_coupler, live_device
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._devices.vendors.calibration import (
    DEAD_FIDELITY,
    Calibration,
    Pair,
    nanoseconds_in,
)
from qlnc_cirq._devices.vendors.fields import as_object, figure, objects, parts
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.text import as_list, as_whole
from qlnc_cirq._limits import MAX_COUPLERS, MAX_QUBITS, check_integer, check_limit

# In order of preference. Gates run side by side in our circuits, so simultaneous figures lead.
_ONE_QUBIT_TESTS = ("simultaneous_randomized_benchmarking", "randomized_benchmarking")
_PROVIDER_ONE_QUBIT_TESTS = ("f1q_simultaneous_rb", "f1qrb", "frb")
_ENTANGLERS = ("cz", "ecr", "cnot", "cx", "iswap", "xy", "cphaseshift", "cphase")
_DURATIONS = {
    "singlequbitgateduration": "one_qubit_ns",
    "twoqubitgateduration": "two_qubit_ns",
    "readoutduration": "measurement_ns",
}


def from_capabilities(fields: dict[str, Any], name: str) -> Device:
    """Reads the whole document, or its 'paradigm' or 'connectivity' saved alone."""
    paradigm = as_object(fields.get("paradigm", fields), "'paradigm'")
    qubits, couplers = _graph(paradigm)
    calibration = Calibration()
    _read_provider(as_object(fields.get("provider"), "'provider'"), calibration, qubits, couplers)
    standardized = as_object(fields.get("standardized"), "'standardized'")
    _read_standardized(standardized, calibration, qubits, couplers)

    limit = 1 - DEAD_FIDELITY
    dead = {qubit for qubit in qubits if calibration.one_qubit_error.get(qubit, 0) >= limit}
    dead |= {qubit for qubit in qubits if calibration.readout_error.get(qubit, 0) >= 1}
    live = [pair for pair in couplers if calibration.two_qubit_error.get(pair, 0) < limit]
    return calibration.applied_to(live_device(name, qubits, live, dead))


def _graph(paradigm: dict[str, Any]) -> tuple[list[cirq.Qid], list[Pair]]:
    connectivity = as_object(paradigm.get("connectivity", paradigm), "'connectivity'")
    graph = connectivity.get("connectivitygraph")
    if connectivity.get("fullyconnected") is True and not graph:
        count = check_integer("'qubitCount'", as_whole(paradigm.get("qubitcount")), 1, MAX_QUBITS)
        check_limit("couplers", math.comb(count, 2), MAX_COUPLERS)
        qubits: list[cirq.Qid] = list(cirq.LineQubit.range(count))
        return qubits, list(combinations(qubits, 2))
    if not graph or not isinstance(graph, dict):
        raise QLNCError(
            "This Braket device has no 'connectivityGraph', as with simulators and analog "
            "machines. Save the properties of a gate-based QPU."
        )
    couplers = {
        as_coupler((qubit, other))
        for qubit, others in graph.items()
        for other in as_list(others, "A qubit's neighbours")
    }
    return sorted({*map(parse_qubit, graph)}.union(*couplers)), sorted(couplers)


def _read_standardized(
    fields: dict[str, Any], calibration: Calibration, qubits: list[cirq.Qid], couplers: list[Pair]
) -> None:
    """Figures for the whole chip, where it states any, and then those for each part."""
    for key, name in _DURATIONS.items():
        if (time := _time(fields.get(key))) is not None:
            calibration.durations[name] = [time]
    _note_errors(calibration.one_qubit_error, qubits, _best(fields.get("singlequbitfidelity")))
    _note_errors(calibration.readout_error, qubits, _best(fields.get("readoutfidelity")))
    _note_errors(calibration.two_qubit_error, couplers, _best(fields.get("twoqubitgatefidelity")))
    _note_lifetimes(calibration, qubits, _time(fields.get("t1")), _time(fields.get("t2")))

    for label, stated in parts(fields.get("onequbitproperties")):
        qubit = [parse_qubit(label)]
        tests = {
            str(as_object(test.get("fidelitytype"), "A type").get("name")).lower(): test
            for test in objects(stated.get("onequbitfidelity"), "'oneQubitFidelity'")
        }
        fidelities = {kind: test.get("fidelity") for kind, test in tests.items()}
        _note_errors(calibration.one_qubit_error, qubit, _first(fidelities, _ONE_QUBIT_TESTS))
        # Despite their field's name, these two are errors.
        misreads = [_first(fidelities, [f"readout_error_{way}"]) for way in ("0_to_1", "1_to_0")]
        if known := [misread for misread in misreads if misread is not None]:
            _note_errors(calibration.readout_error, qubit, 1 - statistics.fmean(known))
        _note_errors(calibration.readout_error, qubit, _first(fidelities, ["readout"]))
        _note_lifetimes(calibration, qubit, _time(stated.get("t1")), _time(stated.get("t2")))
    for label, stated in parts(fields.get("twoqubitproperties")):
        tests_of_gates = objects(stated.get("twoqubitgatefidelity"), "'twoQubitGateFidelity'")
        by_gate = {str(t.get("gatename")).lower(): t.get("fidelity") for t in tests_of_gates}
        _note_errors(calibration.two_qubit_error, [_pair(label)], _entangler_fidelity(by_gate))


def _read_provider(
    fields: dict[str, Any], calibration: Calibration, qubits: list[cirq.Qid], couplers: list[Pair]
) -> None:
    """The vendor's own section, which older files have alone. Its times are in seconds."""

    def ns(stated: dict[str, Any], key: str) -> float | None:
        seconds = figure(stated.get(key), key)
        return seconds and seconds * 1e9

    means = {kind: stated.get("mean") for kind, stated in parts(fields.get("fidelity"))}  # IonQ
    _note_errors(calibration.one_qubit_error, qubits, _first(means, ["1q"]))
    _note_errors(calibration.readout_error, qubits, _first(means, ["spam"]))
    _note_errors(calibration.two_qubit_error, couplers, _first(means, ["2q"]))
    timing = as_object(fields.get("timing"), "'timing'")
    _note_lifetimes(calibration, qubits, ns(timing, "t1"), ns(timing, "t2"))
    for key, name in zip(("1q", "2q", "readout"), _DURATIONS.values(), strict=True):
        if (time := ns(timing, key)) is not None:
            calibration.durations[name] = [time]

    tables = as_object(fields.get("specs", fields.get("properties")), "The provider's properties")
    for label, stated in parts(tables.get("1q", tables.get("one_qubit"))):
        qubit = [parse_qubit(label)]
        _note_errors(calibration.one_qubit_error, qubit, _first(stated, _PROVIDER_ONE_QUBIT_TESTS))
        _note_errors(calibration.readout_error, qubit, _first(stated, ["fro"]))
        # OQC alone states microseconds here, and no chip of Braket's keeps a qubit for a second.
        times = [ns(stated, key) for key in ("t1", "t2")]
        _note_lifetimes(calibration, qubit, *(t and (t / 1e6 if t >= 1e9 else t) for t in times))
    for label, stated in parts(tables.get("2q", tables.get("two_qubit"))):
        by_gate = {gate: stated.get(f"f{gate}") for gate in _ENTANGLERS}
        _note_errors(calibration.two_qubit_error, [_pair(label)], _entangler_fidelity(by_gate))


def _pair(label: str) -> Pair:
    return as_coupler(label.split("-"))


def _time(value: object) -> float | None:
    stated = as_object(value, "A time")
    amount = figure(stated.get("value"), "A time")
    return amount and amount * nanoseconds_in(stated.get("unit", "s"))


def _first(stated: dict[str, Any], keys: Iterable[str]) -> float | None:
    known = (figure(stated.get(key), key) for key in keys)
    return next((value for value in known if value is not None), None)


def _best(tests: object) -> float | None:
    known = [_first(test, ["fidelity"]) for test in objects(tests, "A list of fidelities")]
    return max((value for value in known if value is not None), default=None)


def _entangler_fidelity(by_gate: dict[str, Any]) -> float | None:
    """Of the most usual gate that works, or else of a dead one."""
    stated = [_first(by_gate, [gate]) for gate in _ENTANGLERS if gate in by_gate]
    stated = stated or [_first(by_gate, [gate]) for gate in by_gate]
    known = [fidelity for fidelity in stated if fidelity is not None]
    return min(known, key=lambda fidelity: fidelity <= DEAD_FIDELITY, default=None)


def _note_errors(errors: dict[Any, float], places: Iterable[Any], fidelity: float | None) -> None:
    if fidelity is not None:
        errors.update(dict.fromkeys(places, max(0.0, 1 - fidelity)))


def _note_lifetimes(
    calibration: Calibration, qubits: list[cirq.Qid], t1: float | None, t2: float | None
) -> None:
    for times, time in ((calibration.t1_ns, t1), (calibration.t2_ns, t2)):
        times.update(dict.fromkeys(qubits, time) if time else {})
