"""Options that several commands share, and their merging with a task file."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from qlnc_cirq._errors import QLNCError, choose
from qlnc_cirq._files.tasks import read_task


def _no_stray_word(task: Path | None) -> Path | None:
    """A word that belongs to no flag lands in the place of the task file."""
    if task is not None and not task.suffix and task.parent == Path() and not os.path.exists(task):
        raise QLNCError(
            f"{task}: There is no such task file. A device goes after -d, and the qubits of "
            'one group go within quotes, as in -g "1,6 11,8".'
        )
    return task


_TASK_HELP = "A JSON task file. Flags override it."
Task = Annotated[
    Path | None, typer.Argument(help=_TASK_HELP, show_default=False, callback=_no_stray_word)
]
_DEVICE_HELP = "A name from 'qlnc devices', grid:RxC, or a device file."
Device = Annotated[str | None, typer.Option("--device", "-d", help=_DEVICE_HELP)]
RequiredDevice = Annotated[str, typer.Option("--device", "-d", help=_DEVICE_HELP)]
_GROUP_HELP = "One group's qubits, as '1,6 11,8' or '0 5 9'. Repeat it."
Groups = Annotated[
    list[str] | None, typer.Option("--group", "-g", metavar="<qubits>", help=_GROUP_HELP)
]
Avoid = Annotated[
    list[str] | None,
    typer.Option(metavar="<qubits>", help="Qubits not to touch, as '1,6 11,8' or '0 5 9'."),
]
Dimension = Annotated[int | None, typer.Option(help="A prime, for qudits.")]
Objective = Annotated[str | None, typer.Option(help="depth (the default), duration or fidelity.")]
TimeLimit = Annotated[float | None, typer.Option(help="Seconds for each search. Default 10.")]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same circuit. Default 0.")]
MaxRounds = Annotated[
    int | None,
    typer.Option(help="The most rounds of measurement. With 1, no measured qubit is used again."),
]
Workers = Annotated[
    int | None, typer.Option(help="Threads to search with. The circuit does not depend on it.")
]
DetectErrors = Annotated[
    bool | None,
    typer.Option(
        "--detect-errors/--no-detect-errors",
        help="Measure checks, so that a group can discard the shots in which an error showed.",
        show_default=False,
    ),
]
MinShareKept = Annotated[
    float | None, typer.Option(help="The least share of its shots that a group keeps. Default 0.5.")
]
Rows = Annotated[
    list[str] | None,
    typer.Option(
        "--row",
        metavar="<name>",
        help="A method, route_cqc or sabre, in place of the usual rows. Repeat it.",
    ),
]
Noise = Annotated[
    list[str] | None,
    typer.Option(
        metavar="<name=value>",
        help="Change a figure of the noise model, as readout_error=0.002. Repeat it.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]

_QUBIT = re.compile(r"[^\s;()\[\]]*[(\[][^()\[\]]*[)\]]|[^\s;]+")


def output_option(kinds: str) -> Any:
    return typer.Option(
        "--output",
        "-o",
        metavar="<path>",
        help=f"A file to write, by its suffix: {kinds}. Repeat it.",
    )


def limit_option(default: int) -> Any:
    return typer.Option(
        help="Seconds to read, search and prove, after which the best so far is given. "
        f"Default {default}."
    )


def qubits_in(text: str) -> list[str]:
    """Splits '1,6 11,8', 'q(1, 6) q(11, 8)', '[1, 6], [11, 8]' or '0; 5' into qubits."""
    text = re.sub(r"^\s*\[(\s*\[.*\]\s*)\]\s*$", r"\1", text)
    text = re.sub(r"(?<=[)\]])\s*,", " ", text)
    return _QUBIT.findall(re.sub(r"\s*,\s*", ",", text))


def qubits_in_all(texts: list[str] | None) -> list[str]:
    return [qubit for text in texts or () for qubit in qubits_in(text)]


def merged(
    task: Path | dict[str, Any] | None,
    groups: list[str] | None,
    avoid: list[str] | None,
    **flags: Any,
) -> dict[str, Any]:
    """Arguments for `distribute`, from the file and then the flags, with the device loaded."""
    if groups:
        flags["groups"] = [qubits_in(group) for group in groups]
    flags["avoid"] = qubits_in_all(avoid)
    options = read_task(task) if isinstance(task, Path) else dict(task or {})
    options |= given(**flags)
    if flags.get("detect_errors") is False and flags.get("min_share_kept") is None:
        options.pop("min_share_kept", None)  # the file's floor goes with its checks
    for name, flag in (("device", "--device"), ("groups", "--group")):
        if name not in options:
            raise QLNCError(f"The task has no {name!r}. Give a task file with that key, or {flag}.")
    from qlnc_cirq import load_device

    options["device"] = load_device(options["device"], dimension=options.pop("dimension", None))
    return options


def given(**flags: Any) -> dict[str, Any]:
    """Those that were typed, so that the others keep the defaults of the call."""
    return {name: value for name, value in flags.items() if value not in (None, [])}


def noise_model(device: Any, changes: list[str] | None) -> Any:
    """The device's default model with some figures changed, or None if none is."""
    if not changes:
        return None
    from qlnc_cirq._devices.noise_model import figure_names, noise_for

    model, figures = noise_for(device, None), dict[str, Any]()
    for change in changes:
        name, _, value = change.partition("=")
        name = choose("noise figure", name.replace("-", "_"), [*figure_names(), "timing"])
        try:
            figures[name] = value if name == "timing" else float(value)
        except ValueError:
            raise QLNCError(
                f"--noise takes one NAME=NUMBER, such as readout_error=0.002, not {change!r}. "
                "Repeat the flag for each figure."
            ) from None
    return replace(model, name=f"{model.name} with {', '.join(changes)}", **figures)
