"""Qiskit's samplers and results in Cirq's terms, so that one code path serves both."""

import sys
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import cirq
import numpy as np

from qlnc_cirq._devices.device import Device
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._hardware.ibm.circuits import to_qiskit
from qlnc_cirq._hardware.ibm.registers import registers_of


def as_cirq_sampler(sampler: object, device: Device) -> cirq.Sampler:
    """A Cirq sampler as it is, or a Qiskit `SamplerV2` that runs each circuit on `device`."""
    if isinstance(sampler, cirq.Sampler):
        return sampler
    if _is_qiskit(sampler, "qiskit.primitives", "BaseSamplerV2"):
        return _QiskitSampler(sampler, device)
    if _is_qiskit(sampler, "qiskit.providers", "BackendV2"):
        raise QLNCError("This is a backend, and not a sampler. Pass SamplerV2(backend).")
    raise QLNCError(f"Expected a cirq.Sampler or a Qiskit SamplerV2, not {brief(sampler)}.")


def as_cirq_result(result: Any, circuit: cirq.AbstractCircuit) -> cirq.Result:
    """A Cirq result as it is, or what Qiskit returned for `to_qiskit(circuit, ...)`.

    That is a sampler's result or its one entry, or the result of a simulator's `run`.
    """
    if isinstance(result, cirq.Result):
        return result
    if _is_qiskit(result, "qiskit.primitives", "PrimitiveResult"):
        _check_is_one(len(result), "result[0]")
        result = result[0]
    if _is_qiskit(result, "qiskit.primitives", "PubResult"):
        return _records(_sampled_bits(result.data), circuit)
    if _is_qiskit(result, "qiskit.result", "Result"):
        return _records(_counted_bits(result), circuit)
    raise QLNCError(
        f"Expected one cirq.Result, as from sampler.run, or a Qiskit job's result(), not "
        f"{brief(result)}."
    )


class _QiskitSampler(cirq.Sampler):
    """Submits each call as one job, since a job waits in the backend's queue."""

    def __init__(self, sampler: Any, device: Device) -> None:
        self._sampler, self._device = sampler, device

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        return self.run_batch([program], [params], repetitions)[0]

    def run_batch(  # type: ignore[override]
        self,
        programs: Sequence[cirq.AbstractCircuit],
        params_list: Sequence[cirq.Sweepable] | None = None,
        repetitions: int | Sequence[int] = 1,
    ) -> Sequence[Sequence[cirq.Result]]:
        sweeps, shots = self._normalize_batch_args(programs, params_list, repetitions)
        resolvers = [list(cirq.to_resolvers(sweep)) for sweep in sweeps]
        runs = [
            (cirq.resolve_parameters(program, resolver), resolver, count)
            for program, sweep, count in zip(programs, resolvers, shots, strict=True)
            for resolver in sweep
        ]
        job = self._sampler.run([(to_qiskit(c, self._device), None, n) for c, _, n in runs])
        results = (
            cirq.ResultDict(params=resolver, records=as_cirq_result(entry, circuit).records)
            for entry, (circuit, resolver, _) in zip(job.result(), runs, strict=True)
        )
        return [list(islice(results, len(sweep))) for sweep in resolvers]


def _is_qiskit(value: object, module: str, name: str) -> bool:
    """Whoever holds an object of that class has imported its module already."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _check_is_one(count: int, fix: str) -> None:
    if count != 1:
        raise QLNCError(f"The result holds {count} runs. Pass one at a time, as {fix}.")


def _sampled_bits(data: Any) -> dict[str, np.ndarray]:
    """For each register, a row for each shot and a column for each bit."""
    _check_is_one(data.size, "one set of parameter values")
    return {
        name: bits.to_bool_array(order="little").reshape(bits.num_shots, bits.num_bits)
        for name, bits in data.items()
        if hasattr(bits, "to_bool_array")
    }


def _counted_bits(result: Any) -> dict[str, np.ndarray]:
    """The same from counts, where the first register has the least significant bits."""
    _check_is_one(len(result.results), "a job of its own")
    stated = result.data(0)
    counted = [(word, 1) for word in stated.get("memory", ())] or stated.get("counts", {}).items()
    columns, start = {}, 0
    for name, size in result.results[0].header["creg_sizes"] if counted else ():
        rows = [[int(word, 16) >> start + bit & 1 for bit in range(size)] for word, _ in counted]
        columns[name] = np.repeat(rows, [count for _, count in counted], axis=0)
        start += size
    return columns


def _records(bits: Mapping[str, np.ndarray], circuit: cirq.AbstractCircuit) -> cirq.Result:
    records = {}
    for key, (name, uses, width) in registers_of(circuit).items():
        if name not in bits or bits[name].shape[1] != uses * width:
            raise QLNCError(
                f"The result has no register {name!r} of {uses * width} bit(s). Pass the result of "
                "this very circuit."
            )
        records[key] = bits[name].astype(np.int8).reshape(-1, uses, width)
    return cirq.ResultDict(params=cirq.ParamResolver({}), records=records)
