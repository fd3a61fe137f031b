"""Join the RSF files of shards into the file that a serial run writes."""
from __future__ import annotations

import math
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

MAX_AXES = 9
SAMPLE_BYTES = 4  # the filters write only floats and ints

_END_MARK = b"\f\f\x04"
_MAX_HEADER_BYTES = 16 << 20
_PAIR = re.compile(r'(?<!\S)([^\s="]+)[ \t]*=(?:[ \t]+(?=[-+.\d]))?("[^"\r\n]*"|\S*)')
_AXIS_KEY = re.compile(r"(n|o|d|label|unit)\d")
_ABSENT_AXIS = {"n": "1", "o": "0", "d": "1", "label": '""', "unit": '""'}


@dataclass(frozen=True)
class Header:
    """An RSF header. Values keep their quotes."""

    path: Path
    text: str
    values: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> Header:
        with path.open("rb") as file:
            text = file.read(_MAX_HEADER_BYTES).partition(_END_MARK)[0].decode("latin-1")
        pairs = _PAIR.findall(text.removeprefix("\xef\xbb\xbf"))
        return cls(path, text, {key: value for key, value in pairs if value})

    def shape(self) -> list[int]:
        return [int(float(self.values.get(f"n{axis}", "1").strip('"'))) for axis in range(1, MAX_AXES + 1)]

    def samples(self) -> tuple[Path, int]:
        """Return the file that holds the samples, and their offset in it."""
        binary = self.values.get("in", "").strip('"')
        if binary == "stdin":
            return self.path, len(self.text) + len(_END_MARK)
        return Path(binary.encode("latin-1").decode()), 0


def is_whole(path: Path) -> bool:
    """Report whether a filter's output has all its samples."""
    try:
        header = Header.read(path)
        binary, offset = header.samples()
        return "n1" in header.values and binary.stat().st_size - offset == SAMPLE_BYTES * math.prod(header.shape())
    except (OSError, ValueError):
        return False


def shard_sizes(source: Header, count: int) -> list[int]:
    """Return the gathers in each shard, as shard=k/n shares them out."""
    gathers = math.prod(source.shape()[2:])
    return [k * gathers // count - (k - 1) * gathers // count for k in range(1, count + 1)]


def join(source: Header, parts: Sequence[Header], target: Path, binary: Path) -> None:
    """Write the parts, in order, as one file with the source's gather axes. The header comes last."""
    sizes = shard_sizes(source, len(parts))
    shapes = [_gather_shape(part, size) for part, size in zip(parts, sizes)]
    # Training may stop at another step in each shard. Other outputs must agree.
    is_loss = parts[0].values.get("label") == '"Loss"'
    shape = max(shapes)
    for part, other in zip(parts, shapes):
        if other[is_loss:] != shape[is_loss:] or part.values["data_format"] != parts[0].values["data_format"]:
            raise ValueError(f"{part.path} has gathers of {other} and another shard of {shape}, so they cannot join")
    binary.parent.mkdir(parents=True, exist_ok=True)
    with binary.open("wb") as out:
        for part, other in zip(parts, shapes):
            _append(out, part, other[0], shape[0])
    changes = {**_joined_axes(source, parts[0], shape), **_joined_figures(parts, sizes)}
    changes["in"] = '"' + str(binary).encode().decode("latin-1") + '"'
    lines = "".join(f"\t{key}={value}\n" for key, value in changes.items())
    target.write_bytes(f"{parts[0].text}joined from {len(parts)} shards\n\n{lines}\n".encode("latin-1"))


def _gather_shape(part: Header, gathers: int) -> list[int]:
    """Return the axes of one gather's result: one for a mask, two for a wavefield, three for several planes."""
    shape = part.shape()
    for axes in range(1 if part.values["data_format"].endswith('_int"') else 2, MAX_AXES):
        if math.prod(shape[axes:]) == gathers:
            return shape[:axes]
    raise ValueError(f"{part.path} does not hold its shard's {gathers} gathers; every step must work gather by gather")


def _append(out: BinaryIO, part: Header, samples: int, padded: int) -> None:
    """Copy a part. Traces are lengthened with their last value, as a serial run does with its loss curves."""
    binary, offset = part.samples()
    with binary.open("rb") as file:
        file.seek(offset)
        if samples == padded:
            shutil.copyfileobj(file, out, 1 << 20)
        while trace := file.read(SAMPLE_BYTES * samples):
            out.write(trace + trace[-SAMPLE_BYTES:] * (padded - samples))


def _joined_axes(source: Header, first: Header, shape: list[int]) -> dict[str, str]:
    changes = {"n1": str(shape[0])}
    for axis in range(len(shape) + 1, MAX_AXES + 1):
        for name, absent in _ABSENT_AXIS.items():
            value = source.values.get(f"{name}{axis - len(shape) + 2}")
            if value is not None or f"{name}{axis}" in first.values:
                changes[f"{name}{axis}"] = value or absent
    return changes


def _joined_figures(parts: Sequence[Header], sizes: Sequence[int]) -> dict[str, str]:
    """Average the figures, such as snr_expected, that each shard put in its header for its own gathers."""
    changes = {}
    for key in dict.fromkeys(key for part in parts for key in part.values):
        count_key = f"{key}_gathers"
        varies = len({part.values.get(key) for part in parts}) > 1 or count_key in parts[-1].values
        if not varies or _AXIS_KEY.fullmatch(key) or key.endswith("_gathers"):
            continue
        try:
            figures = [(float(part.values[key]), int(part.values.get(count_key, "").strip('"') or size))
                       for part, size in zip(parts, sizes) if part.values.get(key, '""') != '""']
        except ValueError:
            continue
        if covered := sum(count for _, count in figures):
            changes[key] = f"{sum(value * count for value, count in figures) / covered:.2f}"
            changes[count_key] = str(covered)
    return changes
