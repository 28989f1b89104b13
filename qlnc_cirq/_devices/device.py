"""A chip: its qubits and two-way couplers."""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cirq
import networkx as nx

from qlnc_cirq._devices.instruction_set import InstructionSet
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._devices.qubits import parse_qubit, short_name, with_dimension
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.progress import tracked
from qlnc_cirq._limits import MAX_COUPLERS, MAX_QUBITS, check_dimension, check_limit

Position = tuple[float, float]  # x to the right, y downwards


@dataclass(frozen=True, kw_only=True)
class Specification:
    """What a vendor states about a chip, beyond its graph.

    Attributes:
        noise: Its calibration, which is the device's default noise.
        instructions: What it runs, if it is a Qiskit backend.
        dead_qubits: Those that are never used. They are left out, or listed with no coupler.
    """

    noise: NoiseModel | None = None
    instructions: InstructionSet | None = None
    dead_qubits: tuple[cirq.Qid, ...] = ()


class Device:
    """A coupling graph, as `load_device` returns it.

    Attributes:
        name: What reports call it.
        qubits: All qubits, sorted. One that a vendor reports as dead is never used.
        graph: A frozen `nx.Graph` of `cirq.Qid`. A node's "position", if any, is used to draw it.
        dimension: 2 for qubits, or the prime dimension of its qudits.
        google_chip: The name of the Google chip whose gates it has, or None.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> line = qlnc.Device("line", [0, 1, 2], [(0, 1), (1, 2)])
        >>> list(line.graph[line.qubit("q2")])
        [cirq.LineQubit(1)]
    """

    _specification = Specification()

    def __init__(
        self,
        name: str,
        qubits: Iterable[object],
        couplers: Iterable[Any],
        *,
        positions: Mapping[cirq.Qid, Position] | None = None,
        google_chip: str | None = None,
    ) -> None:
        listed: set[cirq.Qid] = set()
        coupled: set[cirq.Qid] = set()
        pairs = set()
        # The limits are checked on the way, so that an oversized input is not read to its end.
        for qubit in qubits:
            listed.add(parse_qubit(qubit))
            check_limit("qubits", len(listed), MAX_QUBITS)
        for pair in tracked(map(as_coupler, couplers), "{:,} couplers".format):
            pairs.add(pair)
            coupled.update(pair)
            check_limit("couplers", len(pairs), MAX_COUPLERS)
            check_limit("qubits", len(coupled), MAX_QUBITS)
        if listed and (strays := coupled - listed):
            raise QLNCError(f"A coupler uses {min(strays)}, which is not among the qubits. Add it.")
        self.name = name
        self.google_chip = google_chip
        self.qubits: tuple[cirq.Qid, ...] = tuple(sorted(listed or coupled))
        dimensions = sorted({qubit.dimension for qubit in self.qubits})
        if not dimensions:
            raise QLNCError("The device has no qubits. List its couplers.")
        if len(dimensions) > 1:
            raise QLNCError(f"The device mixes the dimensions {dimensions}. Use one throughout.")
        self.dimension = check_dimension(dimensions[0])

        order = numbers_of(self)
        graph = nx.Graph()
        graph.add_nodes_from(self.qubits)
        graph.add_edges_from(sorted(pairs, key=lambda pair: (order[pair[0]], order[pair[1]])))
        nx.set_node_attributes(graph, dict(positions or {}), "position")
        self.graph: nx.Graph = nx.freeze(graph)

    def qubit(self, label: object) -> cirq.Qid:
        """The qubit that `[4, 5]`, "4,5", "4_5", "q(4, 5)", an index, a name or a `Qid` means.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> qlnc.load_device("grid:2x3").qubit("1,2")
            cirq.GridQubit(1, 2)
        """
        qubit = with_dimension(parse_qubit(label), self.dimension)
        if qubit in self._specification.dead_qubits:
            raise QLNCError(f"The qubit {qubit} of {self.name} is dead. Choose another.")
        if qubit in self.graph:
            return qubit
        if isinstance(label, str):
            matches = self._by_name.get(label.strip().lower(), [])
            exact = [match for match in matches if short_name(match) == label.strip()]
            if len(exact or matches) == 1:
                return (exact or matches)[0]
        examples = " and ".join(dict.fromkeys(map(short_name, (self.qubits[0], self.qubits[-1]))))
        raise QLNCError(
            f"The qubit {qubit} is not on {self.name}. Choose one of its {len(self.qubits)} "
            f"qubits, such as {examples}."
        )

    @cached_property
    def _by_name(self) -> dict[str, list[cirq.Qid]]:
        names: dict[str, list[cirq.Qid]] = {}
        for qubit in self.qubits:
            names.setdefault(short_name(qubit).lower(), []).append(qubit)
        return names

    def __repr__(self) -> str:
        couplers = self.graph.number_of_edges()
        return f"<Device {self.name}: {len(self.qubits)} qubits, {couplers} couplers>"


def specification_of(device: Device) -> Specification:
    return device._specification


def specified(device: Device, **stated: Any) -> Device:
    """The same graph, with those fields of its specification set."""
    device = copy(device)
    device._specification = replace(device._specification, **stated)
    return device


def live_device(
    name: str,
    qubits: Iterable[cirq.Qid],
    couplers: Iterable[tuple[cirq.Qid, cirq.Qid]],
    dead: Collection[cirq.Qid],
    positions: Mapping[cirq.Qid, Position] | None = None,
    *,
    lists_dead: bool = False,
) -> Device:
    """The device without the dead qubits' couplers, and unless it `lists_dead`, without them."""
    live = [qubit for qubit in qubits if qubit not in dead]
    if dead and not live:
        raise QLNCError(f"Every qubit of {name} is dead. Load another calibration of it.")
    working = ((a, b) for a, b in couplers if a not in dead and b not in dead)
    device = Device(name, [*live, *dead] if lists_dead else live, working, positions=positions)
    return specified(device, dead_qubits=tuple(sorted(dead)))


def is_position(value: object) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(isinstance(number, int | float) and abs(number) < 1e9 for number in value)
    )


def positions_of(device: Device) -> dict[cirq.Qid, Position]:
    return nx.get_node_attributes(device.graph, "position")


def in_dimension(device: Device, dimension: int) -> Device:
    """The same graph on qudits of another dimension."""
    if check_dimension(dimension) == device.dimension:
        return device
    new = {qubit: with_dimension(qubit, dimension) for qubit in device.qubits}
    return Device(
        device.name,
        new.values(),
        [(new[a], new[b]) for a, b in device.graph.edges],
        positions={new[qubit]: place for qubit, place in positions_of(device).items()},
    )


def as_coupler(value: Any) -> tuple[cirq.Qid, cirq.Qid]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise QLNCError(f"A coupler is a list of two qubits, not {brief(value)}.")
    first, second = map(parse_qubit, value)
    if first == second:
        raise QLNCError(f"A coupler joins {first} to itself. Remove it.")
    return (first, second) if first < second else (second, first)


def numbers_of(device: Device) -> dict[cirq.Qid, int]:
    return {qubit: number for number, qubit in enumerate(device.qubits)}
