"""Judge new shots by those that were removed: compare.py DENSE.sgy COMPLETE.sgy SPARSE.sgy PICTURE.png."""
from __future__ import annotations

import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, "..")
import tracefill  # noqa: E402

SAME_PLACE = 0.5  # m; a new shot lies midway between its neighbours, and the true one about there
SHOT, CHANNEL = 21, 30  # that are drawn


def matched(places: Any, others: Any) -> Any:
    """Return for each place the nearest of the others, or -1 if none is near."""
    nearest = np.array([np.argmin(np.abs(others - place).max(axis=1)) for place in places])
    return np.where(np.abs(others[nearest] - places).max(axis=1) < SAME_PLACE, nearest, -1)


def draw(path: str, panels: dict[str, Any]) -> None:
    """Each row has a gather as recorded, as filled and their difference, with each trace at the truth's level."""
    figure = Figure(figsize=(10, 3.2 * len(panels)), layout="constrained")
    for row, (name, (truth, fill, across)) in zip(figure.subplots(len(panels), 3, sharey=True), panels.items()):
        level = np.maximum(truth.std(axis=1), fill.std(axis=1))[:, None]
        for axes, title, panel in zip(row, ("recorded", "filled", "difference"), (truth, fill, fill - truth)):
            axes.imshow((panel / level).T, cmap="gray", vmin=-3, vmax=3, aspect="auto", interpolation="nearest")
            axes.set(title=f"{name}: {title}", xlabel=across)
        row[0].set_ylabel("Time sample")
    figure.savefig(path, dpi=80)


def main(dense_path: str, complete_path: str, sparse_path: str, picture: str) -> None:
    dense, complete, sparse = (tracefill.read(path, geometry=True) for path in (dense_path, complete_path, sparse_path))
    filled, given = matched(complete.geometry, dense.geometry), matched(complete.geometry, sparse.geometry) >= 0
    truth, fill = complete.data, np.where(filled[:, None] >= 0, dense.data[filled], 0)
    live = truth.any(axis=1)  # three channels are dead
    new, given = live & ~given & (filled >= 0), live & given
    power, missed = (np.sum(np.square(traces[new], dtype=float), axis=1) for traces in (truth, fill - truth))
    print(f"new_traces={new.sum()} changed_recorded={np.any(fill[given] != truth[given], axis=1).sum()}")
    print(f"snr={10 * np.log10(power.sum() / missed.sum()):.2f} median={np.median(10 * np.log10(power / missed)):.2f}")
    truth, fill = (traces.reshape(-1, 96, traces.shape[-1]) for traces in (truth, fill))
    draw(picture, {"A removed shot": (truth[SHOT], fill[SHOT], "Channel"),
                   "A receiver": (truth[:, CHANNEL], fill[:, CHANNEL], "Shot")})


if __name__ == "__main__":
    main(*sys.argv[1:])
