"""What the examples share: a score, and a row of pictures."""
from __future__ import annotations

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure


def snr(estimate: Any, truth: Any) -> float:
    """Return the signal-to-noise ratio in dB."""
    truth = np.asarray(truth)
    return float(10 * np.log10(np.sum(truth ** 2) / np.sum((np.asarray(estimate) - truth) ** 2)))


def draw(panels: Mapping[str, Any], coloured: str = "", across: str = "Trace") -> None:
    """Write EXAMPLE.png. The panels share one grey scale, but for those whose title has the word in coloured."""
    def is_coloured(title: str) -> bool:
        return bool(coloured) and coloured in title

    figure = Figure(figsize=(2.6 * len(panels), 3.2), layout="constrained")
    for axes, (title, panel) in zip(figure.subplots(1, len(panels), sharey=True), panels.items()):
        alike = [np.ravel(other) for name, other in panels.items() if is_coloured(name) == is_coloured(title)]
        clip = np.percentile(np.abs(np.concatenate(alike)), 99.5)
        image = axes.imshow(np.transpose(panel), aspect="auto", vmin=-clip, vmax=clip, interpolation="nearest",
                            cmap="RdBu_r" if is_coloured(title) else "gray")
        axes.set(title=title, xlabel=across)
        if is_coloured(title):
            figure.colorbar(image, ax=axes)
    figure.axes[0].set_ylabel("Time sample")
    figure.savefig(f"{Path(sys.argv[0]).stem}.png", dpi=80)
