"""Join the RSF files of shards into the file that a serial run writes."""
from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from .header import MAX_AXES, Header

SAMPLE_BYTES = 4  # the filters write only floats and ints

_AXIS_KEY = re.compile(r"(n|o|d|label|unit)\d")
_ABSENT_AXIS = {"n": "1", "o": "0", "d": "1", "label": '""', "unit": '""'}


def is_whole(path: Path) -> bool:
    """Report whether a filter's output has all its samples."""
    try:
        header = Header.read(path)
        binary, offset = header.samples()
        return "n1" in header.values and binary.stat().st_size - offset == SAMPLE_BYTES * math.prod(header.shape())
    except (OSError, ValueError):
        return False


@dataclass(frozen=True)
class Cut:
    """How shard= divides a file: along one axis, into which the later ones are merged, or within one volume."""

    whole: Header
    axis: int  # from 1
    within_volume: bool = False
    planes: int = 0  # 1 if the whole has an axis of planes, which other outputs may lack, before the cut one

    @classmethod
    def of_dry_run(cls, header: Header) -> Cut:
        """Read the cut from the header that a filter gives for shard=1/1."""
        axis, dims = int(header.values["shard_axis"]), int(header.values["shard_dims"])
        planes = axis > dims and header.values.get(f"label{axis}") == '"Component"'
        return cls(header, axis, axis <= dims, int(planes))

    def length(self) -> int:
        lengths = self.whole.shape()[self.axis - 1 + self.planes:]
        return lengths[0] if self.within_volume else math.prod(lengths)

    def inner_axes(self, part: Header) -> int:
        """Return how many axes lie before the cut one, at least. A mask has no axis of time."""
        return self.axis - 1 - part.values["data_format"].endswith('_int"')

    def sizes(self, parts: Sequence[Header]) -> list[int]:
        """Return each shard's share of the length. Within a volume the shards may end between its blocks."""
        if self.within_volume:
            sizes = [part.shape()[self.inner_axes(part)] for part in parts]
            if sum(sizes) != self.length():
                raise ValueError(f"{parts[0].path} and the other shards do not make up axis {self.axis}; "
                                 "every step must keep the volume's axes")
            return sizes
        count = len(parts)
        return [k * self.length() // count - (k - 1) * self.length() // count for k in range(1, count + 1)]


def join(cut: Cut, parts: Sequence[Header], target: Path, binary: Path) -> None:
    """Write the parts, in order, as one file. It replaces an earlier one only when it is whole."""
    sizes = cut.sizes(parts)
    shapes = [_inner_shape(cut, part, size) for part, size in zip(parts, sizes)]
    # Training may stop at another step in each shard. Other outputs must agree.
    is_loss = parts[0].values.get("label") == '"Loss"'
    shape = max(shapes)
    for part, other in zip(parts, shapes):
        if other[is_loss:] != shape[is_loss:] or part.values["data_format"] != parts[0].values["data_format"]:
            raise ValueError(f"{part.path} has gathers of {other} and another shard of {shape}, so they cannot join")
    if cut.within_volume:  # the parts take turns, for each place along the later axes
        planes, changes = math.prod(parts[0].shape()[len(shape) + 1:]), {f"n{len(shape) + 1}": str(sum(sizes))}
    else:
        planes, changes = 1, _joined_axes(cut, parts[0], shape)
    changes.update(_joined_figures(parts, sizes))
    changes.update({key: '""' for key in parts[0].values if key.startswith("shard_")})
    changes["in"] = '"' + str(binary).encode().decode("latin-1") + '"'
    lines = "".join(f"\t{key}={value}\n" for key, value in changes.items())
    binary.parent.mkdir(parents=True, exist_ok=True)
    pending = {path: Path(f"{path}.partial") for path in (binary, target)}
    try:
        with pending[binary].open("wb") as out:
            for plane in range(planes):
                for part, other, size in zip(parts, shapes, sizes):
                    _append(out, part, plane, size * math.prod(other), other[0], shape[0])
        pending[target].write_bytes(f"{parts[0].text}joined from {len(parts)} shards\n\n{lines}\n".encode("latin-1"))
        for path, partial in pending.items():
            partial.replace(path)
    finally:
        for partial in pending.values():
            partial.unlink(missing_ok=True)


def _inner_shape(cut: Cut, part: Header, size: int) -> list[int]:
    """Return the axes before the cut one: for gathers, one for a mask, two for a wavefield, three for planes."""
    shape = part.shape()
    if cut.within_volume:
        return shape[:cut.inner_axes(part)]
    for axes in range(cut.inner_axes(part), MAX_AXES):
        if math.prod(shape[axes:]) == size:
            return shape[:axes]
    raise ValueError(f"{part.path} does not hold its shard's {size} gathers; every step must work gather by gather")


def _append(out: BinaryIO, part: Header, plane: int, count: int, samples: int, padded: int) -> None:
    """Copy a plane of count samples. Traces are lengthened with their last value, as a serial run's loss curves are."""
    binary, offset = part.samples()
    step = samples if padded > samples else 1 << 18
    with binary.open("rb") as file:
        file.seek(offset + SAMPLE_BYTES * plane * count)
        for done in range(0, count, step):
            piece = file.read(SAMPLE_BYTES * min(step, count - done))
            out.write(piece + piece[-SAMPLE_BYTES:] * (padded - samples))


def _joined_axes(cut: Cut, first: Header, shape: list[int]) -> dict[str, str]:
    changes = {"n1": str(shape[0])}
    for axis in range(len(shape) + 1, MAX_AXES + 1):
        for name, absent in _ABSENT_AXIS.items():
            value = cut.whole.values.get(f"{name}{axis - len(shape) - 1 + cut.axis + cut.planes}")
            if value is not None or f"{name}{axis}" in first.values:
                changes[f"{name}{axis}"] = value or absent
    return changes


def _number(part: Header, key: str) -> float:
    return float(part.values.get(key, "").strip('"') or 0)


def _joined_figures(parts: Sequence[Header], sizes: Sequence[int]) -> dict[str, str]:
    """Average the figures, such as snr_expected, that each shard put in its header for its own gathers."""
    changes = {}
    for key in dict.fromkeys(key for part in parts for key in part.values):
        count_key = f"{key}_gathers"
        varies = len({part.values.get(key) for part in parts}) > 1 or count_key in parts[-1].values
        if weighted := [part for part in parts if _number(part, f"{key}_energy") > 0]:
            # The parts of a volume give ratios of energies, in dB.
            signal = sum(_number(part, f"{key}_energy") for part in weighted)
            noise = sum(_number(part, f"{key}_energy") * 10 ** (-_number(part, key) / 10) for part in weighted)
            changes[key] = f"{10 * math.log10(signal / noise):.2f}"
            changes[f"{key}_energy"] = changes[f"{key}_blocks"] = '""'
            continue
        if not varies or _AXIS_KEY.fullmatch(key) or key.endswith(("_gathers", "_blocks", "_energy")):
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
