"""`RouteQLNC`: a drop-in for `cirq.RouteCQC` that uses idle qubits as a network."""

import random
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import networkx as nx

from qlnc_cirq._devices.device import Device, numbers_of
from qlnc_cirq._devices.groups import listed
from qlnc_cirq._devices.loading import DeviceLike, load_device
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.circuits import check_length
from qlnc_cirq._formalism.gates import require_qubits
from qlnc_cirq._limits import MAX_SEED, check_integer, check_number
from qlnc_cirq._routing.assembly import assemble
from qlnc_cirq._routing.dependencies import Dependencies
from qlnc_cirq._routing.instructions import Instruction, Kind, Reader
from qlnc_cirq._routing.layers import LayerSearch
from qlnc_cirq._routing.placement import Placer
from qlnc_cirq._routing.scheduler import Job
from qlnc_cirq._routing.tuning import Tuner
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network

_QubitMap = dict[cirq.Qid, cirq.Qid]


@cirq.transformer
class RouteQLNC:
    """Routes a circuit onto a device, by teleported gates or SWAPs, whichever is shallower.

    Device qubits that hold none of the circuit's qubits must start in 0. They serve as relays,
    and end in standard basis states. Their measurements have keys that start with `qlnc`.

    Args:
        device: Anything that `load_device` takes, such as the graph given to `cirq.RouteCQC`.
        pin_data: Make each of the circuit's qubits end where it began.
        time_limit: Seconds after which the shallowest circuit so far is returned.
        seed: The same seed gives the same circuit, unless the time limit is reached.
        avoid: Device qubits that the circuit must not touch.
    """

    def __init__(
        self,
        device: DeviceLike,
        *,
        pin_data: bool = False,
        time_limit: float = 8.0,
        seed: int = 0,
        avoid: Iterable[Any] = (),
    ) -> None:
        self._device = load_device(device)
        require_qubits(self._device.qubits[:1], "RouteQLNC")
        self._avoid = {self._device.qubit(label) for label in listed(avoid, "avoid")}
        self._network = Network.from_graph(self._device.graph, self._avoid)
        self._pin_data = pin_data
        self._time_limit = check_number("time_limit", time_limit)
        self._seed = check_integer("seed", seed, 0, MAX_SEED)

    @property
    def device_graph(self) -> nx.Graph:
        return self._device.graph

    def __call__(
        self,
        circuit: cirq.AbstractCircuit,
        *,
        lookahead_radius: int = 8,
        tag_inserted_swaps: bool = False,
        initial_mapper: cirq.AbstractInitialMapper | None = None,
        context: cirq.TransformerContext | None = None,
    ) -> cirq.AbstractCircuit:
        """The routed circuit alone. See `route_circuit`."""
        return self.route_circuit(
            circuit,
            lookahead_radius=lookahead_radius,
            tag_inserted_swaps=tag_inserted_swaps,
            initial_mapper=initial_mapper,
            context=context,
        )[0]

    def route_circuit(
        self,
        circuit: cirq.AbstractCircuit,
        *,
        lookahead_radius: int = 8,
        tag_inserted_swaps: bool = False,
        initial_mapper: cirq.AbstractInitialMapper | None = None,
        context: cirq.TransformerContext | None = None,
    ) -> tuple[cirq.Circuit, _QubitMap, _QubitMap]:
        """Routes a circuit, which it leaves unchanged.

        Args:
            circuit: Any circuit on qubits. Operations on three or more are decomposed.
            lookahead_radius: How many of a qubit's later gates count in choosing a SWAP.
            tag_inserted_swaps: Write each SWAP as one `cirq.SWAP` with a `cirq.RoutingSwapTag`.
                By default it is written in CNOTs, of which one or two often do.
            initial_mapper: Places the circuit's qubits. By default, the router does. Other
                qubits that it names hold data, which is kept. But a mapping that fills the whole
                device, as RouteCQC demands, is taken to be padded with idle qubits.
            context: Operations with `tags_to_ignore` are never decomposed or teleported. With
                `deep`, all subcircuits are unrolled, and not only those on three or more qubits.

        Returns:
            The routed circuit; where each of the circuit's qubits starts; and for each of those
            device qubits, where its content ends.
        """
        clock = Clock(self._time_limit)
        check_integer("lookahead_radius", lookahead_radius, 0)
        logical = qubits_to_route(circuit, self._device, len(self._avoid))
        context = context or cirq.TransformerContext()
        reader = Reader({q: n for n, q in enumerate(logical)}, context.tags_to_ignore, context.deep)
        instructions = [part for op in circuit.all_operations() for part in reader.read(op)]
        if not logical:
            return circuit.unfreeze(copy=True), {}, {}

        qubits, chooser = self._device.qubits, random.Random(self._seed)
        placer, start = None, {}
        if initial_mapper is None:
            usable = [number for number, qubit in enumerate(qubits) if qubit not in self._avoid]
            placer = Placer(self._network, usable, instructions, len(logical), chooser)
            placement = placer.embedded() or placer.packed()
        else:
            start = self._mapped(initial_mapper, circuit)
            if len(start) < len(qubits):
                logical += sorted(start.keys() - set(logical))
            placement = self._checked_placement(start, logical, instructions)
        job = Job(
            self._network,
            {c: Dependencies(instructions, len(logical), commute=c) for c in (False, True)},
            LayerSearch(self._network, self._seed, clock),
            lookahead_radius,
            self._pin_data,
            tag_inserted_swaps,
        )
        _, placement, _, machine = Tuner(job, placer, chooser, clock).tune(placement)

        start |= {qubit: qubits[site] for qubit, site in zip(logical, placement, strict=True)}
        moved = {qubits[old]: qubits[new] for new, old in enumerate(machine.origin) if old != new}
        routed = assemble(machine.entries, qubits, _unused_prefix(instructions))
        return routed.with_tags(*circuit.tags), start, {q: q for q in start.values()} | moved

    def _mapped(
        self, mapper: cirq.AbstractInitialMapper, circuit: cirq.AbstractCircuit
    ) -> _QubitMap:
        if not hasattr(mapper, "initial_mapping"):
            raise QLNCError(
                "initial_mapper must be a mapper, such as cirq.HardCodedInitialMapper(…)."
            )
        try:
            mapping = mapper.initial_mapping(circuit)
        except ValueError as error:
            raise QLNCError(f"The initial mapper failed: {error}") from None
        return {qubit: self._device.qubit(site) for qubit, site in mapping.items()}

    def _checked_placement(
        self, start: _QubitMap, logical: Sequence[cirq.Qid], instructions: Sequence[Instruction]
    ) -> list[int]:
        number, placement = numbers_of(self._device), dict[int, cirq.Qid]()
        for qubit in logical:
            if (
                qubit not in start
                or start[qubit] in self._avoid
                or number[start[qubit]] in placement
            ):
                raise QLNCError(
                    f"The initial mapping must give {qubit} a device qubit of its own, "
                    "and one that is not avoided."
                )
            placement[number[start[qubit]]] = qubit
        sites = list(placement)
        for instruction in instructions:
            parts = {self._network.components[sites[qubit]] for qubit in instruction.qubits}
            if instruction.kind is not Kind.FREE and len(parts) > 1:
                raise QLNCError(
                    f"Cannot route {instruction.operation}: no path joins its qubits on "
                    f"{self._device.name}. Map them to one connected part."
                )
        return sites


def qubits_to_route(circuit: object, device: Device, avoided: int = 0) -> list[cirq.Qid]:
    """The circuit's qubits, once it is clear that they fit."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise QLNCError(f"RouteQLNC takes a cirq.Circuit, not {brief(circuit)}.")
    check_length(circuit)
    logical = sorted(circuit.all_qubits())
    require_qubits(logical, "RouteQLNC")
    if len(logical) > (room := len(device.qubits) - avoided):
        raise QLNCError(
            f"The circuit has {len(logical)} qubits, and {device.name} has only {room} to use. "
            "Choose a larger device."
        )
    return logical


def _unused_prefix(instructions: Sequence[Instruction]) -> str:
    keys = {
        key.name for instruction in instructions for key in instruction.reads + instruction.writes
    }
    prefix = "qlnc_"
    while any(key.startswith(prefix) for key in keys):
        prefix += "_"
    return prefix
