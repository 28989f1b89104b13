"""A user's device and groups, checked and numbered for the search."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, numbers_of
from qlnc_cirq._devices.groups import Groups, GroupsLike, avoided_qubits, describe, resolve_groups
from qlnc_cirq._devices.loading import DeviceLike, load_device
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._limits import check_integer
from qlnc_cirq._search.network import Network


@dataclass(frozen=True)
class Problem:
    """A qubit's number is its position in `device.qubits`."""

    device: Device
    groups: Groups
    avoid: tuple[cirq.Qid, ...]
    network: Network
    task: Task
    max_rounds: int | None = None


def pose(
    device: DeviceLike, groups: GroupsLike, avoid: Iterable[Any] = (), max_rounds: int | None = None
) -> Problem:
    if max_rounds is not None:
        max_rounds = check_integer("max_rounds", max_rounds, 0)
    wanted, loaded = resolve_groups(groups, load_device(device))
    assert loaded is not None
    avoided = avoided_qubits(loaded, avoid)
    network, number = Network.from_graph(loaded.graph, avoided), numbers_of(loaded)
    for group in wanted:
        for qubit in group:
            if qubit in avoided:
                raise QLNCError(
                    f"The qubit {qubit} is in a group and in avoid. Take it out of one."
                )
        for qubit in group:
            if network.components[number[qubit]] != network.components[number[group[0]]]:
                fix = "Avoid fewer qubits, or choose" if avoided else "Choose"
                raise QLNCError(
                    f"The group {describe(group)} has no path from {group[0]} to {qubit} on "
                    f"{loaded.name}. {fix} qubits in one connected part."
                )
    task = Task.from_groups([[number[q] for q in group] for group in wanted], loaded.dimension)
    return Problem(loaded, wanted, tuple(sorted(avoided)), network, task, max_rounds)
