"""Checks the groups that a user asks for."""

from collections.abc import Iterable, Mapping
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, specification_of
from qlnc_cirq._devices.loading import DeviceLike, load_device
from qlnc_cirq._devices.qubits import parse_qubit, short_name, with_dimension
from qlnc_cirq._errors import QLNCError, brief

GroupsLike = Iterable[Iterable[Any]]
Groups = tuple[tuple[cirq.Qid, ...], ...]


def listed(values: object, what: str) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise QLNCError(f"{what} must be a list, not {brief(values)}.")
    return sorted(values, key=str) if isinstance(values, set | frozenset) else list(values)


def avoided_qubits(device: Device, labels: Iterable[Any]) -> frozenset[cirq.Qid]:
    """The labels, and any dead qubit that the device lists. Naming a dead one does no harm."""
    dead = specification_of(device).dead_qubits
    live = [label for label in listed(labels, "avoid") if parse_qubit(label) not in dead]
    return frozenset(map(device.qubit, live)).union(q for q in dead if q in device.graph)


def resolve_groups(
    groups: GroupsLike, device: DeviceLike | None, dimension: int = 2
) -> tuple[Groups, Device | None]:
    """The groups as qubits, and the device in the dimension of any qudits among them."""
    labels = [listed(group, "Each group") for group in listed(groups, "The groups")]
    if not labels:
        raise QLNCError("There are no groups. Give at least one list of two or more qubits.")
    dimensions = {q.dimension for group in labels for q in group if isinstance(q, cirq.Qid)}
    if len(dimensions) > 1:
        raise QLNCError(f"The groups mix the dimensions {sorted(dimensions)}. Use one throughout.")
    dimension = min(dimensions - {2}, default=dimension)
    loaded = (
        None
        if device is None
        else load_device(device, dimension=None if dimension == 2 else dimension)
    )

    def find(label: object) -> cirq.Qid:
        return (
            with_dimension(parse_qubit(label), dimension) if loaded is None else loaded.qubit(label)
        )

    try:
        resolved = tuple(tuple(map(find, group)) for group in labels)
    except QLNCError as error:
        if all(len(group) == 2 and all(type(n) is int for n in group) for group in labels) and (
            loaded and all(cirq.GridQubit(*group) in loaded.graph for group in labels)
        ):
            one_group = brief([[tuple(group) for group in labels]])
            raise QLNCError(f"{error} The groups are a list of lists: {one_group}.") from None
        raise

    seen: set[cirq.Qid] = set()
    for group in resolved:
        if len(group) < 2:
            raise QLNCError(
                f"The group {describe(group)} is too small. Give it two qubits or more."
            )
        for qubit in group:
            if qubit in seen:
                raise QLNCError(f"The qubit {qubit} is used twice. Put it in one group, once.")
            seen.add(qubit)
    return resolved, loaded


def describe(group: Iterable[cirq.Qid]) -> str:
    return f"[{', '.join(map(str, group))}]"


def group_label(group: Iterable[cirq.Qid]) -> str:
    """The short form that the command takes, such as `1,6 11,8`."""
    return " ".join(map(short_name, group))


def describe_task(groups: Groups, device: Device) -> str:
    pairs = sum(len(group) == 2 for group in groups)
    counts = ((pairs, "Bell pair"), (len(groups) - pairs, "GHZ group"))
    parts = [f"{count} {kind}{'s' * (count > 1)}" for count, kind in counts if count]
    return f"{' and '.join(parts)} on {device.name}"
