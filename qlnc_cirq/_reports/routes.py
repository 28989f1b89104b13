"""Routed circuits side by side, ours and other routers', all costed in one way."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.estimates.cost import cost_of, depth_of
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.estimates.timing import end_of, errors_in, timeline
from qlnc_cirq._hardware.operations import flattened
from qlnc_cirq._reports.baselines.routers.job import Answer, Job, Skipped
from qlnc_cirq._reports.baselines.routers.route_cqc import route_cqc
from qlnc_cirq._reports.baselines.routers.sabre import sabre
from qlnc_cirq._reports.baselines.routers.tket import has_pytket, pytket
from qlnc_cirq._reports.baselines.routers.transpile import transpile
from qlnc_cirq._reports.tables import Table
from qlnc_cirq._search.clock import OutOfTime

_ROUTERS: dict[str, Callable[[Job], Answer]] = {
    "route_cqc": route_cqc,
    "sabre": sabre,
    "qiskit": transpile,
    "pytket": pytket,
}
_COLUMNS = {
    "moments": ("Moments", "d"),
    "depth": ("Depth", "d"),
    "two_qubit_gates": ("Two-qubit gates", "d"),
    "measurements": ("Measurements", "d"),
    "duration_ns": ("Duration, ns", ",.0f"),
    "error": ("Error", ".3f"),
    "compile_time": ("Compile, s", ".2f"),
}


class RouteRow(NamedTuple):
    """One router's circuit and its figures. Without a circuit, the note says why."""

    name: str
    circuit: cirq.Circuit | None = None
    moments: int | None = None
    depth: int | None = None
    two_qubit_gates: int | None = None
    measurements: int | None = None
    duration_ns: float | None = None
    error: float | None = None
    compile_time: float | None = None
    note: str = ""

    def record(self) -> dict[str, object]:
        return {key: value for key, value in self._asdict().items() if key != "circuit"}


def baseline_names() -> list[str]:
    return [name for name in _ROUTERS if name != "pytket" or has_pytket()]


def unrouted_row(job: Job) -> RouteRow:
    """It lies on no qubits of the chip, so it has no duration or error."""
    return _counted("unrouted", job.in_cnots)


def baseline_row(name: str, job: Job) -> RouteRow:
    try:
        circuit, seconds, note = _ROUTERS[name](job)
    except Skipped as reason:
        return RouteRow(name, note=str(reason))
    except QLNCError as reason:
        return RouteRow(name, note=f"Skipped: {str(reason).removeprefix('Skipped: ')}")
    except OutOfTime:
        return RouteRow(
            name, note=f"Stopped after {job.seconds:g} s. A higher time limit lets it run."
        )
    except Exception as error:  # each fails in ways of its own, and must not lose the other rows
        return RouteRow(name, note=f"It failed: {str(error)[:200] or type(error).__name__}")
    return costed_row(name, circuit, seconds, job.device, job.rates)._replace(note=note)


def costed_row(
    name: str, circuit: cirq.Circuit, seconds: float, device: Device, rates: Rates
) -> RouteRow:
    row = _counted(name, circuit)._replace(compile_time=seconds)
    return timed_as(rates.model.timing, row, device, rates)


def timed_as(timing: str, row: RouteRow, device: Device, rates: Rates) -> RouteRow:
    """The row with its duration and error under that kind of timing."""
    if row.circuit is None:
        return row
    timed = timeline(row.circuit, replace(rates.model, timing=timing), device.google_chip)
    return row._replace(duration_ns=end_of(timed), error=errors_in(timed, rates))


def _counted(name: str, circuit: cirq.Circuit) -> RouteRow:
    flat = flattened(circuit.all_operations(), loops_once=True)
    measurements = sum(isinstance(each.bare.gate, cirq.MeasurementGate) for each in flat)
    return RouteRow(
        name, circuit, len(circuit), depth_of(circuit), cost_of(circuit).cnots, measurements
    )


def table_of_routes(title: str, rows: Sequence[RouteRow], notes: Sequence[str]) -> Table:
    def cell(row: RouteRow, key: str) -> str:
        return "-" if (value := getattr(row, key)) is None else format(value, _COLUMNS[key][1])

    return Table(
        title,
        ["Router", *(heading for heading, _ in _COLUMNS.values())],
        [[row.name, *(cell(row, key) for key in _COLUMNS)] for row in rows],
        [*(f"{row.name}: {row.note}" for row in rows if row.note), *notes],
    )
