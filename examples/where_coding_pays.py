"""Maps where coding beats SWAPs in fidelity, over distance and readout error.

python where_coding_pays.py map.png            on this machine's cores
python where_coding_pays.py map.png --dask     on a local Dask cluster
"""

import argparse
import statistics
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import qlnc_cirq as qlnc

DEVICE, PAIRS = "grid:20x20", 3
READOUT_ERRORS = (0.0005, 0.001, 0.002, 0.004, 0.007, 0.015)


def run_sweep(distances, repeats, executor):
    tasks = [
        qlnc.random_groups(DEVICE, PAIRS, distance=distance, seed=seed)
        for distance in distances
        for seed in range(repeats)
    ]
    noises = [qlnc.NoiseModel(readout_error=error, name=str(error)) for error in READOUT_ERRORS]
    return qlnc.sweep(DEVICE, tasks, noises=noises, rows=["code", "sabre"], executor=executor)


def infidelity_ratio(records, distance, error):
    here = [r for r in records if r["distance"] == distance and r["noise"] == str(error)]
    code, swaps = (
        statistics.fmean(1 - r["fidelity"] for r in here if r["name"] == name)
        for name in ("code", "sabre")
    )
    return code / swaps


def draw_map(records, distances):
    ratios = [[infidelity_ratio(records, d, error) for d in distances] for error in READOUT_ERRORS]
    picture = qlnc.Picture(figsize=(6.5, 4), layout="constrained")
    axes = picture.add_subplot(xlabel="Distance, couplers", ylabel="Readout error")
    axes.imshow(
        ratios, cmap="PuOr_r", norm="log", vmin=0.15, vmax=1 / 0.15, aspect="auto", origin="lower"
    )
    axes.set_xticks(range(len(distances)), map(str, distances))
    axes.set_yticks(range(len(READOUT_ERRORS)), [f"{error:.2%}" for error in READOUT_ERRORS])
    for row, values in enumerate(ratios):
        for column, ratio in enumerate(values):
            axes.text(column, row, f"{ratio:.2f}", ha="center", va="center")
    axes.set_title(
        f"Infidelity of a code over SABRE's, {PAIRS} pairs on {DEVICE}\nBelow 1, coding wins"
    )
    return picture


def main():
    parser = argparse.ArgumentParser(description="Needs the qiskit extra, for SABRE.")
    parser.add_argument("picture", type=Path, nargs="?", default="where_coding_pays.png")
    parser.add_argument("--distances", type=int, nargs="+", default=[4, 8, 12, 18, 24])
    parser.add_argument("--repeats", type=int, default=6)
    parser.add_argument("--dask", action="store_true")
    options = parser.parse_args()
    if options.dask:
        from dask.distributed import Client

        # For a real cluster, pass its scheduler's address instead.
        with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
            done = run_sweep(options.distances, options.repeats, client.get_executor())
    else:
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            done = run_sweep(options.distances, options.repeats, pool)
    done.save_csv(options.picture.with_suffix(".csv"))
    draw_map(done.records, options.distances).save(options.picture)
    print("Wrote", options.picture, "and", options.picture.with_suffix(".csv"))


if __name__ == "__main__":
    main()
