"""Long files: their time counts against the limit, their progress shows, and Ctrl-C is clean."""

import json
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import cirq
import pytest

from qlnc_cirq._cli import output
from qlnc_cirq._files import progress

JOBS = {
    "route": ("route", "c.qasm", "-d", "ring.txt", "--no-baselines", "-o", "out.json"),
    "distribute": ("distribute", "-d", "ring.txt", "-g", "0 3", "-o", "out.cirq.json"),
}
FILES = {
    "c.qasm": "qreg q[3]; h q; cx q[0], q[1]; t q; cx q[1], q[2]; rx(1) q; cx q[2], q[0];",
    "c.stim": "H 0\nCX 0 1\nS 1\nCX 1 0\n",
    "c.json": cirq.to_json(cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(2)))),
    "ring.txt": "".join(f"{n} {(n + 1) % 6}\n" for n in range(6)),
}


@pytest.fixture(autouse=True)
def files(qlnc_command):
    for name, text in FILES.items():
        Path(name).write_text(text)


def listen(monkeypatch, listener):
    monkeypatch.setattr(progress, "_ITEMS_BETWEEN_REPORTS", 2)
    monkeypatch.setattr(output, "_log", contextmanager(lambda: (yield listener)))


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_reading_uses_up_the_limit_and_changes_no_circuit(qlnc_command, monkeypatch, job):
    def run(seconds_a_file):
        clock = SimpleNamespace(monotonic=count(0, seconds_a_file).__next__)
        monkeypatch.setattr(progress, "time", clock)
        code, out, _ = qlnc_command(*job, "--time-limit", 64, "--json")
        return code, json.loads(out)["cut_short"], Path(job[-1]).read_text()

    assert run(64)[:2] == (0, True)
    assert (quick := run(0))[:2] == (0, False)
    assert run(17) == quick


@pytest.mark.parametrize("name", ["c.qasm", "c.stim", "c.json"])
def test_progress_says_how_far_each_file_is_read(qlnc_command, monkeypatch, name):
    listen(monkeypatch, (lines := []).append)
    qlnc_command("verify", name, "-d", "ring.txt", "-g", "0 1")
    assert "Reading ring.txt: 4 rows" in lines
    shares = [line.removeprefix(f"Reading {name}: ") for line in lines]
    percents = [int(share[:-1]) for share in shares if share[:-1].isdecimal()]
    assert percents == sorted(percents) and percents[0] < percents[-1] <= 100


@pytest.mark.parametrize("when", ["ring.txt: 4 rows", "c.qasm: ordering"])
def test_ctrl_c_while_reading_leaves_nothing(qlnc_command, monkeypatch, when):
    def interrupt(line):
        if when in line:
            raise KeyboardInterrupt

    listen(monkeypatch, interrupt)
    assert qlnc_command(*JOBS["route"])[:2] == (130, "")
    assert {path.name for path in Path().iterdir()} == set(FILES)


def test_a_log_says_each_thing_once(monkeypatch, capsys):
    lines, threads = ["Loading", "Loading", "Loading", "Routing", "Routing"], []

    def wait(seconds):
        if not lines:
            return True
        report(lines.pop(0))
        return False

    scripted = SimpleNamespace(
        Event=lambda: SimpleNamespace(wait=wait, set=lambda: None),
        Thread=lambda target, daemon: SimpleNamespace(start=lambda: threads.append(target)),
    )
    monkeypatch.setattr(output, "threading", scripted)
    with output.progress() as report:
        threads[0]()
    assert capsys.readouterr().err == "... Loading\n... Routing\n"
