"""Turn a mask in NumPy's conventions into one that a filter cannot read in two ways."""
from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import Error


def for_filter(mask: Any, data: Any) -> NDArray[Any] | None:
    """Return ints with one value a trace, or floats with one a sample, or None if the filter is to find the mask.

    What a NumPy masked array hides counts as missing too.
    """
    recorded = None if mask is None else _broadcast(np.asarray(mask) != 0, data.shape)
    if isinstance(data, np.ma.MaskedArray) and data.mask.any():
        if recorded is None:
            samples = np.where(data.mask, 0, data.data)
            recorded = (samples.any(axis=-1) & ~np.isnan(samples).any(axis=-1))[..., None]
        recorded = recorded & ~data.mask
    if recorded is None:
        return None
    if (recorded == recorded[..., :1]).all():
        return recorded[..., :1].astype(np.int32)
    return recorded.astype(np.float32)


def _broadcast(mask: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Repeat the mask along the data's leading axes. Where it fits both ways, it has one value a trace."""
    per_trace = mask[..., None] if mask.ndim < len(shape) else mask
    for reading, target in (per_trace, (*shape[:-1], 1)), (mask, shape):
        fits = all(have in (1, want) for have, want in zip(reading.shape[::-1], target[::-1]))
        # A row as long as the last axis is more likely a mask of traces, for data whose time axis is not last.
        if fits and reading.ndim <= len(shape) and (target[-1] == 1 or reading.shape[-2:] == shape[-2:]):
            return np.broadcast_to(reading, target)
    raise Error(f"a mask of shape {mask.shape} does not fit data of shape {shape}, whose last axis is time; "
                f"give one value a trace, in the shape {shape[:-1]}, or one a sample")
