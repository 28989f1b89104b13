"""IBM's fake backends, and checks of a Qiskit circuit against them."""

import warnings
from functools import cache

from qiskit_ibm_runtime import fake_provider

import qlnc_cirq as qlnc


@cache
def backend(name):
    with warnings.catch_warnings(action="ignore"):  # Nighthawk says that its figures are made up
        return getattr(fake_provider, f"Fake{name}")()


@cache
def device(name):
    return qlnc.load_device(backend(name))


def instructions(circuit, numbers=None):
    """Each instruction's name and physical qubits, those inside blocks too."""
    number = dict(zip(circuit.qubits, numbers or range(circuit.num_qubits), strict=True))
    for step in circuit.data:
        site = tuple(number[qubit] for qubit in step.qubits)
        yield step.name, site
        for block in getattr(step.operation, "blocks", ()):
            yield from instructions(block, site)


def unrunnable(circuit, target):
    """The instructions that the target lacks, or that touch a dead qubit or coupler."""

    def is_dead(name, site):
        return getattr(target[name].get(site), "error", None) == 1

    return [
        (name, site)
        for name, site in instructions(circuit)
        if any(is_dead("sx", (qubit,)) for qubit in site)
        or (
            name != "barrier"
            and (not target.instruction_supported(name, site) or is_dead(name, site))
        )
    ]
