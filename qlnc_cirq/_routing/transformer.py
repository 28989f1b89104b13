"""`RouteQLNC`: a drop-in for `cirq.RouteCQC` that uses idle qubits as a network."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import cirq
import networkx as nx

from qlnc_cirq._devices.loading import DeviceLike
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._limits import check_integer
from qlnc_cirq._routing.job import Settings, qubits_to_route
from qlnc_cirq._routing.router import proved_route

_QubitMap = dict[cirq.Qid, cirq.Qid]


@cirq.transformer
class RouteQLNC:
    """Routes a circuit onto a device, by teleported gates or SWAPs, and keeps its gates and tags.

    Device qubits that hold none of the circuit's qubits must start in 0. They serve as relays,
    and end in standard basis states. Their measurements have keys that start with `qlnc`. Each
    output is proved by `verify_route`, and a warning says so if the proof cannot judge it.

    Args:
        device: Anything that `load_device` takes, such as the graph given to `cirq.RouteCQC`.
        objective: "depth", which here is `len(circuit)`; or "duration" or "fidelity".
        feed_forward: If False, adds no measurement and no classical control.
        rewrite: Simplify and resynthesise gates as `route` does, and count depth as it does.

    The other arguments are those of `route`.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> a, b, c = cirq.LineQubit.range(3)
        >>> triangle = cirq.Circuit(cirq.CNOT(a, b), cirq.CNOT(b, c), cirq.CNOT(c, a))
        >>> len(qlnc.RouteQLNC("grid:1x3")(triangle))
        4
    """

    def __init__(
        self,
        device: DeviceLike,
        *,
        pin_data: bool = False,
        time_limit: float = 8.0,
        seed: int = 0,
        avoid: Iterable[Any] = (),
        objective: str = "depth",
        noise: NoiseModel | None = None,
        feed_forward: bool = True,
        rewrite: bool = False,
        workers: int | None = None,
    ) -> None:
        self._settings = Settings.checked(
            device,
            avoid,
            objective=objective,
            noise=noise,
            feed_forward=feed_forward,
            pin_data=pin_data,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            rewrite=rewrite,
        )

    @property
    def device_graph(self) -> nx.Graph:
        return self._settings.device.graph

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

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> a, b = cirq.LineQubit.range(2)
            >>> router = qlnc.RouteQLNC("grid:1x5", pin_data=True)
            >>> routed, starts, ends = router.route_circuit(cirq.Circuit(cirq.CNOT(a, b)))
            >>> len(routed), ends[starts[a]] == starts[a]
            (1, True)
        """
        context = context or cirq.TransformerContext()
        settings = replace(
            self._settings,
            lookahead=check_integer("lookahead_radius", lookahead_radius, 0),
            whole_swaps=tag_inserted_swaps,
            ignored_tags=tuple(context.tags_to_ignore),
            unroll=context.deep,
        )
        has_qubits = bool(qubits_to_route(circuit, settings.device, len(settings.avoid)))
        mapping = None
        if initial_mapper is not None and has_qubits:
            mapping = self._mapped(initial_mapper, circuit)
        route, verdict, _, _, interrupted = proved_route(circuit, settings, mapping)
        if interrupted:
            raise KeyboardInterrupt
        if not verdict:
            warnings.warn(f"The routed circuit is not proved. {verdict}", stacklevel=2)
        start = (mapping or {}) | route.initial
        moves = {site: site for site in start.values()} | route.moved
        moves |= {site: route.final[qubit] for qubit, site in route.initial.items()}
        return route.circuit, start, moves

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
        return {qubit: self._settings.device.qubit(site) for qubit, site in mapping.items()}
