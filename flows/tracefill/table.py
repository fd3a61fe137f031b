"""Tables of measured figures beside published ones."""
from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from SCons.Script import Action

from .backend import Backend

_MEASURES = {
    "snr": "SNR, all traces (dB)",
    "snr_missing": "SNR, missing traces (dB)",
    "ssim": "SSIM",
    "norm_ratio": "Norm over the truth's",
    "rmse": "RMS error",
}


@dataclass(frozen=True)
class Row:
    """One figure: the value of key in a report of key=value lines, such as sfscore prints.

    With further reports, it is the mean over all of them.
    """

    case: str
    method: str
    report: str
    key: str = "snr_missing"
    published: str = ""
    further: tuple[str, ...] = ()

    def reports(self) -> tuple[str, ...]:
        return (self.report, *self.further)


def declare(backend: Backend, target: str, title: str, rows: Sequence[Row], note: str) -> Any:
    """Add the table to SCons."""
    def write(target: Sequence[Any], source: Sequence[Any], env: Any) -> None:
        Path(target[0].abspath).write_text(render(title, rows, note, Path(env["TRACEFILL_FOLDER"])))

    env = backend.env
    sources = [*dict.fromkeys(report for row in rows for report in row.reports()), env.Value(repr((title, rows, note)))]
    nodes = env.Command(target, sources, Action(write, "Writing $TARGET"), TRACEFILL_FOLDER=env.Dir(".").abspath)
    return backend.by_default(nodes)


def render(title: str, rows: Sequence[Row], note: str, folder: Path) -> str:
    lines = [f"# {title}", "", "| Case | Method | Measure | Here | Published |", "|---|---|---|---:|---:|"]
    for row in rows:
        values = [_value(folder / report, row.key) for report in row.reports()]
        figure = format(sum(values) / len(values), ".2f" if row.key.startswith("snr") else ".3g")
        lines.append(f"| {row.case} | {row.method} | {_MEASURES.get(row.key, row.key)} | {figure} | {row.published} |")
    return "\n".join([*lines, "", note]).rstrip() + "\n"


def _value(report: Path, key: str) -> float:
    values = re.findall(rf"\b{key}=(\S+)", report.read_text())
    if not values:
        raise ValueError(f"{report.name} has no {key}=")
    return float(values[-1])
