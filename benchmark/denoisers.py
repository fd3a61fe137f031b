"""Score other denoisers on the cases of noise.tsv, each at its best setting, and print a Markdown table.

    python3 denoisers.py FOLDER/data [REGEXP]

Damped rank reduction (Huang and others, Geophysics 81, V261, 2016) cuts each frequency's Hankel matrix to a rank in
overlapping windows. Madagascar's sffxdecon runs line by line, if RSFROOT is set. The truth picks the settings.
"""
from __future__ import annotations

import csv
import itertools
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from clones import Array
from packed import one_line
from readers import floats, packed_samples

RANKS, DAMPING, WINDOW_SAMPLES = (1, 2, 3, 5, 8), 3, 64
WINDOW_SIDES = {2: (16, 32), 3: (16,)}  # in traces, by the number of axes
# sffxdecon's number of windows along time, their traces, and its filter's length.
FX_SETTINGS = list(itertools.product((1, 2, 3, 4, 5, 6), (10, 20, 32, 64), (2, 4, 6)))


def read(path: Path) -> Array:
    content = path.read_bytes()
    lengths = dict(re.findall(rb"\bn(\d)=(\d+)", content.partition(b"\f\f\4")[0]))
    return floats(packed_samples(content), *(int(lengths[axis]) for axis in sorted(lengths, reverse=True)))


def reduce_window(window: Array) -> Iterator[Array]:
    """Yield the window at each rank."""
    shape = window.shape[:-1]
    rows, columns = (np.ravel_multi_index(tuple(np.indices(sides).reshape(len(shape), -1)), shape)
                     for sides in ([n // 2 + 1 for n in shape], [n - n // 2 for n in shape]))
    index = rows[:, None] + columns
    averaging = np.eye(index.max() + 1, dtype="f")[index.ravel()]
    averaging /= averaging.sum(0)
    spectra = np.fft.rfft(window).reshape(index.max() + 1, -1).T.astype(np.complex64)
    left, values, right = np.linalg.svd(spectra[:, index], full_matrices=False)
    for rank in (min(rank, len(columns) - 1) for rank in RANKS):
        damped = values[:, :rank] * (1 - (values[:, rank, None] / (values[:, :rank] + 1e-30)) ** DAMPING)
        reduced = ((left[..., :rank] * damped[:, None]) @ right[:, :rank]).reshape(len(spectra), -1)
        means = reduced.real.copy() @ averaging + 1j * (reduced.imag.copy() @ averaging)
        yield np.fft.irfft(means.T, window.shape[-1]).reshape(window.shape)


def rank_reduction(data: Array) -> Iterator[tuple[str, Array]]:
    for side in WINDOW_SIDES[data.ndim]:
        sizes = np.minimum([side] * (data.ndim - 1) + [WINDOW_SAMPLES], data.shape)
        taper = np.prod(np.meshgrid(*(np.hanning(n + 2)[1:-1] for n in sizes), indexing="ij"), 0)
        sums, cover = np.zeros((len(RANKS), *data.shape)), np.zeros(data.shape)
        for starts in itertools.product(*({*range(0, n - w, w // 2), n - w} for n, w in zip(data.shape, sizes))):
            part = tuple(slice(start, start + size) for start, size in zip(starts, sizes))
            cover[part] += taper
            for total, reduced in zip(sums, reduce_window(data[part])):
                total[part] += taper * reduced
        yield from ((f"rank {rank}, {side} traces", total / cover) for rank, total in zip(RANKS, sums))


def fx_deconvolution(data: Array) -> Iterator[tuple[str, Array]]:
    program = Path(os.environ["RSFROOT"], "bin", "sffxdecon")
    with tempfile.TemporaryDirectory() as folder:
        for windows, traces, length in FX_SETTINGS:
            setting = f"twlen={0.004 * (data.shape[-1] - 1) / windows:.4f} n2w={traces} lenf={length}"
            done = subprocess.run([program, *setting.split()], input=one_line(data, "d1=0.004"), cwd=folder,
                                  capture_output=True)
            if done.returncode == 0:  # it fails on some sizes of window
                yield setting, floats(packed_samples(done.stdout), *data.shape)


def best(results: Iterator[tuple[str, Array]], truth: Array) -> str:
    scores = {setting: 10 * np.log10(np.sum(truth ** 2) / np.sum((result - truth) ** 2)) for setting, result in results}
    finite = [(snr, setting) for setting, snr in scores.items() if np.isfinite(snr)]
    return "{:.2f} | {}".format(*max(finite)) if finite else "- | -"


def main(folder: str, cases: str = "") -> None:
    print("| Case | Rank reduction (dB) | Setting | sffxdecon (dB) | Setting |\n|---|--:|---|--:|---|")
    for row in csv.DictReader(Path(folder, "noise.tsv").read_text().splitlines(), delimiter="\t"):
        if re.search(cases, row["case"]):
            noisy, truth = (read(Path(folder, f"{row[column]}.rsf")).astype(float) for column in ("case", "truth"))
            fx = best(fx_deconvolution(noisy), truth) if os.environ.get("RSFROOT") else "- | -"
            print(f"| {row['case']} | {best(rank_reduction(noisy), truth)} | {fx} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
