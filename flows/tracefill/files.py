"""Read and write seismic files, through sfimport and sfexport."""
from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

from . import storage
from .errors import Error
from .runner import as_traces, call
from .traces import Traces

_FORMATS = {".sgy": "segy", ".segy": "segy", ".su": "su", ".npy": "npy", ".mat": "mat", ".raw": "raw", ".bin": "raw"}


def read(path: str | os.PathLike[str], **parameters: Any) -> Traces:
    """Read an RSF file, or any file that sfimport reads, with that filter's parameters.

    The result has data, with time last, and mask, which is 1 for each live trace. It carries the file's trace
    headers through fill() to write(). With coord=True or geometry=True it carries the traces' positions too.

        cube = read("cube.sgy", gather="iline", key="xline")
    """
    if Path(path).suffix.lower() == ".rsf":
        _refuse_for_rsf(parameters)
        try:
            return storage.load(Path(path))
        except OSError as error:
            raise Error(f"cannot read {path}: {error.strerror}") from error
    traces: Traces
    try:
        traces = call("sfimport", path, {"tfile": True, "maskout": True, **parameters})
    except Error as error:
        # Only the content tells whether a file has trace headers.
        if "tfile=" not in str(error) or "tfile" in parameters:
            raise
        traces = call("sfimport", path, {"maskout": True, **parameters})
    return traces


def write(path: str | os.PathLike[str], data: Any, *, dt: float | None = None, **parameters: Any) -> None:
    """Write an RSF file, or any file that sfexport writes, with that filter's parameters. The suffix gives the format.

    Traces that came from read() get their headers back. For an array that you computed from them, pass
    traces.with_data(array). A bare array needs dt, the sample interval in seconds, for SEG-Y and SU.
    """
    target, traces = Path(path), as_traces(data, dt)
    suffix = target.suffix.lower()
    if suffix == ".rsf":
        _refuse_for_rsf(parameters)
        _write_rsf(target, traces)
        return
    parameters = {"format": _FORMATS.get(suffix), **parameters}
    if parameters["format"] is None:
        raise Error(f"cannot tell the format of {target}; end it in .rsf, {', '.join(_FORMATS)}, or give format=")
    if parameters["format"] in ("segy", "su"):
        if "d1" not in traces.header:
            raise Error("SEG-Y and SU need the sample interval; give dt= in seconds")
        parameters = {"tfile": traces.sides.get("tfile"), "at": traces.sides.get("at"), **parameters}
    call("sfexport", traces, parameters, output=target, dt=dt)


def _refuse_for_rsf(parameters: dict[str, Any]) -> None:
    if parameters:
        raise Error(f"{', '.join(parameters)} cannot apply to an RSF file, which is read and written as it is")


def _write_rsf(target: Path, traces: Traces) -> None:
    """Replace the file only when the new one is whole."""
    try:
        with tempfile.TemporaryDirectory(prefix=f"{target.name}.", suffix=".partial", dir=target.parent) as folder:
            storage.save(Path(folder, target.name), traces)
            for written in Path(folder).iterdir():
                written.replace((target.parent / written.name).resolve())
    except OSError as error:
        raise Error(f"cannot write {target}: {error.strerror}") from error
