"""`load_device`: from a name, a path, a Cirq device or a graph to a `Device`."""

import os
import re
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import cirq
import networkx as nx

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._devices.device import Device, in_dimension, live_device
from qlnc_cirq._devices.google import GOOGLE_CHIPS, chip_name, google_graph
from qlnc_cirq._devices.graphs.common import is_marked_dead
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._devices.reading import from_value, read_device
from qlnc_cirq._devices.vendors import ibm
from qlnc_cirq._errors import QLNCError, brief, unknown_name
from qlnc_cirq._files.text import PathLike
from qlnc_cirq._limits import MAX_QUBITS, check_limit


class _Backend(Protocol):
    @property
    def target(self) -> Any: ...


# A Qiskit `Target` and a `CouplingMap` are iterable, as pairs are.
DeviceLike: TypeAlias = Device | PathLike | cirq.Device | nx.Graph | _Backend | Iterable[Any]


@collector_paused()
def load_device(device: DeviceLike, *, dimension: int | None = None) -> Device:
    """Loads a coupling graph. Every coupler is taken to work both ways.

    A backend, or a file with a calibration, brings that as the device's default noise. Qubits and
    couplers that it reports as dead are left out.

    Args:
        device: One of Google's chips ("willow_pink"), "grid:RxC", one of the paper's networks
            ("butterfly"), the path of a device file, a `cirq.Device`, an `nx.Graph`, pairs of
            qubits, or Qiskit's `BackendV2`, `Target` or `CouplingMap`. Integer nodes become
            `LineQubit`s, `(row, col)` nodes `GridQubit`s and strings `NamedQubit`s.
        dimension: A prime, to put qudits of that dimension on the graph.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> qlnc.load_device([(0, 1), (1, 2)])
        <Device graph: 3 qubits, 2 couplers>
    """
    loaded = _load(device)
    return loaded if dimension is None else in_dimension(loaded, dimension)


def bundled_devices() -> dict[str, Path]:
    """The files of `devices/`, which a wheel holds inside the package."""
    here = Path(__file__).parent
    folder = here / "bundled" if (here / "bundled").is_dir() else here.parents[1] / "devices"
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def _load(device: object) -> Device:
    if isinstance(device, Device):
        return device
    if isinstance(device, nx.Graph):
        return _from_graph(device, str(device.name) or "graph")
    if isinstance(device, cirq.Device):
        if device.metadata is None:
            raise QLNCError(f"{brief(device)} has no coupling graph. Pass an nx.Graph of qubits.")
        if chip := chip_name(device):
            return _google_chip(chip)
        return _from_graph(device.metadata.nx_graph, type(device).__name__)
    # Whoever holds one of Qiskit's objects has imported Qiskit already.
    if sys.modules.get("qiskit") and (loaded := _from_qiskit(device)):
        return loaded
    if isinstance(device, str) and (named := _from_name(device.strip().lower())):
        return named
    if isinstance(device, str) and not os.path.exists(device) and not re.search(r"[./\\]", device):
        raise unknown_name("device", device, [*GOOGLE_CHIPS, "grid:RxC", *bundled_devices()])
    if isinstance(device, str | os.PathLike):
        return read_device(device)
    if isinstance(device, nx.reportviews.OutEdgeView):  # which is a mapping too
        return from_value(list(device), "graph")
    if isinstance(device, Iterable) and not isinstance(device, bytes):
        return from_value(device, "graph")
    if not isinstance(device, type) and callable(to_dict := getattr(device, "to_dict", None)):
        return from_value(to_dict(), "graph")  # IBM's properties, or pytket's architecture
    raise QLNCError(
        f"{brief(device)} is not a device. Pass a name, a path, a list of pairs, a cirq.Device, an "
        "nx.Graph or a Qiskit backend."
    )


def _from_qiskit(device: object) -> Device | None:
    from qiskit.providers import BackendV2
    from qiskit.transpiler import CouplingMap, Target

    if isinstance(device, BackendV2):
        return ibm.from_backend(device)
    if isinstance(device, Target):
        return ibm.from_target(device)
    if isinstance(device, CouplingMap):
        return Device(device.description or "coupling map", device.physical_qubits, device)
    return None


@cache
def _google_chip(name: str) -> Device:
    return _from_graph(google_graph(name), name, name)


def _from_name(name: str) -> Device | None:
    if name in GOOGLE_CHIPS:
        return _google_chip(name)
    if not name.startswith("grid:"):
        return read_device(path) if (path := bundled_devices().get(name)) else None
    match = re.fullmatch(r"grid:\s*0*([1-9]\d{0,99})\s*[x×]\s*0*([1-9]\d{0,99})", name)
    if match is None:
        raise QLNCError(f"{brief(name)} is not a grid. Give rows and columns, as in 'grid:8x8'.")
    rows, columns = int(match[1]), int(match[2])
    check_limit("qubits", rows * columns, MAX_QUBITS)
    return _from_graph(nx.grid_2d_graph(rows, columns), f"grid:{rows}x{columns}")


def _from_graph(graph: nx.Graph, name: str, chip: str | None = None) -> Device:
    check_limit("qubits", len(graph), MAX_QUBITS)
    qubit = {node: parse_qubit(node) for node in graph}
    if len(set(qubit.values())) < len(qubit):
        raise QLNCError("Two nodes of the graph name the same qubit, as 1 and '1' do. Rename one.")
    edges = (edge for edge in graph.edges(data=True) if not is_marked_dead(edge[2]))
    couplers = [(qubit[a], qubit[b]) for a, b, _ in edges if a != b]
    dead = {qubit[node] for node, data in graph.nodes(data=True) if is_marked_dead(data)}
    if dead:
        return live_device(name, qubit.values(), couplers, dead)
    return Device(name, qubit.values(), couplers, google_chip=chip)
