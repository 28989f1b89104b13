import json
from pathlib import Path

import pytest
import stim
from matplotlib.patches import Wedge
from oracles import assert_right

import qlnc_cirq as qlnc

PAIRS = [[(0, 0), (1, 4)], [(2, 0), (2, 4)]]
TASK = ("-d", "grid:1x6", "-g", "0,0 0,5", "--objective", "fidelity")


@pytest.fixture(scope="module")
def comparison():
    rows = ["auto", "route_cqc", "sabre"]
    options = {"objective": "fidelity", "detect_errors": True, "time_limit": 60}
    return qlnc.compare("grid:3x5", PAIRS, rows=rows, **options)


def test_each_row_is_followed_by_one_with_checks(comparison):
    records = comparison.to_records()
    for plain, checked in zip(records[::2], records[1::2], strict=True):
        assert checked["name"] == f"{plain['name']}+checks"
        assert_right(comparison[checked["name"]].result)
        assert checked["fidelity"] > plain["fidelity"] == plain["fidelity_with_wait"]
        assert checked["fidelity"] > checked["fidelity_with_wait"]
        assert 0.5 < checked["share_kept"] < plain["share_kept"] == 1
    assert "kept" in str(comparison) and "With wait" in comparison._repr_html_()


def test_a_baseline_keeps_its_gates(comparison):
    plain, checked = (comparison[name].result.circuit for name in ("sabre", "sabre+checks"))
    assert set(plain.all_operations()) < set(checked.all_operations())


def test_nothing_of_checks_shows_without_the_option():
    comparison = qlnc.compare("grid:3x5", PAIRS, rows=["route_cqc"])
    assert "share_kept" not in comparison.to_records()[0] and "kept" not in str(comparison)


def test_a_row_with_no_circuit_has_none_with_checks():
    triple = [[(0, 0), (0, 1), (0, 2)]]
    comparison = qlnc.compare("grid:1x3", triple, rows=["chains"], detect_errors=True)
    assert "chains gave no circuit" in comparison["chains+checks"].note
    assert comparison.to_records()[1]["share_kept"] is None


def test_pictures_show_the_share_kept(comparison):
    assert "Shots discarded" in [axes.get_title("left") for axes in comparison.draw().axes]
    result = comparison["auto+checks"].result
    picture = result.draw()
    assert "shots kept" in picture.get_suptitle()
    rings = {patch.center for patch in picture.axes[0].patches if isinstance(patch, Wedge)}
    assert len(rings) == len({key for check in result.checks for key in check})
    assert result.draw_steps().axes


def test_a_sweep_checks_afresh_under_each_noise():
    noises = [qlnc.NoiseModel(), qlnc.NoiseModel(readout_error=0.2)]
    options = {"rows": ["route_cqc"], "detect_errors": True, "min_share_kept": 0.9}
    swept = qlnc.sweep("grid:3x5", [PAIRS], noises=noises, progress_bar=False, **options)
    assert [record["share_kept"] < 1 for record in swept.records] == [False, True, False, False]
    assert [a.get_ylabel() for a in swept.draw(y="fidelity").axes] == [
        "Mean fidelity",
        "Shots kept",
    ]


def test_the_commands(qlnc_command):
    files = ("-o", "result.json", "-o", "a.noisy.stim")
    summary = json.loads(qlnc_command("distribute", *TASK, "--detect-errors", *files, "--json")[1])
    assert 0.5 < summary["shares_kept"][0] < 1
    assert summary["fidelities_with_wait"] < summary["fidelities"]
    assert stim.Circuit.from_file("a.noisy.stim").num_detectors == len(summary["checks"]) == 4
    assert qlnc_command("verify", "result.json")[0] == 0
    assert "checks" not in json.loads(qlnc_command("distribute", *TASK, "--json")[1])

    task = {"device": "grid:1x6", "groups": [[[0, 0], [0, 5]]], "method": "unitary"}
    Path("task.json").write_text(json.dumps(task | {"detect_errors": True, "min_share_kept": 1}))
    assert "no check would pay" in qlnc_command("distribute", "task.json")[1]
    assert "a group keeps" in qlnc_command("distribute", "task.json", "--min-share-kept=0.5")[1]
    assert "Checks" not in qlnc_command("distribute", "task.json", "--no-detect-errors")[1]
    assert "unitary+checks" in qlnc_command("compare", "task.json", "--row=unitary")[1]
    swept = ("-d", "grid:3x3", "--tasks=1", "--groups=1", "--row=unitary", "--plot=share_kept")
    assert qlnc_command("sweep", *swept, "--detect-errors", "-o", "s.csv", "-o", "s.svg")[0] == 0
    assert "share_kept" in Path("s.csv").read_text()
