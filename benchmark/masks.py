"""The cases' masks, true where a trace is recorded. NumPy keeps the streams of RandomState fixed across versions."""
from __future__ import annotations

import numpy as np
from numpy.random import RandomState

from clones import Array, Clones
from datasets import CHEN, Recipe
from packed import axis, bare, labelled, one_line, plain


def listed(traces: int, recorded: Array | list[int]) -> Array:
    return np.isin(np.arange(traces), recorded)


def every(traces: int, jump: int, first: int = 0) -> Array:
    return listed(traces, np.arange(first, traces, jump))


def drawn(traces: int, count: int, seed: int) -> Array:
    """Keep exactly count traces."""
    return listed(traces, RandomState(seed).permutation(traces)[:count])


def jittered(traces: int, jump: int, seed: int) -> Array:
    """Keep one trace in each run of jump."""
    return listed(traces, np.arange(0, traces, jump) + RandomState(seed).randint(0, jump, traces // jump))


def scattered(shape: tuple[int, ...], probability: float, seed: int) -> Array:
    """Keep each trace independently of the others."""
    return RandomState(seed).random_sample(shape) < probability


def outside_circle(size: int, row: int, column: int, radius: int) -> Array:
    rows, columns = np.indices((size, size))
    return np.asarray((rows - row) ** 2 + (columns - column) ** 2 > radius ** 2)


GATHERS = {
    **{f"gom-every{jump}": every(100, jump) for jump in (5, 6, 7, 8)},
    **{f"gom{shot}-every5": every(100, 5) for shot in (2, 3, 100, 150)},
    "gom-gap15": ~listed(100, np.arange(40, 55)),
    "gom-random30": drawn(100, 30, seed=1),
    "hyperbolas-every5": every(119, 5),
    "lines-every3": every(100, 3),
    "f3-every5": every(128, 5),
    "marine-every2": every(120, 2),
    "marine-jitter3": jittered(120, 3, seed=2),
    "land-random60": drawn(80, 48, seed=3),
    "teapot-every4": every(357, 4),
    "gpr-random50": drawn(256, 128, seed=4),
}

VOLUMES = {
    "cube-random30": scattered((64, 64), 0.3, seed=1),
    "cube-grid4": every(64, 4, first=1)[:, None] & every(64, 4, first=1),
    "penobscot-random15": scattered((80, 80), 0.15, seed=2),
    "penobscot-mesh8": every(80, 8, first=3)[:, None] | every(80, 8, first=3),
    "penobscot-hole": outside_circle(80, 40, 38, radius=9),
    "viking-random30": scattered((16, 128), 0.3, seed=3),
    "domes-random10": scattered((32, 32), 0.1, seed=4),
    "radar-random30": scattered((46, 96), 0.3, seed=5),
    "prestack5d-random10": scattered((10, 10, 10, 10), 0.1, seed=6),
}

DENSE = {
    **{f"gpr-every{jump}": every(256, jump) for jump in (2, 3)},
    **{f"radar-traces{jump}": np.tile(every(96, jump), (46, 1)) for jump in (2, 3)},
    "viking-lines2": np.tile(every(16, 2), (128, 1)).T,
    "viking-random60": scattered((16, 128), 0.6, seed=51),
    "viking-somelines": np.tile(listed(16, [0, 1, 2, 4, 6, 13, 15]), (128, 1)).T,
    "planes-random50": scattered((20, 20), 0.5, seed=6),
}

OFF_GRID = {
    "gom-offgrid3": listed(100, [
        2, 4, 6, 9, 14, 16, 18, 26, 28, 34, 37, 40, 42, 45, 50, 53, 54, 57, 60, 65, 68, 71, 73, 76, 82, 85, 92, 95,
        98]),
    "f3-offgrid3": listed(128, [
        0, 3, 8, 9, 13, 16, 19, 25, 27, 35, 38, 39, 42, 47, 49, 52, 54, 57, 63, 68, 70, 77, 80, 82, 84, 88, 91, 98,
        105, 109, 111, 114, 119, 120, 124]),
    "teapot-offgrid3": listed(357, [
        2, 3, 8, 11, 12, 15, 22, 26, 29, 32, 35, 36, 41, 43, 45, 52, 55, 58, 60, 63, 67, 70, 75, 78, 86, 89, 91, 95,
        97, 100, 106, 110, 113, 119, 120, 125, 128, 129, 132, 137, 139, 141, 145, 148, 151, 153, 157, 159, 163, 167,
        170, 171, 176, 179, 183, 190, 193, 196, 199, 202, 205, 207, 212, 214, 217, 220, 223, 226, 229, 236, 238, 242,
        243, 247, 249, 256, 260, 261, 265, 267, 270, 276, 281, 282, 285, 288, 293, 294, 297, 302, 305, 309, 314, 323,
        328, 332, 334, 336, 342, 356]),
    "hyperbolas-offgrid4": listed(119, [
        0, 9, 13, 18, 20, 25, 30, 34, 38, 40, 46, 49, 53, 65, 68, 76, 81, 84, 88, 102, 104, 113, 118]),
    "marine-offgrid3": listed(120, [
        0, 4, 7, 9, 12, 17, 18, 25, 29, 31, 34, 36, 40, 46, 50, 51, 54, 63, 68, 69, 73, 77, 82, 87, 92, 95, 98, 101,
        102, 105, 108, 113, 116, 117]),
}


def soda_marks(given: Array, shots: int = 96, channels: int = 96) -> Array:
    """Mark traces 1 if given, 0 if asked for and -1 if not used: dead ones, and a noisy channel where asked for."""
    marks = np.broadcast_to(given, (116, 96)).astype(int)
    marks[marks[:, 84] == 0, 84] = -1
    marks[:, [47, 58, 59]] = marks[96:, 46] = marks[shots:] = marks[:, channels:] = -1
    return marks


OBSTACLE = [17, 18, 19, 20]
PRESTACK = {
    "soda-line-shots2": soda_marks(every(116, 2)[:, None], shots=48, channels=48),
    "soda-shots2": soda_marks(every(116, 2)[:, None]),
    "soda-receivers3": soda_marks(every(96, 3)),
    "soda-random20": soda_marks(scattered((116, 96), 0.2, seed=1), shots=116),
    "soda-obstacle": soda_marks(~listed(116, OBSTACLE)[:, None] & ~listed(96, OBSTACLE)),
    **{f"near-{count}": np.tile(np.arange(60) >= count, (5, 1)) for count in (6, 12)},
}


def stack_mask(clones: Clones) -> bytes:
    """Return the mask that came with the data."""
    return plain(clones.mat(CHEN, "sgk5d/matfun/real3d.mat", "mask")[..., 0] != 0)


def field_mask(clones: Clones) -> bytes:
    """Return a crop of a field survey's mask."""
    return plain(clones.mat(CHEN, "npef/matfun/yc_field_mask.mat", "Data5Dmask")[:, 6:16, :, :, 0] != 0)


def _fixed(content: bytes) -> Recipe:
    return lambda _: content


MASKS: dict[str, Recipe] = {
    **{name: _fixed(labelled(mask, axis(1, "Trace"))) for name, mask in GATHERS.items()},
    **{name: _fixed(plain(mask)) for name, mask in (VOLUMES | OFF_GRID).items()},
    **{name: _fixed(one_line(mask)) for name, mask in DENSE.items()},
    **{name: _fixed(bare(marks)) for name, marks in PRESTACK.items()},
    "stack-random48": stack_mask,
    "prestack5d-field": field_mask,
}
