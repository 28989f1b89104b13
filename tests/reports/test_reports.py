import csv
import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import networkx as nx
import pytest
from dask.distributed import Client
from oracles import BUTTERFLY_PAIRS, assert_right, random_graph, random_partition

import qlnc_cirq as qlnc
from qlnc_cirq._distribution.problem import pose
from qlnc_cirq._pictures.reading import streams_by_gate
from qlnc_cirq._reports.baselines.distribution import route_cqc
from qlnc_cirq._search.clock import Clock, OutOfTime

AWKWARD_NAME = "=[bold]<b>&$x^$\x1b[2J"


def test_every_row_is_a_real_circuit():
    rows = ["auto", "swapping", "unitary", "route_cqc", "sabre", "paper", "in_order", "chains"]
    comparison = qlnc.compare("grid:4x4", [["0,0", "3,3"], ["0,3", "3,0"]], rows=rows)
    assert [row.name for row in comparison] == rows
    for row, record in zip(comparison, comparison.to_records(), strict=True):
        assert_right(row.result)
        assert (
            record["moments"] == len(row.result.circuit) >= len(comparison["auto"].result.circuit)
        )
        assert 0.8 < record["fidelity"] < 1
    assert "χ = 2" in str(comparison)


def test_a_swap_router_is_charged_one_way():
    comparison = qlnc.compare(nx.path_graph(4), [[0, 3]], rows=["route_cqc", "sabre"])
    assert [row.result.cost.cnots for row in comparison] == [7, 7]


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_baselines_on_groups_in_separate_parts(size, seed):
    parts = random_graph("tree", 5, seed), nx.path_graph(range(10, 14))
    groups = [group for part in parts for group in random_partition(part, seed, full=seed % 2)]
    device = qlnc.load_device(nx.union(*parts), dimension=size)
    for row in qlnc.compare(device, groups, rows=["route_cqc", "sabre"]):
        assert_right(row.result)


def test_a_row_with_no_answer_says_why(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit.transpiler.passes", None)
    comparison = qlnc.compare(nx.path_graph(4), [[0, 2], [1, 3]], rows=["auto", "code", "sabre"])
    assert [row.result is None for row in comparison] == [False, True, True]
    assert "sabre: Skipped: SABRE needs Qiskit" in str(comparison)


def texts_of(picture, path):
    picture.save(path)
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


def test_pictures_show_streams_bases_and_formulas(butterfly, tmp_path):
    texts = texts_of(butterfly.draw(), tmp_path / "code.svg")
    assert [texts.count(letter) for letter in "ABXZ"] == [2, 2, 1, 1]
    texts = texts_of(butterfly.draw_steps(), tmp_path / "steps.svg")
    assert {"After CNOT layer 3", "a1", "+a3", "[X]"} <= set(texts)
    assert butterfly.draw()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("method", ["paper", "swapping", "unitary"])
def test_only_a_code_carries_two_signals_at_once(size, method):
    result = qlnc.distribute(
        qlnc.load_device("butterfly", dimension=size), BUTTERFLY_PAIRS, method=method
    )
    signals = sorted(map(len, streams_by_gate(result.circuit, result.groups).values()))
    assert signals[0] == 1
    assert method == "unitary" or signals.count(2) == (3 if method == "paper" else 0)
    assert len(result.draw_steps().axes) > result.cost.cnot_layers


def test_names_stay_text_everywhere(tmp_path):
    graph = nx.path_graph(["a", "$b$", "<c>"])
    graph.name = AWKWARD_NAME
    comparison = qlnc.compare(graph, [["a", "<c>"]], rows=["auto"])
    assert "=[bold]<b>&$x^$\\x1b[2J" in str(comparison)
    assert "<b>" not in comparison._repr_html_()
    result = comparison["auto"].result
    done = qlnc.sweep(graph, [result.groups], rows=["auto"], progress_bar=False)
    for picture in (result.draw(), result.draw_steps(), comparison.draw(), done.draw()):
        assert any("=[bold]<b>&$x^$" in text for text in texts_of(picture, tmp_path / "names.svg"))
    done.save_csv(tmp_path / "sweep.csv")
    with (tmp_path / "sweep.csv").open(newline="") as file:
        assert next(csv.DictReader(file))["device"] == "'" + AWKWARD_NAME


def test_a_sweep_is_the_same_on_any_executor():
    tasks = [qlnc.random_groups("grid:4x4", 2, distance=3, seed=seed) for seed in range(3)]
    noises = [qlnc.NoiseModel(readout_error=error, name=str(error)) for error in (0, 0.1)]

    def records(executor):
        done = qlnc.sweep(
            "grid:4x4", tasks, noises=noises, rows=["swapping"], executor=executor, time_limit=120
        )
        return [record | {"compile_time": None} for record in done.records]

    alone = records(None)
    assert [(r["task"], r["distance"]) for r in alone] == [(task, 3) for task in (0, 0, 1, 1, 2, 2)]
    assert alone[0]["fidelity"] > alone[1]["fidelity"]
    with ThreadPoolExecutor(2) as threads:
        assert records(threads) == alone
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        assert records(client.get_executor()) == alone


def test_a_sweep_of_qudits_has_no_estimate_under_any_noise():
    qutrits, noises = qlnc.load_device("butterfly", dimension=3), [None, qlnc.NoiseModel()]
    done = qlnc.sweep(qutrits, [[[1, 6]]], noises=noises, rows=["unitary"], progress_bar=False)
    assert [(record["noise"], record["fidelity"]) for record in done.records] == [(None, None)] * 2


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_sweep_finishes_in_workers_forked_after_qiskit_has_run():
    program = """
import concurrent.futures, multiprocessing, signal, qlnc_cirq as qlnc
tasks = [qlnc.random_groups("grid:8x8", 3, seed=seed) for seed in range(2)]
qlnc.compare("grid:8x8", tasks[0], rows=["swapping", "sabre"])
fork = multiprocessing.get_context("fork")
with concurrent.futures.ProcessPoolExecutor(2, fork, signal.alarm, [200]) as pool:
    done = qlnc.sweep("grid:8x8", tasks, rows=["swapping", "sabre"], executor=pool, workers=2)
assert all(record["moments"] for record in done.records)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_swap_routers_are_skipped_on_a_chip_too_large_for_the_limit():
    rows = ["route_cqc", "sabre"]
    for row in qlnc.compare("grid:80x80", [[(0, 0), (0, 2)]], rows=rows):
        assert row.result is None
        assert "Raise time_limit" in row.note


def test_route_cqc_stops_when_its_time_is_up():
    clock = Clock(10)
    clock.reserve = 10
    with pytest.raises(OutOfTime):
        route_cqc(pose("grid:3x3", [[(0, 0), (2, 2)]]), clock)
