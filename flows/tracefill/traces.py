"""An array with its RSF header, which is what the filters take and give."""
from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def typed(text: str) -> int | float | str:
    """Return a header's value as a number, if it is one."""
    for kind in int, float:
        try:
            return kind(text)  # type: ignore[no-any-return]
        except ValueError:
            pass
    return text


class Traces:
    """An array whose last axis is time, with what is known about it.

    data    the samples: a NumPy array, or an xarray.DataArray if the filter was given one
    header  the RSF keys, as text. They count axes from the last, so d1 is the sample interval
    notes   the lines that the filter printed, other than warnings

    Each side output is an attribute without its "out", such as error for errorout=. So is each key of the header,
    as a number if it is one. Make one yourself to give an array its sampling: Traces(array, d1=0.004, d2=12.5).
    """

    __module__ = "tracefill"

    def __init__(self, data: Any, header: Mapping[str, object] | None = None, **keys: object) -> None:
        self.data = data
        self.header = {key: str(value) for key, value in {**(header or {}), **keys}.items()}
        self.notes: list[str] = []
        self.sides: dict[str, Traces] = {}

    @property
    def snr_expected(self) -> float:
        """The SNR in dB that a fill expects of its new traces, or NaN if it gave none."""
        return float(self.header.get("snr_expected", math.nan))

    def axis(self, index: int) -> NDArray[np.float64]:
        """Return the values along an axis of data, counted as NumPy does: axis(-1) has the times."""
        shape = np.shape(self.data)
        number = len(shape) - range(len(shape))[index]
        origin, step = float(self.header.get(f"o{number}", 0)), float(self.header.get(f"d{number}", 1))
        return origin + step * np.arange(shape[index], dtype=np.float64)

    def with_data(self, data: Any) -> Traces:
        """Return other samples with this header and these trace headers and positions."""
        other = Traces(data, self.header)
        other.sides = {name: side for name, side in self.sides.items() if name in DESCRIBING}
        return other

    def __getattr__(self, name: str) -> Any:
        state = vars(self)  # which is empty while an object is copied or unpickled
        if name in state.get("sides", ()):
            # Trace headers are of use only with the keys that describe them.
            return self.sides[name] if name == "tfile" else self.sides[name].data
        if name in state.get("header", ()):
            return typed(self.header[name])
        raise AttributeError(f"these traces have no side output or header key {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.sides, *self.header})

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.data, dtype) if copy else np.asarray(self.data, dtype)

    def __repr__(self) -> str:
        return f"<Traces of shape {np.shape(self.data)}{', with ' * bool(self.sides)}{', '.join(self.sides)}>"


# The sides that say what and where the traces are, unlike those that one filter computed.
DESCRIBING = "tfile", "coord", "geometry", "at"
