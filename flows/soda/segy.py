"""Write the shots of soda.rsf as SEG-Y: segy.py DATA_FOLDER OUTPUT.sgy JUMP keeps one shot in JUMP."""
from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, "..")
import tracefill  # noqa: E402

# The rows of a tfile, in the order of SEG-Y's trace header.
KEYS, FLDR, TRACF, TRID, OFFSET, SCALCO, SX = 91, 2, 3, 7, 11, 20, 21
SHOTS_ON_LINES = 96


def main(folder: Path, output: Path, jump: int) -> None:
    shots = tracefill.read(folder / "soda.rsf")
    data = shots.data[:SHOTS_ON_LINES:jump]
    geometry = tracefill.read(folder / "soda-geometry.rsf").data[:SHOTS_ON_LINES:jump]
    headers = np.zeros((*data.shape[:2], KEYS), dtype=np.int32)
    headers[..., FLDR], headers[..., TRACF] = np.indices(data.shape[:2]) * np.array([jump, 1])[:, None, None] + 1
    headers[..., TRID], headers[..., SCALCO], headers[..., SX:SX + 4] = 1, -1000, np.round(1000 * geometry)
    headers[..., OFFSET] = np.round(np.linalg.norm(geometry[..., 2:] - geometry[..., :2], axis=-1))
    with tempfile.TemporaryDirectory() as scratch:
        tfile = Path(scratch, "headers.rsf")
        tracefill.write(tfile, headers.reshape(-1, KEYS))
        tracefill.write(output, data.reshape(-1, data.shape[-1]), dt=shots.d1, tfile=tfile)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
