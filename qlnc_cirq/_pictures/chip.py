"""Where qubits go on the page, and the chip and arrows that every chip picture has."""

from collections.abc import Collection, Mapping
from typing import Any

import cirq
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from qlnc_cirq._devices.device import Device, positions_of
from qlnc_cirq._devices.qubits import plain_label
from qlnc_cirq._pictures.picture import COLOURS, FAINT, GREY, INK, Picture
from qlnc_cirq._pictures.reading import Event

Layout = Mapping[cirq.Qid, np.ndarray]
CENTRED: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": 6}  # for a label
_PIVOTS = 30  # qubits whose distances to all others place a chip that has no coordinates
_MOST_TO_RELAX = 500  # qubits, since Kamada and Kawai's layout works on all pairs


def is_grid(device: Device) -> bool:
    return all(isinstance(plain_label(qubit), list) for qubit in device.qubits)


def layout(device: Device) -> Layout:
    """Positions, with a typical coupler of length 1."""
    places: Mapping[cirq.Qid, Any] = positions_of(device)
    if is_grid(device) and not places:
        places = {qubit: plain_label(qubit)[::-1] for qubit in device.qubits}  # type: ignore[index]
    points = {q: np.array(p, dtype=float) for q, p in (places or _spread_out(device.graph)).items()}
    lengths = [np.linalg.norm(points[a] - points[b]) for a, b in device.graph.edges]
    unit = (np.median(lengths) if lengths else 0) or 1
    return {qubit: point / unit for qubit, point in points.items()}


def _spread_out(graph: nx.Graph) -> dict[cirq.Qid, np.ndarray]:
    """Scales distances from a few pivots down to a plane, then relaxes a small graph."""
    pivots = np.unique(np.linspace(0, len(graph) - 1, _PIVOTS).astype(int))
    hops = shortest_path(nx.to_scipy_sparse_array(graph), unweighted=True, indices=pivots).T
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 2) ** 2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = axes[:, :2] * np.sqrt(sizes[:2])
    points += np.random.default_rng(0).normal(scale=0.002 * np.ptp(points), size=points.shape)
    places = dict(zip(graph, points, strict=True))
    if len(graph) <= _MOST_TO_RELAX and nx.is_connected(graph):
        return nx.kamada_kawai_layout(graph, pos=places)
    return places


def extent(places: Layout, qubits: Collection[cirq.Qid]) -> tuple[np.ndarray, np.ndarray]:
    points = np.array([places[qubit] for qubit in qubits])
    return points.min(axis=0) - 0.7, points.max(axis=0) + 0.7


def draw_chip(
    axes: Axes, device: Device, places: Layout, low: np.ndarray, high: np.ndarray
) -> None:
    couplers = [(places[a], places[b]) for a, b in device.graph.edges]
    axes.add_collection(LineCollection(couplers, colors=FAINT, linewidths=0.8, zorder=0))
    xs, ys = np.array(list(places.values())).T
    axes.scatter(xs, ys, s=12, color=FAINT, zorder=0)
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal", xticks=[], yticks=[])
    for spine in axes.spines.values():
        spine.set_visible(False)


def number_axes(axes: Axes, device: Device, magnified: float = 1.0) -> None:
    """Rows and columns, if the chip is a grid."""
    if is_grid(device):
        for axis, name in ((axes.xaxis, "column"), (axes.yaxis, "row")):
            axis.set_major_locator(MaxNLocator(16, integer=True))
            axis.set_label_text(name, color=GREY, size=10 * magnified)
        axes.tick_params(length=0, labelcolor=GREY, labelsize=9 * magnified)


def legend_mark(label: str, shape: str, face: str, size: float = 10, edge: str = INK) -> Line2D:
    return Line2D([], [], label=label, marker=shape, ms=size, mfc=face, mec=edge, linestyle="")


def draw_legend(picture: Picture, handles: list[Line2D], columns: int, magnified: float) -> None:
    picture.legend(
        handles=handles,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        borderpad=1.2,
        fontsize=9 * magnified,
        markerscale=magnified,
    )


def sideways(places: Layout, coupler: Collection[cirq.Qid]) -> np.ndarray:
    """A unit step across the coupler, for arrows that lie side by side."""
    along = places[max(coupler)] - places[min(coupler)]
    return np.asarray(along[::-1] * [1, -1] / (np.linalg.norm(along) or 1))


def stream_colours(carried: Mapping[Event, set[int]], places: Layout, count: int) -> list[str]:
    """Once colours run out, each stream takes the one that is used farthest from its route."""
    routes: list[list[np.ndarray]] = [[] for _ in range(count)]
    for event, streams in carried.items():
        for stream in streams:
            routes[stream].append(places[event.qubits[0]])
    used: dict[str, list[np.ndarray]] = {colour: [] for colour in COLOURS}
    chosen = []
    for route in routes:
        room = {c: cdist(route, p).min() if route and p else np.inf for c, p in used.items()}
        chosen.append(max(room, key=room.__getitem__))
        used[chosen[-1]] += route
    return chosen


def draw_arrow(
    axes: Axes,
    start: np.ndarray,
    end: np.ndarray,
    colour: str,
    *,
    gap: float,
    both_ways: bool = False,
) -> None:
    """From control to target, leaving `gap` at each end for the qubits."""
    step = (end - start) * gap / (np.linalg.norm(end - start) or 1)
    style = "<|-|>" if both_ways else "-|>"
    arrow = FancyArrowPatch(
        tuple(start + step),
        tuple(end - step),
        arrowstyle=style,
        mutation_scale=9,
        shrinkA=0,
        shrinkB=0,
    )
    arrow.set(color=colour, linewidth=1.8, zorder=2)
    axes.add_patch(arrow)
