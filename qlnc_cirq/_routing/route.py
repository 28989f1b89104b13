"""`route`: any circuit, on a device's couplers, proved."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import cirq

from qlnc_cirq._devices.loading import DeviceLike
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._errors import QLNCError, SearchInterrupted, brief
from qlnc_cirq._routing.job import Settings, require_circuit
from qlnc_cirq._routing.routed import Routed
from qlnc_cirq._routing.router import proved_route


def route(
    circuit: cirq.AbstractCircuit,
    device: DeviceLike,
    objective: str = "depth",
    feed_forward: bool = True,
    detect_errors: bool = False,
    initial_mapping: Mapping[cirq.Qid, Any] | None = None,
    noise: NoiseModel | None = None,
    pin_data: bool = False,
    avoid: Iterable[Any] = (),
    time_limit: float = 8.0,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
    *,
    workers: int | None = None,
) -> Routed:
    """Rewrites a circuit for a device, with the same channel on any input state, and proves it.

    Args:
        circuit: Any circuit on qubits. It is left unchanged.
        device: Anything that `load_device` takes.
        objective: "depth", the longest chain of two-qubit gates and measurements; or "duration"
            or "fidelity" under `noise`.
        feed_forward: If False, adds no classical control and no mid-circuit measurement, as
            Google's chips demand. Relays may still be measured last, for `Routed.run` to fold in.
        detect_errors: Read the relays and vacated qubits last, so that `run` can discard the shots
            in which one is wrong.
        initial_mapping: The device qubit on which each qubit starts. By default, the router
            chooses. Other qubits that it names hold data, unless it fills the whole device.
        noise: By default the device's calibration, or else `NoiseModel()`.
        pin_data: Make each of the circuit's qubits end where it began.
        avoid: Device qubits that the circuit must not touch.
        time_limit: Seconds after which the best circuit so far is returned. Above the default, it
            also buys a longer search.
        seed: The same seed gives the same circuit, unless `routed.cut_short`.
        progress: Called with a line of text at each stage.
        workers: Threads to search with; by default one for each core, up to 4. The circuit does
            not depend on it.

    Raises:
        SearchInterrupted: On Ctrl-C. It carries the best route so far.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> q = cirq.LineQubit.range(20)
        >>> ladder = cirq.Circuit(cirq.H(q[0]), map(cirq.CNOT, q, q[1:]), cirq.measure(q, key="m"))
        >>> routed = qlnc.route(ladder, "willow_pink")
        >>> routed.depth, bool(routed.verdict)
        (4, True)
    """
    require_circuit(circuit)
    settings = Settings.checked(
        device,
        avoid,
        objective=objective,
        noise=noise,
        feed_forward=feed_forward,
        pin_data=pin_data,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        rewrite=True,
        detect_errors=detect_errors,
        may_fold=True,
        progress=progress,
    )
    mapping = None
    if initial_mapping is not None:
        keys = initial_mapping if isinstance(initial_mapping, Mapping) else [None]
        if not all(isinstance(qubit, cirq.Qid) for qubit in keys):
            raise QLNCError(
                "initial_mapping must map each of the circuit's qubits, as a cirq.Qid, "
                f"to a device qubit, not be {brief(initial_mapping)}."
            )
        mapping = {qubit: settings.device.qubit(site) for qubit, site in initial_mapping.items()}
    found, verdict, seconds, cut_short, interrupted = proved_route(circuit, settings, mapping)
    routed = Routed(
        circuit=found.circuit,
        original=circuit.unfreeze(copy=True),
        device=settings.device,
        initial_mapping=found.initial,
        final_mapping=found.final,
        objective=settings.objective,
        verdict=verdict,
        compile_time=seconds,
        cut_short=cut_short,
        avoid=tuple(sorted(settings.avoid)),
        noise=noise,
        checks=found.checks,
        _blocks=found.blocks,
    )
    if interrupted:
        raise SearchInterrupted(routed)
    return routed
