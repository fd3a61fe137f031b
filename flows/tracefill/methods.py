"""The filters that most work needs. Each takes all its filter's parameters, spelt as run() describes."""
from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import labels
from .errors import Error
from .runner import as_traces, call, is_path
from .traces import Traces

_SLOPE_FILTERS = {"scan": "sfscandip", "pwd": "sfpwdip", "tensor": "sftensordip", "ls": "sflsdip",
                  "neural": "sfneuraldip"}


def fill(data: Any, *, mask: Any = None, dims: int | None = None, coord: Any = None, geometry: Any = None,
         at: Any = None, dt: float | None = None, **parameters: Any) -> Traces:
    """Fill missing traces with sftracefill. The result has data, error and snr_expected.

    data      (..., traces, time). Without a mask, a trace that is all zero or holds NaN is missing
    mask      true where recorded, with one value a trace or one a sample
    dims      how many of the last axes, time included, are filled together. The default is 2: gather by gather
    coord     (traces, 1 to 4): where the traces lie, if not on a grid. The result is then on a grid, or at `at`
    geometry  (..., traces, 4): source x, source y, receiver x and receiver y
    at        the places to predict, laid out like coord or geometry
    dt        the sample interval in seconds, unless the data come with one. Only velocity= needs it
    """
    named = {"mask": mask, "dims": dims, "coord": coord, "geometry": geometry, "at": at}
    return _apply("sftracefill", data, dt, {"errorout": True, **named, **parameters})


def denoise(data: Any, *, dims: int | None = None, coord: Any = None, geometry: Any = None,
            dt: float | None = None, **parameters: Any) -> Traces:
    """Remove noise with sfdenoise. The result has data and noise, which is what was removed.

    The parameters mean what they do in fill().
    """
    named = {"dims": dims, "coord": coord, "geometry": geometry}
    return _apply("sfdenoise", data, dt, {"noiseout": True, **named, **parameters})


def deblend(data: Any, times: Any, *, dt: float | None = None, **parameters: Any) -> Traces:
    """Separate overlapping shots with sfdeblend. The result's data are (receivers, shots, time).

    data   (receivers, time): the continuous records. Gathers that were cut at the firing times will do too
    times  (shots,) or (shot lines, shots): the firing times in seconds
    dt     the sample interval in seconds, unless the data come with one
    n1     the number of samples of each shot, which a continuous record needs
    """
    traces = _traces_of(data)
    if dt is None and "d1" not in traces.header:
        raise Error("the firing times need the sample interval; give dt= in seconds")
    result = _apply("sfdeblend", traces, dt, {"times": times, **parameters})
    if result.data.shape != traces.data.shape:
        result.sides.clear()  # the headers and positions of records are not those of gathers
    if not is_path(times) and not labels.is_labelled(result.data):
        gathers = (*traces.data.shape[:-1], *np.shape(times), parameters.get("n1") or 0)
        if result.data.size == math.prod(gathers):
            result.data = result.data.reshape(gathers)  # which keeps the axis of a single receiver
    return result


def slopes(data: Any, *, method: str = "scan", dims: int | None = None, **parameters: Any) -> Traces:
    """Estimate local slopes in samples per trace, positive where time grows with the trace's index.

    method is "scan" (sfscandip), "pwd" (sfpwdip), "tensor" (sftensordip), "ls" (sflsdip) or "neural" (sfneuraldip).
    With dims=3, data[0] of a cube's result is the slope along its axis -2, and data[1] that along its axis -3.
    """
    if method not in _SLOPE_FILTERS:
        raise Error(f"method={method!r}: use one of {', '.join(_SLOPE_FILTERS)}")
    return _apply(_SLOPE_FILTERS[method], data, None, {"dims": dims, **parameters})


def _traces_of(data: Any) -> Traces:
    if data is None or is_path(data):
        raise Error(f"the data must be an array, not {data!r}; tracefill.read() loads a file")
    return as_traces(data)


def _apply(name: str, data: Any, dt: float | None, parameters: Mapping[str, Any]) -> Traces:
    traces = _traces_of(data)
    given = {key: value for key, value in parameters.items() if value is not None}
    if labels.is_labelled(traces.data) and np.ndim(traces.data):
        labels.check(traces.data, {**traces.sides, **given})
    result: Traces = call(name, traces, given, dt=dt)
    return result
