"""Arrays to and from RSF files."""
from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import Error
from .header import END_MARK, MAX_AXES, Header
from .traces import Traces

_TYPES = {"float": "f4", "double": "f8", "complex": "c8", "int": "i4", "short": "i2", "long": "i8",
          "char": "i1", "uchar": "u1"}
_BYTE_ORDERS = {"native": "=", "xdr": ">", "ascii": "="}
_LAYOUT_KEY = re.compile(r"n[1-9]|in|data_format|esize")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ORIGINALS_KEY = "segy_originals"  # names a second file that belongs to a tfile


def load(path: Path, least_axes: int = 1) -> Traces:
    """Read an RSF file. Leading axes of length 1 are dropped, down to least_axes."""
    header = Header.read(path)
    keys = header.texts()
    form, _, kind = keys.get("data_format", "native_float").partition("_")
    if "n1" not in keys or "in" not in keys or form not in _BYTE_ORDERS or kind not in _TYPES:
        raise Error(f"{path} is not an RSF file, or its n1=, in= or data_format= is missing or unknown")
    try:
        lengths = header.shape()
        samples = _samples(header, np.dtype(_BYTE_ORDERS[form] + _TYPES[kind]), math.prod(lengths), form == "ascii")
    except (ValueError, OverflowError) as error:
        raise Error(f"{path}: {error}") from None
    while len(lengths) > max(least_axes, 1) and lengths[-1] == 1:
        lengths.pop()
    traces = Traces(samples.reshape(lengths[::-1]), {key: keys[key] for key in keys if not _LAYOUT_KEY.fullmatch(key)})
    originals = path.parent / keys.get(_ORIGINALS_KEY, "")
    if originals.is_file() and originals != path:
        traces.sides["originals"] = load(originals)
    return traces


def _samples(header: Header, dtype: np.dtype[Any], count: int, is_text: bool) -> NDArray[Any]:
    binary, offset = header.samples()
    if not binary.is_file():
        raise ValueError(f"cannot open its binary in={binary}; restore that file or correct in=")
    if is_text:
        words = binary.read_bytes()[offset:].decode("utf-8-sig").replace(",", " ").split()
        samples = np.array(words, np.float64).astype(dtype)
        found = samples.nbytes
    else:
        samples, found = np.fromfile(binary, dtype, offset=offset), binary.stat().st_size - offset
    if found != count * dtype.itemsize or count <= 0:
        raise ValueError(f"it has {found // dtype.itemsize} samples and its header describes {count}")
    return samples.astype(dtype.newbyteorder("="), copy=False)


def save(path: Path, traces: Traces) -> None:
    """Write a packed RSF file, in the narrowest type that the filters take and that holds the samples."""
    array = np.asarray(traces.data)
    if isinstance(traces.data, np.ma.MaskedArray):
        array = np.where(traces.data.mask, array.dtype.type(0), array)
    if array.dtype.kind not in "biufc":
        raise Error(f"an array of {array.dtype} is not an array of numbers")
    if array.size == 0 or not 1 <= array.ndim <= MAX_AXES:
        raise Error(f"an array of shape {array.shape} cannot be stored; it needs samples, and 1 to {MAX_AXES} axes")
    kind = _kind(array.dtype)
    keys = {key: value for key, value in traces.header.items() if not _LAYOUT_KEY.fullmatch(key)}
    keys.update({f"n{number}": str(length) for number, length in enumerate(reversed(array.shape), 1)})
    keys.update({"data_format": f"native_{kind}", "esize": str(np.dtype(_TYPES[kind]).itemsize), "in": "stdin"})
    if "originals" in traces.sides:
        keys[_ORIGINALS_KEY] = f"{path.stem}.originals.rsf"
        save(path.with_name(keys[_ORIGINALS_KEY]), traces.sides["originals"])
    with path.open("wb") as file:
        file.write("".join(f"\t{key}={_literal(value)}\n" for key, value in keys.items()).encode() + END_MARK)
        np.ascontiguousarray(array, _TYPES[kind]).tofile(file)


def _kind(dtype: np.dtype[Any]) -> str:
    if dtype.kind == "c":
        return "complex"
    if np.can_cast(dtype, np.int32):
        return "int"
    return "float" if np.can_cast(dtype, np.float32) else "double"


def _literal(value: str) -> str:
    """The format has no escapes, so a double quote becomes a single one and a line break a space."""
    return value if _NUMBER.fullmatch(value) else '"' + re.sub(r"[\x00-\x1f]", " ", value.replace('"', "'")) + '"'
