"""Packed RSF files. The checksums cover the headers, so their layouts are fixed to the byte."""
from __future__ import annotations

from clones import Array


def _pack(header: str, values: Array, before: str, between: str, quote: str = '"') -> bytes:
    kind, dtype = ("int", "<i4") if values.dtype.kind in "bi" else ("float", "<f4")
    header += f'{before}data_format={quote}native_{kind}{quote} esize=4{between}in="stdin"\n\n\f\f\4'
    return header.encode() + values.astype(dtype).tobytes()


def _sizes(values: Array) -> str:
    return " ".join(f"n{i + 1}={n}" for i, n in enumerate(values.shape[::-1]))


def axis(step: float, label: str, unit: str = "", origin: float = 0) -> str:
    """Return the keys of an axis, with # for its number."""
    return f'o#={origin} d#={step} label#="{label}"' + (f' unit#="{unit}"' if unit else "")


def labelled(values: Array, *axes: str) -> bytes:
    """Return a file with a line for each axis. The array's last axis is the file's first."""
    lines = [f"\tn#={n} {keys}".replace("#", str(i + 1)) for i, (n, keys) in enumerate(zip(values.shape[::-1], axes))]
    return _pack("\n".join(lines), values, "\n\t", "\n\t")


def bare(values: Array) -> bytes:
    """Return a file whose header is one line with the sizes alone."""
    return _pack(_sizes(values), values, "  ", " ")


def plain(values: Array, steps: str | None = "") -> bytes:
    """Return a file with a line of sizes, and a line of steps unless that is None."""
    return _pack(_sizes(values) + ("" if steps is None else f"\n{steps}"), values, "\n", " ")


def one_line(values: Array, keys: str = "", quoted: bool = True) -> bytes:
    """Return a file whose header is one line, with or without quotes around its format."""
    return _pack(f"{_sizes(values)} {keys}".rstrip(), values, " ", " ", '"' if quoted else "")
