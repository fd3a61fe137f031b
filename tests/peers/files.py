"""Time segyio from line.sgy to raw floats and back. It is spared the trace headers, which are slow in Python."""

import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import timing

import numpy as np
import segyio

BLOCK = 128  # traces at a time


def read(out: Path) -> None:
    with segyio.open("line.sgy", ignore_geometry=True) as file, out.open("wb") as floats:
        for first in range(0, file.tracecount, BLOCK):
            file.trace.raw[first:first + BLOCK].tofile(floats)


def write(out: Path) -> None:
    with segyio.open("line.sgy", ignore_geometry=True) as original:
        spec = segyio.tools.metadata(original)
    traces = np.memmap("line.rsf@", np.float32, "c").reshape(spec.tracecount, -1)
    with segyio.create(str(out), spec) as file:
        for first in range(0, spec.tracecount, BLOCK):
            file.trace[first:first + BLOCK] = np.array(traces[first:first + BLOCK])


def fastest(work: Callable[[Path], None]) -> float:
    times, out = [], Path("out.bin")
    for _ in range(3):
        out.unlink(missing_ok=True)
        start = time.perf_counter()
        work(out)
        times.append(time.perf_counter() - start)
    return min(times)


timing.report(f"segyio {version('segyio')}", [fastest(read), fastest(write)])
