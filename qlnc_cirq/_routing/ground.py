"""The part of the chip that a search may use, with what the objective charges for each thing."""

import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qlnc_cirq._hardware.native.recipes import entanglers_per_cnot
from qlnc_cirq._routing.job import Job, Settings
from qlnc_cirq._routing.passes.distances import APART, fill_distances
from qlnc_cirq._routing.passes.records import ARC, MODEL, SITE, Ground, Record
from qlnc_cirq._search.network import Network

_WHOLE_CHIP = 300  # sites, up to which all are searched
_SITES_PER_QUBIT = 6  # room for a relay on every side, on larger chips
_MOST_SITES = 4000  # unless the circuit needs more; their distances take 64 MB
_LONGEST_ARC = APART / _MOST_SITES  # so that no path is so long that it reads as none
_READOUT_IN_CNOTS = 2.0  # under "depth", so that a tie goes to the circuit with less measurement
_CALIBRATION_SHARE = 0.03  # under "depth", so that it settles only ties in the counts
_LEVELLING = 0.4  # in median errors; a perfect coupler still takes time, and so costs idling
_BUILDUP = 1.0  # of a coherent error, for each earlier use; in full phase it would be 2
# Where the chip steps as one, a qubit that is done waits for the last readout. That counts for
# a part only, since its next step is a measurement in Z, which dephasing does not harm.
_END_IDLING = 0.15
# There, too, a gate cannot hide behind a readout. So a layer costs this share more, wherever it is.
_LOCKSTEP = 0.5


class Area(NamedTuple):
    """Sites are numbered afresh, from the middle outwards."""

    numbers: list[int]  # on the device
    ground: Ground
    network: Network
    model: Record


def area_for(job: Job) -> Area:
    settings = job.settings
    numbers = _sites_to_search(settings, len(job.qubits), job.fixed or ())
    index = {number: position for position, number in enumerate(numbers)}
    neighbours = settings.network.neighbours
    network = Network(
        len(numbers), [(index[a], index[b]) for a in numbers for b in neighbours[a] if b in index]
    )
    sites, arcs = np.zeros(network.size, SITE), np.zeros(len(network.arcs) + 1, ARC)
    ends = np.searchsorted(network.arcs[:, 0], np.arange(network.size + 1))
    sites["first_arc"], sites["last_arc"] = ends[:-1], ends[1:]
    arcs["site"][:-1], arcs["length"] = network.arcs[:, 1], 1.0
    _charge(settings, numbers, network, sites, arcs[:-1])
    ground = Ground(sites, arcs, np.empty((network.size, network.size), np.float32))
    fill_distances(ground)
    return Area(numbers, ground, network, _model(settings))


def _charge(
    settings: Settings, numbers: list[int], network: Network, sites: np.ndarray, arcs: np.ndarray
) -> None:
    """Errors, in units of the median CNOT's."""
    counts_only = settings.objective == "depth"
    if not counts_only or isinstance(settings.model.two_qubit_error, Mapping):
        rates, qubits = settings.rates, [settings.device.qubits[number] for number in numbers]
        entanglers = entanglers_per_cnot(settings.device.google_chip)
        errors = [entanglers * rates.two_qubit[qubits[a], qubits[b]] for a, b in network.arcs]
        unit = max(statistics.median(errors or [0]), 1e-5)
        arcs["error"] = np.array(errors) / unit
        if settings.objective == "fidelity":
            coherent = np.array([rates.coherent[qubits[a], qubits[b]] for a, b in network.arcs])
            arcs["buildup"] = _BUILDUP * entanglers**2 * coherent / unit
        sites["one_error"] = [entanglers * rates.one_qubit[qubit] / unit for qubit in qubits]
        sites["readout"] = [rates.readout[qubit] / unit for qubit in qubits]
        sites["idle_rate"] = [rates.idle_per_ns[qubit] / unit for qubit in qubits]
    if counts_only:
        arcs["error"] = 1 + _CALIBRATION_SHARE * arcs["error"]
        sites["readout"] = _READOUT_IN_CNOTS + _CALIBRATION_SHARE * sites["readout"]
        sites["one_error"], sites["idle_rate"] = _CALIBRATION_SHARE, 0.0
    elif settings.objective == "fidelity":
        arcs["length"] = np.minimum((arcs["error"] + _LEVELLING) / (1 + _LEVELLING), _LONGEST_ARC)


def _model(settings: Settings) -> Record:
    model, noise = np.zeros(1, MODEL)[0], settings.model
    if settings.objective == "depth":
        model["two"], model["measure"], model["one"] = 1.0, 1.0, settings.counts_moments
    else:
        entanglers = entanglers_per_cnot(settings.device.google_chip)
        between = (entanglers - 1) * noise.one_qubit_ns
        model["two"] = max(entanglers * noise.two_qubit_ns + between, 1e-3)
        model["turn"], model["measure"] = noise.one_qubit_ns, noise.measurement_ns
        model["latency"] = noise.feed_forward_ns
    model["layer"] = model["two"] + model["turn"]
    if settings.objective == "fidelity":
        model["error_weight"], model["time_weight"] = 1.0, 1e-3 / model["layer"]
        model["end_idling"] = _END_IDLING * (noise.timing == "moments")
    else:  # error settles ties, and never outweighs one layer
        model["time_weight"] = 1 / model["layer"]
        model["lockstep"] = _LOCKSTEP * model["layer"] * settings.measuring_stalls
        model["tie_weight"] = 0.9 if settings.objective == "depth" else 0.3
    model["lookahead"], model["pinned"] = min(settings.lookahead, 1000), settings.pin_data
    model["whole_swaps"], model["absorbs_swaps"] = settings.whole_swaps, settings.rewrite
    return model


def _sites_to_search(settings: Settings, width: int, fixed: Sequence[int]) -> list[int]:
    """Larger parts of the chip come first, and within each, the sites nearest to its middle."""
    network, parts = settings.network, dict[int, list[int]]()
    for site in settings.usable:
        parts.setdefault(network.components[site], []).append(site)
    most = max(_WHOLE_CHIP, min(_SITES_PER_QUBIT * width, _MOST_SITES), width + width // 8)
    if fixed and network.size > most:
        return _round_fixed_sites(network, fixed, most)
    chosen: list[int] = []
    for part in sorted(parts.values(), key=len, reverse=True):
        if fixed or len(chosen) < 2 * most:
            chosen += _from_centre(network, part)[:most]
    return chosen


def _from_centre(network: Network, part: list[int]) -> list[int]:
    if len(part) <= 2:
        return part
    reach, corner = np.zeros(len(part)), part[0]
    for _ in range(5):  # the middle is where the sum of squares to far-flung corners is least
        corner = part[int((reach + network.distances(corner)[part] ** 2.0).argmax())]
        reach += network.distances(corner)[part] ** 2.0
    return sorted(part, key=network.distances(part[int(reach.argmin())]).tolist().__getitem__)


def _round_fixed_sites(network: Network, fixed: Sequence[int], most: int) -> list[int]:
    """The sites, shortest paths that join them, and then rings round those."""
    chosen, by_part = set(fixed), dict[int, list[int]]()
    for site in fixed:
        by_part.setdefault(network.components[site], []).append(site)
    for sites in by_part.values():
        few = len(sites) ** 2 <= most
        for goal in sites if few else sites[:1]:
            for site in sites:
                chosen.update(network.path(site, goal) or ())
    for ring in range(most):
        wider = network.ball(chosen, 1)
        if len(wider) == len(chosen) or len(wider) > (_MOST_SITES if ring < 3 else most):
            break
        chosen = wider
    return sorted(chosen)
