"""A routed circuit drawn on its chip, with a panel for each of its largest coded blocks."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import cirq
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.qubits import short_name
from qlnc_cirq._formalism.folding import fold_of
from qlnc_cirq._pictures.blocks import CodedBlock
from qlnc_cirq._pictures.chip import (
    CENTRED,
    Layout,
    draw_arrow,
    draw_chip,
    draw_legend,
    extent,
    layout,
    legend_mark,
    number_axes,
    sideways,
)
from qlnc_cirq._pictures.picture import COLOURS, GREY, INK, Picture, colour_of, plain

Operations = Sequence[cirq.Operation]
Ends = Mapping[cirq.Qid, tuple[cirq.Qid, cirq.Qid]]  # where each user's qubit starts and ends

_START, _END = COLOURS[0], COLOURS[5]
_INCHES_PER_COUPLER, _LEAST_INCHES, _MOST_INCHES = 0.75, 6.0, 30.0
_MARGIN = 1.0  # couplers of the chip shown round the part in use
_MOST_BLOCKS = 3  # more would make each too small to read
_MOST_MOVES = 12  # more arrows would hide the chip, and the labels say the same
_LONGEST_LABEL = 6  # characters that fit in a qubit's disc
_RADIUS = 0.24  # of that disc, in couplers


def draw_route(
    circuit: cirq.Circuit,
    users_keys: Collection[str],
    ends: Ends,
    device: Device,
    avoid: Collection[cirq.Qid],
    blocks: Sequence[CodedBlock],
    title: str,
) -> Picture:
    places = layout(device)
    used = {*circuit.all_qubits(), *(site for pair in ends.values() for site in pair)}
    low, high = extent(places, device.qubits)
    near, far = extent(places, used or device.qubits)
    low, high = np.maximum(low, near - _MARGIN), np.minimum(high, far + _MARGIN)
    longest = max(high - low)
    inches = np.clip(longest * _INCHES_PER_COUPLER, _LEAST_INCHES, _MOST_INCHES) / longest
    width, height = (high - low) * inches
    shown = sorted(blocks, key=lambda block: -len(block.arrows))[:_MOST_BLOCKS]
    shown = [block for block in shown if block.arrows]
    width = max(width + 0.5, 8.0, 4.0 * len(shown))
    magnified = max(1.0, width / 12)
    panel = 4.5 * magnified * bool(shown)
    picture = Picture(figsize=(width, height + panel + 1.7 * magnified), layout="constrained")
    picture.suptitle("\n".join(map(plain, title.splitlines())), size=12 * magnified)
    heights = [height, panel] if shown else [height]
    grid = picture.add_gridspec(len(heights), max(1, len(shown)), height_ratios=heights)

    axes = picture.add_subplot(grid[0, :])
    draw_chip(axes, device, places, low, high)
    number_axes(axes, device)
    font = 8 * min(1.4, inches / _INCHES_PER_COUPLER)
    operations = list(_with_loops_opened(circuit))
    most = _draw_couplers(axes, places, operations, font)
    roots = {site for block in blocks if block.purpose == "measurements" for site in block.sums}
    relays = _draw_relays(axes, places, operations, users_keys, roots, ends, font)
    moved = _draw_ends(axes, places, ends, font, inches)
    for qubit in avoid:
        axes.plot(*places[qubit], marker="x", color=INK)
    for column, block in enumerate(shown):
        _draw_block(picture.add_subplot(grid[1, column]), device, places, block, width / len(shown))

    layers: dict[str, list[str]] = defaultdict(list)  # by colour, since colours repeat
    for layer in sorted({layer for block in shown for *_, layer in block.arrows}):
        layers[colour_of(layer)].append(str(layer + 1))
    handles = [
        legend_mark("your qubit starts here", "o", _START),
        *[legend_mark("it has moved, and ends at this tag", "s", "white", edge=_END)] * moved,
        *[_line(f"coupler, wider with more gates (up to {most})", GREY, 3)] * bool(most),
        *[legend_mark("relay, with how often it is measured", "D", INK, size=7)] * relays,
        *[legend_mark("avoided", "x", INK, size=7)] * bool(avoid),
        *[legend_mark("block: data (D)", "o", INK)] * bool(shown),
        *[legend_mark("block: a sum arrives (Σ)", "s", "white")] * bool(shown),
        *[legend_mark("block: relay, with its basis", "o", "white")] * bool(shown),
        *(_line(f"block: CNOT layer {', '.join(n[:3])}", hue, 2) for hue, n in layers.items()),
    ]
    draw_legend(picture, handles, 3, 0.9 * magnified)
    return picture


def _line(label: str, colour: str, width: float) -> Line2D:
    return Line2D([], [], label=label, color=colour, linewidth=width)


def _with_loops_opened(circuit: cirq.AbstractCircuit) -> Iterator[cirq.Operation]:
    """With no conditions, and with one pass of each loop."""
    for operation in circuit.all_operations():
        plain_operation = operation.without_classical_controls()
        if isinstance(loop := plain_operation.untagged, cirq.CircuitOperation):
            once = loop.replace(repeat_until=None, repetitions=1, repetition_ids=None)
            yield from _with_loops_opened(once.mapped_circuit())
        else:
            yield plain_operation


def _draw_couplers(axes: Axes, places: Layout, operations: Operations, font: float) -> int:
    """Returns the most gates on one coupler."""
    idle = cirq.MeasurementGate | cirq.IdentityGate | cirq.WaitGate
    gates = Counter(
        tuple(sorted(op.qubits))
        for op in operations
        if len(op.qubits) == 2 and not isinstance(op.gate, idle)
    )
    most = max(gates.values(), default=0)
    widths = [font * (0.2 + 0.6 * count / most) for count in gates.values()]
    lines = [(places[a], places[b]) for a, b in gates]
    axes.add_collection(LineCollection(lines, colors=GREY, linewidths=widths, zorder=1))
    return most


def _draw_relays(
    axes: Axes,
    places: Layout,
    operations: Operations,
    users_keys: Collection[str],
    roots: Collection[cirq.Qid],
    ends: Ends,
    font: float,
) -> bool:
    """Returns whether there are any. `roots` are relays that are read under the user's keys."""
    readouts = Counter(
        qubit
        for op in operations
        if isinstance(op.gate, cirq.MeasurementGate)
        for qubit in op.qubits
        if (op.gate.key not in users_keys and not fold_of(op)) or qubit in roots
    )
    starts = {start for start, _ in ends.values()}
    for qubit, count in readouts.items():
        x, y = places[qubit] + np.array([-0.3, 0.3]) * (qubit in starts)
        axes.plot(x, y, marker="D", ms=font * 1.15, color=INK, zorder=5)
        axes.text(x, y, str(count), color="white", size=font - 2, **CENTRED)
    return bool(readouts)


def _draw_ends(axes: Axes, places: Layout, ends: Ends, font: float, inches: float) -> bool:
    """Returns whether any qubit moves. A coupler is `inches` long."""
    moves = {qubit: pair for qubit, pair in ends.items() if pair[0] != pair[1]}
    for qubit, (start, end) in ends.items():
        name = short_name(qubit)
        label = plain(name if len(name) <= _LONGEST_LABEL else f"…{name[1 - _LONGEST_LABEL :]}")
        size = font * min(1.1, 3.6 / min(len(name) or 1, _LONGEST_LABEL))
        x, y = places[start]
        axes.add_patch(Circle((x, y), _RADIUS, facecolor=_START, edgecolor=INK, zorder=4))
        axes.text(x, y, label, color="white", weight="bold", size=size, **CENTRED)
        if qubit in moves:
            axes.add_patch(Circle(tuple(places[end]), _RADIUS, fc="white", ec=_END, zorder=3))
            corner = places[end] + (_RADIUS, -_RADIUS)
            box = {"boxstyle": "square,pad=0.2", "fc": "white", "ec": _END}
            axes.text(corner[0], corner[1], label, color=_END, size=size - 1, bbox=box, **CENTRED)
            if len(moves) <= _MOST_MOVES:
                arrow = FancyArrowPatch(
                    (x, y), tuple(corner), connectionstyle="arc3,rad=-0.3", mutation_scale=font
                )
                arrow.set(arrowstyle="-|>", color=_END, linewidth=0.8, alpha=0.7, zorder=5)
                arrow.shrinkA, arrow.shrinkB = 72 * inches * _RADIUS, font  # in points
                axes.add_patch(arrow)
    return bool(moves)


def _draw_block(
    axes: Axes, device: Device, places: Layout, block: CodedBlock, inches: float
) -> None:
    touched = {*block.data, *block.sums, *(site for *pair, _ in block.arrows for site in pair)}
    low, high = extent(places, touched)  # type: ignore[arg-type]
    draw_chip(axes, device, places, low, high)
    number_axes(axes, device)
    font = float(np.clip(13 * inches / max(high - low), 3, 10))
    lanes: dict[frozenset[cirq.Qid], list[tuple[cirq.Qid, cirq.Qid, int]]] = defaultdict(list)
    for arrow in block.arrows:
        lanes[frozenset(arrow[:2])].append(arrow)
    for coupler, arrows in lanes.items():
        across = sideways(places, coupler)
        for lane, (sender, receiver, layer) in enumerate(arrows):
            shift = across * 0.14 * (lane - (len(arrows) - 1) / 2)
            start, end = places[sender] + shift, places[receiver] + shift
            draw_arrow(axes, start, end, colour_of(layer), gap=0.22)

    bases: dict[cirq.Qid, str] = defaultdict(str)
    for relay, basis in block.bases:
        bases[relay] += basis
    for site in sorted(touched):
        x, y = places[site]  # type: ignore[index]
        is_data, is_sum = site in block.data, site in block.sums
        style: dict[str, Any] = {"fc": INK if is_data else "white", "ec": INK, "zorder": 4}
        corner = (x - 0.2, y - 0.2)
        axes.add_patch(
            Rectangle(corner, 0.4, 0.4, **style) if is_sum else Circle((x, y), 0.2, **style)
        )
        label = "D" * is_data + "Σ" * is_sum or bases[site]  # type: ignore[index]
        axes.text(x, y, label, color="white" if is_data else INK, size=font, **CENTRED)
    depth = len({layer for *_, layer in block.arrows})
    counts = f"{len(block.arrows)} CNOTs in {depth} layers"
    axes.set_title(f"Coded block: {plain(block.purpose)}\n{counts}", size=9)
