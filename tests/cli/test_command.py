import inspect
import json
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import cirq
import pytest

import qlnc_cirq as qlnc
from qlnc_cirq._cli.options import qubits_in

BUTTERFLY = ("-d", "butterfly", "-g", "1 6", "-g", "3 4")
PROGRAM = "from qlnc_cirq._cli import app, output; output._QUIET_SECONDS = 0.02; app.main()"
COMMAND = [sys.executable, "-c", PROGRAM]


def test_help_does_not_import_cirq():
    run = subprocess.run(
        [COMMAND[0], "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert "distribute" in run.stdout
    assert not {"cirq", "numpy"} & {line.split("|")[-1].strip() for line in run.stderr.splitlines()}


def test_version_and_whole_lines_of_help(qlnc_command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    assert qlnc_command("--version")[:2] == (0, f"qlnc {version('qlnc-cirq')}\n")
    commands = " ".join(qlnc_command("--help")[1].partition("Commands:")[2].split())
    assert "..." not in commands
    assert "entangles every group at once." in commands


@pytest.mark.parametrize("name", ["distribute", "compare", "verify", "route", "sweep", "devices"])
def test_each_commands_help_fits_80_columns(qlnc_command, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    lines = qlnc_command(name, "--help")[1].splitlines()
    assert [line for line in lines[1:] if len(line) > 80 or line.endswith("...")] == []
    assert "--output" in "".join(lines)


@pytest.mark.parametrize("name", ["distribute", "compare", "route", "sweep"])
def test_the_help_gives_the_calls_time_limit(qlnc_command, name):
    default = inspect.signature(getattr(qlnc, name)).parameters["time_limit"].default
    assert f"Default {default:g}." in " ".join(qlnc_command(name, "--help")[1].split())


@pytest.mark.parametrize(
    "text", ["1,6 11,8", "1, 6; 11, 8", "[[1, 6], [11, 8]]", "q(1, 6), q(11, 8)", "1_6 11_8"]
)
def test_ways_to_type_a_group(text):
    assert [*map(qlnc.load_device("willow_pink").qubit, qubits_in(text))] == [
        cirq.q(1, 6),
        cirq.q(11, 8),
    ]


def test_distribute_writes_what_verify_reads(qlnc_command):
    names = ["r.json", "c.cirq.json", "c.qasm", "c.stim", "p.svg", "p.steps.png"]
    code, out, _ = qlnc_command(
        "distribute", *BUTTERFLY, "--method", "code", "--json", *(f"-o{n}" for n in names)
    )
    assert (code, json.loads(out)["cost"]["moments"]) == (0, 7)
    assert sorted(path.name for path in Path().iterdir()) == sorted(names)
    assert qlnc_command("verify", "r.json")[0] == 0
    for name in ("c.cirq.json", "c.qasm", "c.stim"):
        assert qlnc_command("verify", name, *BUTTERFLY)[0] == 0
    code, out, _ = qlnc_command("verify", "r.json", "-g", "1 4", "--json")
    assert (code, json.loads(out)["ok"]) == (1, False)


def test_a_task_file_finds_its_device_beside_it(qlnc_command):
    Path("work").mkdir()
    Path("work/line.txt").write_text("0 1\n1 2\n2 3\n")
    Path("work/task.json").write_text(
        '{"device": "line.txt", "groups": [[0, 3]], "method": "code"}'
    )
    assert "paths, verified" in qlnc_command("distribute", "work/task.json")[1]
    assert (
        "unitary, verified"
        in qlnc_command("distribute", "work/task.json", "--method", "unitary")[1]
    )


def test_compare_devices_and_sweep(qlnc_command):
    code, out, _ = qlnc_command(
        "compare", *BUTTERFLY, "-o", "t.csv", "-o", "t.png", "--noise", "t1_us=20"
    )
    assert code == 0
    assert all(word in out for word in ("swapping", "unitary", "route_cqc", "sabre", "t1_us=20"))
    assert len(Path("t.csv").read_text().splitlines()) == 6
    sizes = {
        entry["name"]: entry["qubits"] for entry in json.loads(qlnc_command("devices", "--json")[1])
    }
    assert (sizes["willow_pink"], sizes["butterfly"]) == (105, 6)
    options = ("-d", "grid:3x3", "--tasks", 2, "--groups", 2, "--row", "unitary")
    assert qlnc_command("sweep", *options, "-o", "s.json", "-o", "s.svg")[0] == 0
    assert len(json.loads(Path("s.json").read_text())) == 2


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["distribute", "-d", "buterfly", "-g", "1 6"], 2, "Did you mean 'butterfly'"),
        (["distribute", "-d", "butterfly"], 2, "--group"),
        (["distribute", "missing.json"], 2, "missing.json: Cannot read"),
        (["distribute", "-d", "butterfly", "-g", 1, 6], 2, "within quotes"),
        (["compare", "-d", "butterfly", "-g", 1, 6, "-g", 3, 4], 2, "within quotes"),
        (["distribute", "butterfly", "-g", "1 6"], 2, "after -d"),
        (["distribute", *BUTTERFLY, "--min-share-kept", 0.9], 2, "Pass --detect-errors"),
        (["distribute", *BUTTERFLY, "--noise", "t1_us=3,t_phi_us=4"], 2, "Repeat the flag"),
        (["distribute", *BUTTERFLY, "-o", "no/such.json"], 2, "folder does not exist"),
        (["distribute", *BUTTERFLY, "-o", "out.txt"], 2, ".qasm"),
        (["distribute", *BUTTERFLY, "--dimension", 3, "-o", "out.qasm"], 2, "qubits only"),
        (["distribute", *BUTTERFLY, "--noise", "t1=3"], 2, "t1_us"),
        (
            ["distribute", "-d", "ghz_tree", "-g", "1 4", "-g", "5 6", "--method", "code"],
            3,
            "proved",
        ),
        (["distribute", *BUTTERFLY, "--method", "code", "--time-limit", 0], 4, "proves nothing"),
    ],
)
def test_a_failure_is_one_line_and_keeps_the_earlier_output(qlnc_command, arguments, code, words):
    Path("earlier.json").write_text("earlier")
    exit_code, out, error = qlnc_command(*arguments, "-o", "earlier.json")
    assert (exit_code, out, error.count("\n")) == (code, "", 1)
    assert words in error
    assert Path("earlier.json").read_text() == "earlier"


def test_ctrl_c_still_writes_the_best_circuit(tmp_path):
    groups = [[[q.row, q.col] for q in group] for group in qlnc.random_groups("grid:12x12", 60)]
    (tmp_path / "task.json").write_text(json.dumps({"device": "grid:12x12", "groups": groups}))
    with subprocess.Popen(
        [*COMMAND, "distribute", "task.json", "--time-limit", "600", "-o", "best.json"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("best so far" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert qlnc.load_result(tmp_path / "best.json").cut_short
