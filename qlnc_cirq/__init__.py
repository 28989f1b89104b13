"""Long-range entanglement in constant depth, by quantum linear network coding.

The names in `__all__` are the whole public surface. They load on first use, so that the `qlnc`
command can print its help without importing Cirq.
"""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from qlnc_cirq._compiler.cost import Cost, LowerBound
    from qlnc_cirq._compiler.verify import verify
    from qlnc_cirq._devices.device import Device
    from qlnc_cirq._devices.loading import load_device
    from qlnc_cirq._errors import NoCodeError, QLNCError, SearchTimeoutError
    from qlnc_cirq._formalism.gates import JSON_RESOLVERS, AddGate, ConditionedPauli, FourierGate
    from qlnc_cirq._formalism.network_code import NetworkCode
    from qlnc_cirq._formalism.simulator import ParitySimulator
    from qlnc_cirq._formalism.tableau import ParityTableau
    from qlnc_cirq._formalism.verdict import Verdict
    from qlnc_cirq._hardware.estimate import Estimate
    from qlnc_cirq._hardware.experiment import Experiment, Fidelity
    from qlnc_cirq._hardware.frame import PauliFrame
    from qlnc_cirq._hardware.noise import NoiseModel
    from qlnc_cirq._reports.compare import Comparison, ComparisonRow, compare
    from qlnc_cirq._reports.distribute import compile_code, distribute, find_code
    from qlnc_cirq._reports.pictures.picture import Picture
    from qlnc_cirq._reports.result import Result, SearchInterrupted, load_result
    from qlnc_cirq._reports.sweep import Sweep, random_groups, sweep
    from qlnc_cirq._routing.transformer import RouteQLNC
    from qlnc_cirq._search.paper import PaperDepth

_HOMES = {
    "_compiler.cost": ("Cost", "LowerBound"),
    "_compiler.verify": ("verify",),
    "_devices.device": ("Device",),
    "_devices.loading": ("load_device",),
    "_errors": ("NoCodeError", "QLNCError", "SearchTimeoutError"),
    "_formalism.gates": ("JSON_RESOLVERS", "AddGate", "ConditionedPauli", "FourierGate"),
    "_formalism.network_code": ("NetworkCode",),
    "_formalism.simulator": ("ParitySimulator",),
    "_formalism.tableau": ("ParityTableau",),
    "_formalism.verdict": ("Verdict",),
    "_hardware.estimate": ("Estimate",),
    "_hardware.experiment": ("Experiment", "Fidelity"),
    "_hardware.frame": ("PauliFrame",),
    "_hardware.noise": ("NoiseModel",),
    "_reports.compare": ("Comparison", "ComparisonRow", "compare"),
    "_reports.distribute": ("compile_code", "distribute", "find_code"),
    "_reports.pictures.picture": ("Picture",),
    "_reports.result": ("Result", "SearchInterrupted", "load_result"),
    "_reports.sweep": ("Sweep", "random_groups", "sweep"),
    "_routing.transformer": ("RouteQLNC",),
    "_search.paper": ("PaperDepth",),
}

__all__ = [
    "JSON_RESOLVERS",
    "AddGate",
    "Comparison",
    "ComparisonRow",
    "ConditionedPauli",
    "Cost",
    "Device",
    "Estimate",
    "Experiment",
    "Fidelity",
    "FourierGate",
    "LowerBound",
    "NetworkCode",
    "NoCodeError",
    "NoiseModel",
    "PaperDepth",
    "ParitySimulator",
    "ParityTableau",
    "PauliFrame",
    "Picture",
    "QLNCError",
    "Result",
    "RouteQLNC",
    "SearchInterrupted",
    "SearchTimeoutError",
    "Sweep",
    "Verdict",
    "compare",
    "compile_code",
    "distribute",
    "find_code",
    "load_device",
    "load_result",
    "random_groups",
    "sweep",
    "verify",
]


def __dir__() -> list[str]:
    return list(__all__)


if not _typing.TYPE_CHECKING:  # a type checker must still see misspelt names

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(_importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
