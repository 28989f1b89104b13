"""Charts of comparisons and sweeps."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from qlnc_cirq._pictures.picture import Picture, colour_of, plain
from qlnc_cirq._reports.tables import row_label

_Records = Sequence[Mapping[str, Any]]
_Figure = tuple[str, str]  # a record's key and its label
_MARKERS = "os^Dv<>"
_BINS = 8
_SHARES = ("fidelity", "fidelity_with_wait", "share_kept")  # drawn as what they lack of 1


def draw_comparison(records: _Records, title: str, noise: str | None) -> Picture:
    records = [record for record in records if record["moments"] is not None]
    panels = [("Depth, moments", "moments", "{:,.0f}"), ("CNOTs", "cnots", "{:,.0f}")]
    if noise is not None:
        panels += [
            ("Duration, ns", "duration_ns", "{:,.0f}"),
            ("Mean infidelity", "fidelity", "{:.1%}"),
        ]
    if any("share_kept" in record for record in records):
        panels += [
            ("Infidelity, with the wait", "fidelity_with_wait", "{:.1%}"),
            ("Shots discarded", "share_kept", "{:.1%}"),
        ]
    picture = Picture(
        figsize=(2.3 * len(panels) + 1.8, 1.3 + 0.38 * len(records)), layout="constrained"
    )
    under = f", with estimates under {noise}" if noise else ""
    picture.suptitle(f"{plain(title)}\n{plain(f'Shorter bars are better{under}')}", size=11)
    colours = [colour_of(number) for number in range(len(records))]
    for axes, (heading, key, style) in zip(
        picture.subplots(1, len(panels), sharey=True), panels, strict=True
    ):
        values = [1 - record[key] if key in _SHARES else record[key] for record in records]
        bars = axes.barh([row_label(record) for record in records], values, color=colours)
        axes.bar_label(bars, fmt=style, padding=3, size=9)
        axes.set(xticks=[], xlim=(0, 1.3 * max(values, default=0) or 1))
        axes.set_title(heading, size=10, loc="left")
        axes.yaxis.set_inverted(True)
        axes.tick_params(length=0)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    return picture


def draw_sweep(records: _Records, across: _Figure, ups: Sequence[_Figure]) -> Picture:
    """A panel for each of `ups`."""
    picture = Picture(figsize=(3 + 4.5 * len(ups), 4.2), layout="constrained")
    for number, up in enumerate(ups, 1):
        axes = picture.add_subplot(1, len(ups), number, xlabel=across[1], ylabel=up[1])
        _draw_series(axes, records, across, up)
    tasks, first = len({record["task"] for record in records}), picture.axes[0]
    first.set_title(
        plain(f"{tasks} tasks on {records[0]['device']}; lines join the means"), size=11
    )
    if first.lines:
        picture.legend(handles=first.lines, loc="outside right upper", frameon=False)
    return picture


def _draw_series(axes: Axes, records: _Records, across: _Figure, up: _Figure) -> None:
    several_noises = len({record["noise"] for record in records}) > 1
    series: dict[str, list[tuple[float, float]]] = {}
    for record in records:
        if record[across[0]] is not None and record[up[0]] is not None:
            label = record["name"] + f", {record['noise']}" * several_noises
            series.setdefault(label, []).append((record[across[0]], record[up[0]]))
    for number, (label, points) in enumerate(series.items()):
        xs, ys = zip(*points, strict=True)
        marker = _MARKERS[number % len(_MARKERS)]
        axes.scatter(xs, ys, s=14, alpha=0.35, color=colour_of(number), marker=marker, linewidths=0)
        step = (max(xs) - min(xs)) / _BINS or 1
        bins: dict[int, list[tuple[float, float]]] = {}
        for x, y in sorted(points):
            bins.setdefault(round((x - min(xs)) / step), []).append((x, y))
        means = [
            [statistics.fmean(p[side] for p in group) for group in bins.values()] for side in (0, 1)
        ]
        axes.plot(*means, color=colour_of(number), marker=marker, label=plain(label))
    axes.spines[["top", "right"]].set_visible(False)
