"""A circuit's qubits, a device and the user's options, checked and numbered for the router."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, numbers_of
from qlnc_cirq._devices.groups import avoided_qubits
from qlnc_cirq._devices.loading import DeviceLike, load_device
from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._errors import QLNCError, brief, choose
from qlnc_cirq._files.circuits import check_length
from qlnc_cirq._formalism.gates import require_qubits
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._limits import MAX_SEED, check_integer, check_number
from qlnc_cirq._routing.decomposing import narrowed
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.workers import worker_count

OBJECTIVES = ("depth", "duration", "fidelity")
_DEFAULT_TIME_LIMIT = 8.0
_MOST_DOUBLINGS = 6  # of it, that still buy more search
SECONDS_TO_FINISH_A_STEP = 6e-5  # of a plan, to carry it out, assemble it and prove it


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What does not depend on the circuit. A site's number is its position in `device.qubits`."""

    device: Device
    objective: str
    noise: NoiseModel | None
    feed_forward: bool
    pin_data: bool
    avoid: frozenset[cirq.Qid]
    time_limit: float
    seed: int
    workers: int
    rewrite: bool
    detect_errors: bool = False
    may_fold: bool = False  # whether the caller's `run` folds corrections into the results
    lookahead: int = 8
    whole_swaps: bool = False
    ignored_tags: tuple[Hashable, ...] = ()
    unroll: bool = True
    progress: Callable[[str], None] | None = None

    @classmethod
    def checked(cls, device: DeviceLike, avoid: Iterable[Any], **options: Any) -> "Settings":
        loaded = load_device(device)
        require_qubits(loaded.qubits[:1], "Routing")
        noise_for(loaded, options["noise"])
        options |= {
            "objective": choose("objective", options["objective"], OBJECTIVES),
            "time_limit": check_number("time_limit", options["time_limit"]),
            "seed": check_integer("seed", options["seed"], 0, MAX_SEED),
            "workers": worker_count(options["workers"]),
        }
        avoided = avoided_qubits(loaded, avoid)
        return cls(device=loaded, avoid=avoided, **options)

    def report(self, activity: str) -> None:
        if self.progress is not None:
            self.progress(activity)

    @property
    def counts_moments(self) -> bool:
        """Gates that are kept as written each take a moment. Merged ones add nothing to depth."""
        return self.objective == "depth" and not self.rewrite

    @property
    def measuring_stalls(self) -> bool:
        """Whether the objective charges every qubit for a measurement, which passes cannot see."""
        return self.objective != "depth" and self.model.timing == "moments"

    @property
    def extra_effort(self) -> int:
        """How many times the user has doubled the default time limit."""
        return int(min(math.log2(max(self.time_limit / _DEFAULT_TIME_LIMIT, 1)), _MOST_DOUBLINGS))

    @cached_property
    def network(self) -> Network:
        return Network.from_graph(self.device.graph, self.avoid)

    @cached_property
    def model(self) -> NoiseModel:
        return noise_for(self.device, self.noise)

    @cached_property
    def rates(self) -> Rates:
        return Rates(self.model, self.device)

    @cached_property
    def usable(self) -> list[int]:
        return [site for site, qubit in enumerate(self.device.qubits) if qubit not in self.avoid]


class RouteClock(Clock):
    """Remembers whether it has ever made the router leave something out."""

    cut_short = interrupted = False

    def allows(self, seconds: float = 0.0) -> bool:
        has_time = self.remaining > seconds
        self.cut_short |= not has_time
        return has_time

    def interrupt(self) -> None:
        self.seconds, self.cut_short, self.interrupted = 0.0, True, True


@dataclass(frozen=True)
class Job:
    settings: Settings
    qubits: list[cirq.Qid]  # the circuit's, and then any others that hold data
    operations: list[cirq.Operation]  # from `narrowed`
    fixed: list[int] | None  # the site of each qubit, if the user chose them
    key_prefix: str
    clock: RouteClock
    numeric: bool = False  # whether gates may be rebuilt from their matrices

    @cached_property
    def numbers(self) -> dict[cirq.Qid, int]:
        return {qubit: number for number, qubit in enumerate(self.qubits)}


def job_for(
    circuit: cirq.AbstractCircuit, settings: Settings, mapping: Mapping[cirq.Qid, cirq.Qid] | None
) -> Job:
    clock, fixed = RouteClock(settings.time_limit), None
    qubits = qubits_to_route(circuit, settings.device, len(settings.avoid))
    if mapping is not None:
        # Other qubits that it names hold data, unless they only pad it to the device's size.
        if len(mapping) < len(settings.device.qubits):
            qubits += sorted(mapping.keys() - set(qubits))
        fixed = _fixed_sites(mapping, qubits, settings)
    operations = narrowed(
        circuit.all_operations(),
        ignored_tags=settings.ignored_tags,
        deep=settings.unroll,
        rewrite=settings.rewrite,
    )
    clock.reserve = SECONDS_TO_FINISH_A_STEP * 2 * len(operations)  # until a plan says better
    with_keys = (op for op in operations if not isinstance(op.gate, cirq.EigenGate))
    keys = {key.name for op in with_keys for key in cirq.measurement_keys_touched(op)}
    prefix = "qlnc_"
    while any(key.startswith(prefix) for key in keys):
        prefix += "_"
    return Job(settings, qubits, operations, fixed, prefix, clock)


def require_circuit(circuit: object) -> None:
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise QLNCError(
            f"The router takes a cirq.Circuit as its first argument, not {brief(circuit)}. "
            "For a file, or OpenQASM from another tool, use the `qlnc route` command."
        )


def qubits_to_route(
    circuit: cirq.AbstractCircuit, device: Device, avoided: int = 0
) -> list[cirq.Qid]:
    """The circuit's qubits, once it is clear that they fit."""
    require_circuit(circuit)
    check_length(circuit)
    logical = sorted(circuit.all_qubits())
    require_qubits(logical, "Routing")
    if len(logical) > (room := len(device.qubits) - avoided):
        raise QLNCError(
            f"The circuit has {len(logical)} qubits, and {device.name} has only {room} to use. "
            "Choose a larger device."
        )
    return logical


def _fixed_sites(
    mapping: Mapping[cirq.Qid, cirq.Qid], qubits: Iterable[cirq.Qid], settings: Settings
) -> list[int]:
    number, sites = numbers_of(settings.device), dict[int, None]()
    for qubit in qubits:
        site = mapping.get(qubit)
        if site is None or site in settings.avoid or number[site] in sites:
            raise QLNCError(
                f"The initial mapping must give {qubit} a device qubit of its own, "
                "and one that is not avoided."
            )
        sites[number[site]] = None
    return list(sites)
