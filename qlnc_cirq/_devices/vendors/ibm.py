"""IBM's chips: Qiskit's backends, and the properties and configuration files behind them."""

import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any, NamedTuple

import cirq

from qlnc_cirq._devices.device import Device, Position, is_position, live_device, specified
from qlnc_cirq._devices.instruction_set import InstructionSet
from qlnc_cirq._devices.vendors.calibration import Calibration, nanoseconds_in
from qlnc_cirq._devices.vendors.fields import as_object, figure, objects
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import as_list, as_whole
from qlnc_cirq._limits import MAX_COUPLERS, MAX_QUBITS, check_integer, check_limit

_ENTANGLERS = ("cz", "ecr", "cx")  # each makes a CNOT in one use
# The gate that stands for a Hadamard's cost, in order of preference.
_PULSES = ("sx", "u2", "r", "rx", "h", "u", "u3", "x")
_CONTROL_FLOW = ("if_else", "while_loop")
_NOT_GATES = ("measure", "reset", "delay")


class _Figures(NamedTuple):
    error: float | None = None
    duration_ns: float | None = None

    @property
    def is_dead(self) -> bool:
        return self.error is not None and self.error >= 1


_Sites = dict[tuple[int, ...], _Figures]


@dataclass
class _Chip:
    """What a target or a file states. `clock` holds `InstructionSet`'s fields on time."""

    name: str
    qubit_count: int
    sites: dict[str, _Sites] = field(default_factory=dict)
    anywhere: Collection[str] = ()
    t1_ns: dict[int, float | None] = field(default_factory=dict)
    t2_ns: dict[int, float | None] = field(default_factory=dict)
    clock: Mapping[str, Any] = field(default_factory=dict)
    positions: Mapping[cirq.Qid, Position] = field(default_factory=dict)


def from_backend(backend: Any) -> Device:
    """From a `BackendV2`. IBM's have a configuration too, which places the qubits in pictures."""
    chip = _read_target(backend.target, str(backend.name))
    if callable(getattr(backend, "configuration", None)):
        chip.positions = _positions(getattr(backend.configuration(), "coords", None), chip)
    return _device(chip)


def from_target(target: Any) -> Device:
    return _device(_read_target(target, target.description or "target"))


def _read_target(target: Any, name: str) -> _Chip:
    if not target.num_qubits:
        raise QLNCError(f"{name} states no qubits. Pass the backend of a chip, or a CouplingMap.")
    check_limit("qubits", target.num_qubits, MAX_QUBITS)
    chip = _Chip(name, target.num_qubits, anywhere=[n for n in _CONTROL_FLOW if n in target])
    for gate in sorted(target.operation_names):
        operation = target.operation_from_name(gate)
        if isinstance(operation, type) or operation.num_qubits not in (1, 2):
            continue
        stated = target[gate]
        if None in stated:  # a simulator's gate, which works on any qubits
            if operation.num_qubits == 2:
                check_limit("couplers", math.comb(chip.qubit_count, 2), MAX_COUPLERS)
            everywhere = permutations(range(chip.qubit_count), operation.num_qubits)
            stated = dict.fromkeys(everywhere, stated[None])
        chip.sites[gate] = {
            site: _Figures(figure(p.error, "An error"), _ns(p.duration)) if p else _Figures()
            for site, p in stated.items()
        }
    for number, properties in enumerate(target.qubit_properties or ()):
        if properties is not None:
            chip.t1_ns[number], chip.t2_ns[number] = _ns(properties.t1), _ns(properties.t2)
    chip.clock = _clock(target.dt and target.dt * 1e9, vars(target.timing_constraints()))
    return chip


def _ns(seconds: float | None) -> float | None:
    stated = figure(seconds, "A time")
    return stated and round(stated * 1e9, 6)


def _clock(dt_ns: float | None, constraints: Mapping[str, Any]) -> dict[str, Any]:
    def units(name: str) -> int:
        return check_integer(repr(name), as_whole(constraints.get(name) or 1), 1, 10**6)

    steps = map(units, ("granularity", "pulse_alignment", "acquire_alignment"))
    return {"dt_ns": dt_ns, "alignment": math.lcm(*steps), "shortest_delay": units("min_length")}


def from_properties(fields: dict[str, Any], name: str) -> Device:
    """The file does not say whether the chip has feed-forward, so it is taken to have it."""
    qubits = as_list(fields["qubits"], "'qubits'")
    check_limit("qubits", len(qubits), MAX_QUBITS)
    chip = _Chip(str(fields.get("backend_name") or name), len(qubits))
    chip.anywhere = ("delay", "if_else")
    for gate in objects(fields["gates"], "'gates'"):
        stated = _named_figures(gate.get("parameters"), "'parameters'")
        error = 1.0 if stated.get("operational") == 0 else stated.get("gate_error")
        if len(site := _site(gate.get("qubits"), chip)) in (1, 2):
            sites = chip.sites.setdefault(str(gate.get("gate")).strip().lower(), {})
            sites[site] = _Figures(error, stated.get("gate_length"))
    readouts = chip.sites["measure"] = {}
    for number, entries in enumerate(qubits):
        stated = _named_figures(entries, "a qubit's properties")
        error = 1.0 if stated.get("operational") == 0 else stated.get("readout_error")
        readouts[number,] = _Figures(error, stated.get("readout_length"))
        chip.t1_ns[number], chip.t2_ns[number] = stated.get("t1"), stated.get("t2")
    return _device(chip)


def _named_figures(entries: object, what: str) -> dict[str, float | None]:
    """A list of names, units and values, with times in nanoseconds."""
    stated = {}
    for entry in objects(entries, what):
        name = str(entry.get("name")).strip().lower()
        if name in ("gate_error", "readout_error", "operational"):
            stated[name] = figure(entry.get("value"), name)
        elif name in ("t1", "t2", "gate_length", "readout_length"):
            unit = entry.get("unit") or ("ns" if name.endswith("length") else "us")
            value = figure(entry.get("value"), name)
            stated[name] = value and value * nanoseconds_in(unit)
    return stated


def from_configuration(fields: dict[str, Any], name: str) -> Device:
    count = check_integer("'n_qubits'", as_whole(fields.get("n_qubits", 0)), 0)
    check_limit("qubits", count, MAX_QUBITS)
    couplers = as_list(fields["coupling_map"], "'coupling_map'")
    chip = _Chip(str(fields.get("backend_name", name)), count)
    chip.positions = _positions(fields.get("coords"), chip)
    device = Device(chip.name, range(count), couplers, positions=chip.positions)
    warnings.warn(
        f"The dead couplers of {chip.name} are unknown to a configuration file, so all are "
        "used. Load the backend or its properties file, which also bring its calibration.",
        stacklevel=1,
    )
    basis = [str(gate) for gate in as_list(fields.get("basis_gates") or [], "'basis_gates'")]
    if not count or set(basis).isdisjoint(_ENTANGLERS):
        return device

    supported = as_list(fields.get("supported_instructions") or [*_NOT_GATES], "The instructions")
    chip.anywhere = [name for name in _CONTROL_FLOW if name in supported]
    own_maps = {
        str(g.get("name")): g.get("coupling_map") for g in objects(fields.get("gates"), "'gates'")
    }
    for gate in [*basis, "measure", *(name for name in _NOT_GATES if name in supported)]:
        usual = couplers if gate in _ENTANGLERS else [[number] for number in range(count)]
        sites = as_list(own_maps.get(gate) or usual, "'coupling_map'")
        chip.sites[gate] = {_site(site, chip): _Figures() for site in sites}
    constraints = as_object(fields.get("timing_constraints"), "'timing_constraints'")
    chip.clock = _clock(figure(fields.get("dt"), "'dt'"), constraints)
    return specified(device, instructions=_live(chip, device))


def _site(numbers: object, chip: _Chip) -> tuple[int, ...]:
    site = tuple(map(as_whole, as_list(numbers, "A gate's qubits")))
    if not all(type(number) is int and 0 <= number < chip.qubit_count for number in site):
        raise QLNCError(f"A gate is on {brief(numbers)}, of only {chip.qubit_count} qubits.")
    return site


def _positions(places: object, chip: _Chip) -> dict[cirq.Qid, Position]:
    if not isinstance(places, list) or not all(map(is_position, places)):
        return {}
    numbered = enumerate(places if len(places) == chip.qubit_count else [])
    return {cirq.LineQubit(number): (x, y) for number, (x, y) in numbered}


def _entanglers(chip: _Chip) -> dict[str, _Sites]:
    """The gates that decide whether each coupler works: the usual ones, where it has any.

    The fractional rzz is left out beside them, as IBM's backends leave it out by default.
    """
    usual = {frozenset(site) for gate in _ENTANGLERS for site in chip.sites.get(gate, ())}
    return {
        gate: {
            site: figures
            for site, figures in sites.items()
            if len(site) == 2 and (gate in _ENTANGLERS or frozenset(site) not in usual)
        }
        for gate, sites in chip.sites.items()
        if not (usual and gate == "rzz")
    }


def _device(chip: _Chip) -> Device:
    """A part is dead if its error is 1. A target leaves out those that are not operational."""
    qubits = cirq.LineQubit.range(chip.qubit_count)
    calibration, dead = Calibration(), set()
    pulse = next((gate for gate in _PULSES if chip.sites.get(gate)), "")
    for gate, errors, time in (
        (pulse, calibration.one_qubit_error, "one_qubit_ns"),
        ("measure", calibration.readout_error, "measurement_ns"),
    ):
        for qubit in qubits if chip.sites.get(gate) else ():
            figures = chip.sites[gate].get((qubit.x,))
            if figures is None or figures.is_dead:
                dead.add(qubit)
            else:
                _note(calibration, errors, qubit, time, figures)

    couplers = []
    for sites in _entanglers(chip).values():
        for site, figures in sites.items():
            if not figures.is_dead:
                couplers.append(pair := (qubits[min(site)], qubits[max(site)]))
                _note(calibration, calibration.two_qubit_error, pair, "two_qubit_ns", figures)
    calibration.t1_ns = {qubits[n]: ns for n, ns in chip.t1_ns.items() if ns}
    calibration.t2_ns = {qubits[n]: ns for n, ns in chip.t2_ns.items() if ns}

    device = calibration.applied_to(live_device(chip.name, qubits, couplers, dead, chip.positions))
    return specified(device, instructions=_live(chip, device))


def _note(
    calibration: Calibration, errors: dict[Any, float], place: Any, time: str, figures: _Figures
) -> None:
    """Of a coupler's two directions, the worse error counts."""
    if figures.error is not None:
        errors[place] = max(figures.error, errors.get(place, 0.0))
    if figures.duration_ns is not None:
        calibration.durations.setdefault(time, []).append(figures.duration_ns)


def _live(chip: _Chip, device: Device) -> InstructionSet:
    """Without the dead sites, and without the fractional rx where there is an sx."""
    entanglers = _entanglers(chip)
    qubits = cirq.LineQubit.range(chip.qubit_count)

    def works(gate: str, site: tuple[int, ...]) -> bool:
        if len(site) == 2:
            is_chosen = site in entanglers.get(gate, ())
            return is_chosen and device.graph.has_edge(qubits[site[0]], qubits[site[1]])
        is_fractional = gate == "rx" and "sx" in chip.sites
        return len(site) == 1 and qubits[site[0]] in device.graph and not is_fractional

    live = {
        gate: {
            s: f.duration_ns for s, f in sorted(sites.items()) if works(gate, s) and not f.is_dead
        }
        for gate, sites in sorted(chip.sites.items())
    }
    return InstructionSet(
        qubit_count=chip.qubit_count,
        sites={gate: sites for gate, sites in live.items() if sites},
        anywhere=tuple(chip.anywhere),
        **chip.clock,
    )
