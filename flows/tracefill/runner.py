"""Run any filter on arrays, through files in a temporary folder."""
from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import labels, masks, process, storage
from .errors import Error
from .header import Header
from .traces import Traces, typed

_LIST_KINDS = "ints", "floats", "strings"
_RSF_OUTPUT = re.compile(rb"(?m)^\tdata_format=")


@dataclass(frozen=True, repr=False)
class Report:
    """The output of a filter that does not write RSF: text or a picture. Each KEY=VALUE in a text is an attribute."""

    content: bytes

    @property
    def text(self) -> str:
        return self.content.decode(errors="replace")

    def __getattr__(self, name: str) -> Any:
        values = Header.parse(Path(), vars(self).get("content", b"")).texts()
        if name not in values:
            raise AttributeError(f"the report has no {name}=")
        return typed(values[name])

    def __repr__(self) -> str:
        return f"<Report of {len(self.content)} bytes>" if b"\0" in self.content else self.text

    def _repr_png_(self) -> bytes | None:
        """Let a notebook show a picture."""
        return self.content if self.content.startswith(b"\x89PNG") else None


def run(name: str, data: Any = None, /, **parameters: Any) -> Any:
    """Run a filter, named with or without "sf", and return its output as Traces, or else as a Report.

    data is an array whose last axis is time, Traces, the name of a file, or None for a filter without input.
    The parameters are the filter's own. True and False stand for y and n, a sequence for a list, and None for the
    default. A file to read may be an array. A file to write may be True, and is then an attribute of the result:

        sparse = run("mask", data, pattern="random", keep=0.5, maskout=True)
        run("score", fill(sparse), ref=data, mask=sparse.mask).snr_missing
    """
    return call(name, data, parameters)


def call(name: str, data: Any, parameters: Mapping[str, Any], output: Path | None = None,
         dt: float | None = None) -> Any:
    """Do what run does. Given output, write the result there and return None. dt replaces the sample interval."""
    program = process.find(name)
    kinds = process.parameter_kinds(program)
    given = {key: value for key, value in parameters.items() if value is not None}
    source = None if data is None or is_path(data) else as_traces(data, dt)
    if source is not None:
        given = _completed(source, kinds, given)
    if _axes(given.get("coord")) == 1:  # positions along a line
        given.update({key: np.asarray(given[key])[:, None] for key in ("coord", "at") if _axes(given.get(key)) == 1})
    wanted = [key for key, value in given.items() if kinds.get(key) == "output" and _is_flag(value) and value]

    with tempfile.TemporaryDirectory(prefix="tracefill-") as scratch:
        folder = Path(scratch)
        arguments = [f"{key}={_spell(key, value, kinds.get(key), folder)}" for key, value in given.items()
                     if kinds.get(key) != "output" or key in wanted or not _is_flag(value)]
        if source is not None:
            storage.save(folder / "input", source)
        if data is not None:
            arguments.append(f"--input={os.fspath(data) if source is None else folder / 'input'}")
        # Each binary lies beside its header, whatever the user's own datapath is.
        arguments = ["datapath=./", *arguments, f"--output={output or folder / 'output'}"]
        notes = process.execute(program, arguments, folder / "log", echo=given.get("verb") in (True, "y"))
        if output is not None:
            return None
        if not _is_rsf(folder / "output"):
            return Report((folder / "output").read_bytes())
        result = storage.load(folder / "output", np.ndim(source.data) if source else 2)
        for key in wanted:
            result.sides[key.removesuffix("out")] = _load_side(folder / f"{key}.rsf", key, result.data.shape)
    result.notes = notes
    result.header.pop("head", None)  # it named a file in the temporary folder
    if source is not None:
        _inherit(result, source, given, makes_grid="at" in kinds)
    return result


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def _is_flag(value: object) -> bool:
    return isinstance(value, (bool, np.bool_))


def as_traces(data: Any, dt: float | None = None) -> Traces:
    """Give an array a header, which for an xarray object describes its coordinates. dt is in seconds."""
    traces = data if isinstance(data, Traces) else Traces(data)
    if labels.is_labelled(traces.data):
        traces = traces.with_data(labels.only_array(traces.data))
        traces.header.update(labels.header(traces.data))
    elif not isinstance(traces.data, np.ndarray):
        traces = traces.with_data(_as_array(traces.data))
    if dt is not None:
        if not dt > 0:
            raise Error(f"dt={dt}: give the sample interval in seconds")
        traces = traces.with_data(traces.data)
        start = float(traces.header.get("o1", 0)) / float(traces.header.get("d1", dt))  # in samples
        traces.header.update(o1=str(start * dt), d1=str(dt), label1="Time", unit1="s")
    return traces


def _as_array(data: Any) -> Any:
    try:
        array = np.asarray(data)
    except ValueError:
        array = np.empty(0, object)  # as NumPy gave before 1.24
    if array.dtype == object:
        raise Error("the rows of an array differ in length, or do not hold numbers; pad them to one length")
    return array


def _completed(source: Traces, kinds: Mapping[str, str], given: Mapping[str, Any]) -> dict[str, Any]:
    """Add the positions that came with the data, and give the mask and the velocity a form that has one reading."""
    given = dict(given)
    if "coord" not in given and "geometry" not in given:
        given.update({key: source.sides[key] for key in ("coord", "geometry")
                      if key in source.sides and kinds.get(key) == "file"})
    for key, value in given.items():
        # An array that was taken from the traces gets its header back.
        given[key] = next((side for side in source.sides.values() if side.data is value), value)
    if labels.is_labelled(source.data):
        given.update(labels.named_arrays(source.data, given))
    if "geometry" in given and "velocity" in given:
        given["velocity"] = _sampled_velocity(given["velocity"], source)
    if kinds.get("mask") == "file" and not is_path(given.get("mask")):
        given["mask"] = masks.for_filter(given.get("mask"), source.data)
    return {key: value for key, value in given.items() if value is not None}


def _sampled_velocity(velocity: Any, source: Traces) -> Any:
    """Put a bare array of velocities on the data's time axis."""
    if "d1" not in source.header:
        raise Error("velocity= needs the sample interval; give dt= in seconds")
    if _axes(velocity) == 0 or "d1" in as_traces(velocity).header:
        return velocity
    if np.shape(velocity) != np.shape(source.data)[-1:]:
        raise Error("give one velocity for each time sample, or their own sampling, as in Traces(velocity, d1=0.5)")
    return Traces(velocity, {key: source.header[key] for key in ("o1", "d1", "unit1") if key in source.header})


def _axes(value: Any) -> int:
    return 0 if value is None or is_path(value) else int(np.ndim(_as_array(value)))


def _spell(key: str, value: Any, kind: str | None, folder: Path) -> str:
    """Return a parameter as the command line has it, after writing it to a file if it is an array."""
    if is_path(value):
        return str(os.fspath(value))
    if _is_flag(value) and kind != "output":
        return "y" if value else "n"
    if kind in _LIST_KINDS or kind is None:  # the filter refuses an unknown key in its own words
        return ",".join(str(item) for item in np.ravel(value)[:None if kind else 1])
    if kind != "output" and _axes(value) == 0:
        return str(np.asarray(value)[()])
    if kind not in ("file", "string", "output") or kind == "output" and not _is_flag(value):
        raise Error(f"{key}= takes {'True or the name of a file' if kind == 'output' else 'one value'}, not an array")
    path = folder / f"{key}.rsf"
    if kind != "output":
        storage.save(path, as_traces(value))
    return str(path)


def _is_rsf(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_RSF_OUTPUT.search(file.read(1 << 24).partition(b"\0")[0]))


def _load_side(path: Path, key: str, shape: tuple[int, ...]) -> Traces:
    if not _is_rsf(path):
        return Traces(path.read_text("utf-8", "replace"))
    side = storage.load(path, 1 if key == "maskout" else 2)
    for fitting in (shape, shape[:-1]) if key == "maskout" else (shape,):
        if [n for n in fitting if n > 1] == [n for n in side.data.shape if n > 1]:
            side.data = side.data.reshape(fitting)
    return side


def _inherit(result: Traces, source: Traces, given: Mapping[str, Any], makes_grid: bool) -> None:
    """Pass on what describes the traces: their headers, their positions, and an xarray object's coordinates."""
    placed_by = next((key for key in ("geometry", "coord") if key in given), None)
    regridded = placed_by == "coord" and makes_grid
    sides = source.with_data(None).sides
    if placed_by:
        places = given.get("at", None if regridded else given[placed_by])
        sides = {name: side for name, side in sides.items() if name == "tfile" or name == "at" and not regridded}
        if places is not None:
            sides[placed_by] = storage.load(Path(places), 2) if is_path(places) else as_traces(places)
        if "at" in given:
            sides["at"] = sides[placed_by]
    if labels.is_labelled(source.data):
        moved = regridded or "at" in given
        for traces in result, *result.sides.values():
            traces.data = labels.restore(traces, source.data, moved, given.get("at"))
    result.sides = {**sides, **result.sides}
