"""A noise model as JSON values, for the files of devices and routes."""

import math
from collections.abc import Mapping
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.noise_model import NoiseModel, figure_names
from qlnc_cirq._devices.qubits import qubit_from_json, qubit_to_json, with_dimension
from qlnc_cirq._errors import QLNCError, brief, unknown_name


def noise_to_fields(model: NoiseModel, device: Device) -> dict[str, Any]:
    """A figure is one number, or rows of qubits and then a number. JSON lacks infinity: "inf".

    Rows for qubits that are not on the device are kept, since they count towards the median.
    """

    def number(value: float) -> float | str:
        return "inf" if value == math.inf else float(value)

    def labels(name: str, place: object) -> list[Any]:
        qubits = place if isinstance(place, tuple) else (place,)
        if len(qubits) != _width(name) or not all(isinstance(q, cirq.Qid) for q in qubits):
            raise QLNCError(
                f"Cannot save {name} for {brief(place)}. Key it by the qubits of {device.name}."
            )
        return [qubit_to_json(qubit) for qubit in qubits]

    stored: dict[str, Any] = {"name": model.name, "timing": model.timing}
    for name in figure_names():
        if isinstance(figure := getattr(model, name), Mapping):
            stored[name] = [[*labels(name, at), number(value)] for at, value in figure.items()]
        else:
            stored[name] = number(figure)
    for name in ("coherent_error", "misread_zero_share"):  # few vendors state these
        if getattr(model, name) == getattr(NoiseModel, name):
            del stored[name]
    return stored


def noise_from_fields(fields: object, device: Device) -> NoiseModel:
    """The model that `noise_to_fields` wrote. A figure that is left out takes its default."""
    if not isinstance(fields, dict):
        raise QLNCError(f"A noise model must be an object, not {brief(fields)}.")

    def number(value: object) -> Any:
        return math.inf if value == "inf" else value

    def entry(name: str, row: object) -> tuple[Any, Any]:
        if not isinstance(row, list) or len(row) != _width(name) + 1:
            raise QLNCError(
                f"Each row of {name} is {_width(name)} qubit(s) and a number, not {brief(row)}."
            )
        qubits = tuple(with_dimension(qubit_from_json(q), device.dimension) for q in row[:-1])
        return qubits if len(qubits) == 2 else qubits[0], number(row[-1])

    figures: dict[str, Any] = {}
    for name, value in fields.items():
        if name in ("name", "timing"):
            figures[name] = str(value)
        elif name not in figure_names():
            raise unknown_name("noise figure", name, [*figure_names(), "timing", "name"])
        elif isinstance(value, list):
            figures[name] = dict(entry(name, row) for row in value)
        else:
            figures[name] = number(value)
    return NoiseModel(**figures)


def _width(name: str) -> int:
    return 2 if name in ("two_qubit_error", "coherent_error") else 1
