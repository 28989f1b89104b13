"""Google's five public chips."""

from functools import cache

import cirq
import networkx as nx

GOOGLE_CHIPS = ("sycamore", "sycamore23", "rainbow", "weber", "willow_pink")


@cache
def google_device(name: str) -> cirq.Device:
    import cirq_google  # slow to import, and other devices do without it

    if name == "sycamore":
        return cirq_google.Sycamore
    if name == "sycamore23":
        return cirq_google.Sycamore23
    return cirq_google.engine.create_device_from_processor_id(name)


def google_graph(name: str) -> nx.Graph:
    metadata = google_device(name).metadata
    assert metadata is not None
    return metadata.nx_graph


def chip_name(device: cirq.Device) -> str | None:
    """Which of the five a Cirq device is, judged by its qubits, couplers and gates."""
    if type(device).__module__.startswith("cirq_google"):
        for name in GOOGLE_CHIPS:
            if google_device(name).metadata == device.metadata:
                return name
    return None
