"""A circuit drawn on its chip."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import cirq
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, RegularPolygon, Wedge

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.groups import Groups, describe_task
from qlnc_cirq._devices.qubits import short_name
from qlnc_cirq._pictures.chip import (
    CENTRED,
    Layout,
    draw_arrow,
    draw_chip,
    draw_legend,
    extent,
    is_grid,
    layout,
    legend_mark,
    number_axes,
    sideways,
    stream_colours,
)
from qlnc_cirq._pictures.picture import GREY, INK, Picture, colour_of, letter_of, plain
from qlnc_cirq._pictures.reading import Event, events, streams_by_gate

_INCHES_PER_COUPLER, _LEAST_INCHES, _MOST_INCHES = 0.62, 5.0, 45.0
_MEMBER_RADIUS = 0.25  # in couplers; arrows stop there, so that their heads show
_RING_OPACITY = 0.45
_RING = to_hex((*to_rgb(colour_of(0)), _RING_OPACITY), keep_alpha=True)


def draw_code(
    circuit: cirq.Circuit,
    groups: Groups,
    device: Device,
    avoid: Collection[cirq.Qid],
    method: str,
    guarded: Mapping[str, set[int]],
    caption: str,
) -> Picture:
    """`guarded` has each key that a check reads, with the groups that it guards."""
    places = layout(device)
    low, high = extent(places, device.qubits)
    longest = max(high - low)
    inches = np.clip(longest * _INCHES_PER_COUPLER, _LEAST_INCHES, _MOST_INCHES) / longest
    width, height = (high - low) * inches
    magnified = max(1.0, width / 10)  # for the title and the legend of a large chip
    picture = Picture(
        figsize=(max(width + 0.5, 7.5), height + 1.6 * magnified), layout="constrained"
    )
    axes = picture.add_subplot()
    draw_chip(axes, device, places, low, high)
    number_axes(axes, device, magnified)

    font = 8 * min(1.4, inches / _INCHES_PER_COUPLER)
    carried = streams_by_gate(circuit, groups)
    palette = stream_colours(carried, places, len(groups))
    _draw_gates(axes, places, carried, palette, font)
    members = {qubit for group in groups for qubit in group}
    _draw_relays(axes, places, circuit, carried, palette, members, font)
    _draw_checks(axes, places, circuit, guarded, palette)
    for stream, group in enumerate(groups):
        for qubit in group:
            x, y = places[qubit]
            axes.add_patch(Circle((x, y), _MEMBER_RADIUS, fc=palette[stream], ec=INK, zorder=4))
            axes.text(
                x, y, letter_of(stream), color="white", weight="bold", size=font + 2, **CENTRED
            )
            if not is_grid(device):
                x, y = places[qubit] + 0.48 * _open_side(qubit, device, places)
                axes.text(x, y, plain(short_name(qubit)), size=font, weight="bold", **CENTRED)
    for qubit in avoid:
        axes.plot(*places[qubit], marker="x", color=INK)

    layers = max(event.layer for event in carried)
    title = (
        describe_task(groups, device),
        f"{len(circuit)} moments, {layers} CNOT layers ({method})",
        *[caption] * bool(caption),
    )
    picture.suptitle("\n".join(map(plain, title)), size=12 * magnified)
    _draw_legend(picture, carried, bool(avoid), bool(guarded), magnified)
    return picture


def _open_side(qubit: cirq.Qid, device: Device, places: Layout) -> np.ndarray:
    """Of eight directions, the one farthest from the qubit's couplers."""
    angles = np.arange(8) * np.pi / 4
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    couplers = np.array([places[other] - places[qubit] for other in device.graph[qubit]])
    return directions[(directions @ couplers.T).max(axis=1).argmin()]


def _colour(streams: set[int], palette: list[str]) -> str:
    """Grey is for a CNOT that carries no group's signal, and only sets a parity."""
    return palette[min(streams)] if len(streams) == 1 else INK if streams else GREY


def _draw_gates(
    axes: Axes, places: Layout, carried: dict[Event, set[int]], palette: list[str], font: float
) -> None:
    """One arrow for each coupler and signal. Those on one coupler lie side by side."""
    lanes: dict[frozenset[cirq.Qid], dict[str, list[Event]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for event in sorted(carried, key=lambda event: event.layer):
        lanes[frozenset(event.qubits)][_colour(carried[event], palette)].append(event)
    for coupler, by_colour in lanes.items():
        first, second = (places[qubit] for qubit in sorted(coupler))
        across = sideways(places, coupler)
        for lane, (colour, gates) in enumerate(by_colour.items()):
            shift = across * 0.13 * (lane - (len(by_colour) - 1) / 2)
            start, end = (places[qubit] + shift for qubit in gates[0].qubits)
            both_ways = len({gate.qubits for gate in gates}) > 1
            draw_arrow(axes, start, end, colour, gap=_MEMBER_RADIUS, both_ways=both_ways)
        layers = sorted(gate.layer for gates in by_colour.values() for gate in gates)
        is_run = len(layers) > 2 and layers[-1] - layers[0] < len(layers)
        label = f"{layers[0]}–{layers[-1]}" if is_run else ",".join(map(str, layers))
        x, y = (first + second) / 2 + across * (0.1 + 0.07 * len(by_colour))
        turned = (np.degrees(np.arctan2(*across)) + 89) % 180 - 89 if len(label) > 1 else 0
        axes.text(x, y, label, size=font - 1, color=INK, rotation=turned, ha="center", va="center")


def _draw_relays(
    axes: Axes,
    places: Layout,
    circuit: cirq.Circuit,
    carried: dict[Event, set[int]],
    palette: list[str],
    members: set[cirq.Qid],
    font: float,
) -> None:
    bases: dict[cirq.Qid, str] = defaultdict(str)
    seen: dict[cirq.Qid, set[int]] = defaultdict(set)
    coded = {
        qubit for gate, streams in carried.items() if len(streams) > 1 for qubit in gate.qubits
    }
    for event in events(circuit):
        if event.kind == "CNOT":
            for qubit in event.qubits:
                seen[qubit] |= carried[event]
        elif event.kind != "+":
            bases[event.qubits[0]] += event.kind
    for qubit, streams in seen.items():
        x, y = places[qubit]
        if qubit in members:
            if bases[qubit]:
                axes.text(x + 0.33, y + 0.33, bases[qubit], size=font - 1, **CENTRED)
            continue
        style: dict[str, Any] = {
            "edgecolor": _colour(streams, palette),
            "linewidth": 1.3,
            "zorder": 4,
        }
        if qubit in coded:
            axes.add_patch(RegularPolygon((x, y), 4, radius=_MEMBER_RADIUS, facecolor=INK, **style))
        else:
            axes.add_patch(Circle((x, y), 0.18, facecolor="white", **style))
        size = font - (len(bases[qubit]) > 1)
        axes.text(
            x, y, bases[qubit], color="white" if qubit in coded else INK, size=size, **CENTRED
        )


def _draw_checks(
    axes: Axes,
    places: Layout,
    circuit: cirq.Circuit,
    guarded: Mapping[str, set[int]],
    palette: list[str],
) -> None:
    """A ring round each qubit that a check reads, with an arc for each group that it guards."""
    for event in events(circuit):
        groups = sorted(guarded.get(event.key, ()))
        for turn, group in enumerate(groups):
            angles = (90 + 360 * (turn + end) / len(groups) for end in (0, 1))
            ring = Wedge(tuple(places[event.qubits[0]]), 0.31, *angles, width=0.13, linewidth=0)
            ring.set(facecolor=palette[group], alpha=_RING_OPACITY, zorder=1.5)
            axes.add_patch(ring)


def _draw_legend(
    picture: Picture, carried: dict[Event, set[int]], avoids: bool, checks: bool, magnified: float
) -> None:
    def arrow(label: str, colour: str) -> Line2D:
        return Line2D([], [], label=label, color=colour, marker=">", ms=5, linewidth=1.8)

    signals = set(map(len, carried.values()))
    is_coded = max(signals) > 1
    handles = [
        legend_mark("group member (a letter and colour per group)", "o", colour_of(0), 12),
        legend_mark("relay, with the bases it is measured in", "o", "white"),
        *[legend_mark("coded relay: it handles a sum of signals", "D", INK, 8)] * is_coded,
        arrow("CNOT from control to target, with its layers", colour_of(0)),
        *[arrow("CNOT that carries a sum of signals", INK)] * is_coded,
        *[arrow("CNOT that only sets a parity", GREY)] * (0 in signals),
        *[legend_mark("read for a check, in the colours of its groups", "o", _RING, 13)] * checks,
        *[legend_mark("avoided", "x", INK, 7)] * avoids,
    ]
    draw_legend(picture, handles, 2, magnified)
