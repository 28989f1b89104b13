"""The paper's step-by-step view: each qubit's parity formula after each layer."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import cirq
import numpy as np

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._devices.qubits import plain_label, short_name
from qlnc_cirq._formalism.tableau import ParityTableau
from qlnc_cirq._pictures.chip import draw_arrow, draw_chip, extent, layout, stream_colours
from qlnc_cirq._pictures.picture import GREY, INK, Picture, plain
from qlnc_cirq._pictures.reading import Event, events, streams_by_gate

_INCHES_PER_COUPLER = 0.66
_WINDOW = 13  # couplers across, beyond which formulas would be too small to read
_MOST_PANELS = 24  # eight rows, a long page
_MOST_TERMS = 4  # lines of a formula that fit between two qubits


class _Panel(NamedTuple):
    title: str
    gates: list[Event]
    labels: dict[cirq.Qid, str]


def draw_steps(circuit: cirq.Circuit, groups: Groups, device: Device) -> Picture:
    places, history = layout(device), events(circuit)
    shown, title = sorted(circuit.all_qubits()), f"Parity formulas on {device.name}"
    low, high = extent(places, shown)
    if max(high - low) > _WINDOW + 2.5:
        gates = Counter(q for event in history if event.kind == "CNOT" for q in event.qubits)
        points = np.array([places[qubit] for qubit in gates])
        busy = np.array(list(gates.values())) ** 4  # so that crossings outweigh long paths

        def near(qubit: cirq.Qid) -> np.ndarray:
            return np.abs(points - places[qubit]).max(axis=1) <= _WINDOW / 3

        centre = max(gates, key=lambda qubit: busy[near(qubit)].sum())
        shown = sorted(qubit for qubit, inside in zip(gates, near(centre), strict=True) if inside)
        low, high = extent(places, shown)
        title += f": the busiest part, round qubit {short_name(centre)}"

    panels = list(_panels(history, shown))
    if len(panels) > _MOST_PANELS:
        title += f" ({_MOST_PANELS} of {len(panels)} steps)"
        panels = [*panels[: _MOST_PANELS - 1], panels[-1]]
    width, height = np.maximum((high - low) * _INCHES_PER_COUPLER, (2.6, 1.2))
    columns = min(len(panels), 3 if width < 7 or len(panels) > 6 else 2)
    rows = math.ceil(len(panels) / columns)
    magnified = max(1.0, columns * width / 12)
    picture = Picture(
        figsize=(columns * width + 0.3, rows * (height + 0.45 * magnified) + 0.8 * magnified),
        layout="constrained",
    )
    picture.suptitle(
        f"{plain(title)}\nArrows are CNOTs. A group (one colour) ends with one formula.",
        size=11 * magnified,
    )
    palette = stream_colours(streams_by_gate(circuit, groups), places, len(groups))
    colours = {qubit: palette[stream] for stream, group in enumerate(groups) for qubit in group}
    for number, panel in enumerate(panels, 1):
        axes = picture.add_subplot(rows, columns, number)
        draw_chip(axes, device, places, low, high)
        axes.set_title(panel.title, size=10 * magnified, backgroundcolor="#F2F2F2")
        for gate in panel.gates:
            if not set(gate.qubits).isdisjoint(shown):
                draw_arrow(axes, places[gate.qubits[0]], places[gate.qubits[1]], INK, gap=0.3)
        for qubit, label in panel.labels.items():
            edge = colours.get(qubit, GREY)
            box = {
                "boxstyle": "round,pad=0.2",
                "fc": "white",
                "ec": edge,
                "lw": 2.2 if qubit in colours else 0.6,
            }
            x, y = places[qubit]
            axes.text(
                x, y, label, size=7, ha="center", va="center", linespacing=0.95, bbox=box, zorder=1
            )
    return picture


def _panels(history: list[Event], shown: list[cirq.Qid]) -> Iterator[_Panel]:
    """Every outcome is taken to be 0, for which no correction is needed."""
    used = dict.fromkeys([*shown, *(qubit for event in history for qubit in event.qubits)])
    labels: list[Any] = [plain_label(qubit) for qubit in used]
    numbered = all(isinstance(label, int) for label in labels)
    name = dict(zip(used, labels if numbered else range(1, len(used) + 1), strict=True))
    tableau = ParityTableau(shown[0].dimension)
    first = {qubit: event for event in reversed(history) for qubit in event.qubits}
    for qubit in used:
        tableau.prepare(name[qubit], "+" if first[qubit].kind == "+" else "0")
    measured: dict[cirq.Qid, str] = {}

    def formulas() -> dict[cirq.Qid, str]:
        return {q: measured.get(q) or _stacked(tableau.formula(name[q])) for q in shown}

    yield _Panel("Prepared: + gets an indeterminate", [], formulas())
    later = (event for event in history if event.kind != "+" or event is not first[event.qubits[0]])
    for is_measurement, run in groupby(later, key=lambda event: event.kind in ("X", "Z")):
        if is_measurement:
            for event in run:
                tableau.measure(name[event.qubits[0]], event.kind, outcome=0)
                tableau.prepare(name[event.qubits[0]], "0")
                measured[event.qubits[0]] = f"[{event.kind}]"
            yield _Panel("Measured in [X] or [Z], and corrected", [], formulas())
            continue
        for layer, steps in groupby(run, key=lambda event: event.layer + (event.kind == "+")):
            gates = []
            for event in steps:
                if event.kind == "+":
                    tableau.prepare(name[event.qubits[0]], "+")
                else:
                    tableau.cnot(name[event.qubits[0]], name[event.qubits[1]], event.weight)
                    gates.append(event)
                for qubit in event.qubits:
                    measured.pop(qubit, None)
            yield _Panel(f"After CNOT layer {layer}", gates, formulas())


def _stacked(formula: str) -> str:
    terms = formula.split(" + ")
    return "\n+".join(terms if len(terms) <= _MOST_TERMS else [*terms[: _MOST_TERMS - 1], "…"])
