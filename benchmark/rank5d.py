"""Score damped rank reduction (Chen and others, Geophysical Journal International 206, 2016) on a case of prestack5d.

    python3 rank5d.py FOLDER/data prestack5d-field 8 16 24

Each frequency's four-level Hankel matrix is cut to the given rank, averaged back, and given its recorded traces again.
The moveout of the recipe's own mean velocity is removed first, which the method needs and a user would have to pick.
"""
from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from clones import Array
from readers import packed_samples
from synthetic import stacking_velocity

SHAPE = 10, 10, 10, 10
TIME = 0.4 + 0.004 * np.arange(100)
ITERATIONS, DAMPING, HIGHEST_HERTZ = 40, 4, 75


def moveout(survey: Array, inverse: bool) -> Array:
    """Flatten the reflections, or undo that."""
    moved = np.zeros_like(survey)
    for y, x in np.ndindex(10, 10):
        late = np.hypot(TIME, 100 * np.hypot(x - 4.5, y - 4.5) / stacking_velocity(TIME))
        times = np.interp(TIME, late, TIME, left=np.nan) if inverse else late
        moved[y, x] = np.nan_to_num(CubicSpline(TIME, survey[y, x], axis=-1, extrapolate=False)(times))
    return moved


def restore(known: Array, recorded: Array, rank: int) -> Array:
    """Fill one frequency. The leading singular vectors are tracked by one step of subspace iteration a round."""
    rows, columns = (np.ravel_multi_index(tuple(np.indices((side,) * 4).reshape(4, -1)), SHAPE) for side in (6, 5))
    index = rows[:, None] + columns
    counts = np.bincount(index.ravel())
    right = np.linalg.qr(np.random.RandomState(0).standard_normal((len(columns), rank + 8)))[0].astype(np.complex64)
    estimate = known
    for _ in range(ITERATIONS):
        hankel = estimate.astype(np.complex64)[index]
        basis = np.linalg.qr(hankel @ right)[0]
        left, values, right_rows = np.linalg.svd(basis.conj().T @ hankel, full_matrices=False)
        right = right_rows.conj().T
        damped = values[:rank] * (1 - (values[rank] / values[:rank]) ** DAMPING)
        reduced = ((basis @ left[:, :rank] * damped) @ right_rows[:rank]).ravel()
        mean = (np.bincount(index.ravel(), reduced.real) + 1j * np.bincount(index.ravel(), reduced.imag)) / counts
        # The step is lengthened, since the plain one is slow where most traces are missing.
        estimate = np.where(recorded, known, estimate + 1.8 * (mean - estimate))
    return np.asarray(estimate)


def main(folder: str, case: str, *ranks: str) -> None:
    def samples(name: str, dtype: str) -> Array:
        return np.frombuffer(packed_samples(Path(folder, f"{name}.rsf").read_bytes()), dtype)

    truth = samples(case.split("-")[0], "<f4").reshape(*SHAPE, -1).astype(float)
    recorded = samples(f"masks/{case}", "<i4").reshape(SHAPE) != 0
    spectra = np.fft.rfft(moveout(truth * recorded[..., None], inverse=False), 128).reshape(recorded.size, -1)
    for rank in ranks:
        filled = np.zeros_like(spectra)
        for frequency in range(1, int(HIGHEST_HERTZ * 0.004 * 128)):
            filled[:, frequency] = restore(spectra[:, frequency], recorded.ravel(), int(rank))
        error = moveout(np.fft.irfft(filled)[:, :len(TIME)].reshape(truth.shape), inverse=True) - truth
        snr = 10 * np.log10(np.sum(truth[~recorded] ** 2) / np.sum(error[~recorded] ** 2))
        print(f"rank={rank} snr_missing={snr:.2f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
