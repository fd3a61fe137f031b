"""Keep the dimensions and coordinates of an xarray object. xarray is imported only by those who pass one."""
from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .errors import Error, warn
from .traces import Traces

_TIME_NAMES = {"time", "twt", "t", "samples", "sample", "depth"}
_UNEVEN_SHARE = 0.25  # of a step: coordinates that are further from a regular axis are not just rounded


def is_labelled(data: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, (xarray.DataArray, xarray.Dataset))


def only_array(data: Any) -> Any:
    """Return a DataArray, or the one variable of a Dataset."""
    if isinstance(data, sys.modules["xarray"].DataArray):
        return data
    names = list(data.data_vars)
    if len(names) != 1:
        raise Error(f"the Dataset has the variables {names}; pass the one with the traces")
    return data[names[0]]


def _numbers(array: Any, dim: Any) -> Any:
    """Return the coordinates of a dimension as floats, with times in seconds, or None if it has none."""
    values = array[dim].values
    if dim not in array.coords or values.dtype.kind not in "iufmM":
        return None
    if values.dtype.kind in "mM":
        return (values - values[0] if values.dtype.kind == "M" else values) / np.timedelta64(1, "s")
    return values.astype(np.float64)


def _is_even(values: Any) -> bool:
    regular = np.linspace(values[0], values[-1], len(values))
    return bool(np.all(np.abs(values - regular) < _UNEVEN_SHARE * abs(regular[1] - regular[0])))


def header(array: Any) -> dict[str, str]:
    """Return the RSF keys that describe the array's evenly spaced coordinates."""
    keys = {}
    for number, dim in enumerate(array.dims[::-1], 1):
        keys[f"label{number}"] = str(dim)
        values = _numbers(array, dim)
        if values is not None and len(values) > 1 and _is_even(values):
            step = (values[-1] - values[0]) / (len(values) - 1)
            keys.update({f"o{number}": str(values[0]), f"d{number}": f"{step:.12g}"})
            if "units" in array[dim].attrs:
                keys[f"unit{number}"] = str(array[dim].attrs["units"])
    return keys


def check(array: Any, parameters: Mapping[str, Any]) -> None:
    """Warn where the labels show that a filter would misread the array."""
    times = [dim for dim in array.dims if str(dim).lower() in _TIME_NAMES]
    if times and array.dims[-1] not in times:
        warn(f"the last dimension, {array.dims[-1]!r}, is taken for time; if {times[0]!r} is, "
             f"pass data.transpose(..., {times[0]!r})")
    if "coord" not in parameters and "geometry" not in parameters:
        for dim in array.dims[-int(parameters.get("dims", 2)):-1]:
            values = _numbers(array, dim)
            if values is not None and len(values) > 2 and not _is_even(values):
                warn(f"the traces are taken as evenly spaced, but {dim!r} is not; give their positions as coord=")


def named_arrays(array: Any, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return a labelled mask in the array's order, and the positions that coord= or geometry= name."""
    found = {}
    mask: Any = parameters.get("mask")
    if is_labelled(mask) and set(mask.dims) <= set(array.dims):
        xarray = sys.modules["xarray"]
        try:
            mask = xarray.align(only_array(mask), array, join="right", fill_value=np.nan)[0]
        except ValueError as error:
            raise Error(f"the mask does not fit the data: {error}") from None
        if mask.isnull().any():
            raise Error("the mask lacks some of the data's coordinates")
        found["mask"] = mask.expand_dims([dim for dim in array.dims if dim not in mask.dims]).transpose(*array.dims)
    first_samples = array.isel({array.dims[-1]: 0}) if array.ndim else array
    for key in "coord", "geometry":
        names = parameters.get(key)
        names = [names] if isinstance(names, str) else names
        if isinstance(names, (list, tuple)) and all(isinstance(name, str) and name in array.coords for name in names):
            columns = [array[name].broadcast_like(first_samples).transpose(*first_samples.dims) for name in names]
            found[key] = Traces(np.stack(columns, axis=-1).astype(np.float64), coord_names=",".join(names))
    return found


def restore(output: Traces, source: Any, moved: bool, places: Any = None) -> Any:
    """Return a filter's output as a DataArray. moved says that its traces are not at the source's places."""
    xarray = sys.modules["xarray"]
    shape = np.shape(output.data)
    same_time = shape[-1:] == source.shape[-1:]
    extra = len(shape) - source.ndim
    if not moved and same_time and extra == 0 and all(map(_refines, shape, source.shape)):
        dims, coords = source.dims, _refined(source, dict(zip(source.dims, shape)))
    elif not moved and extra == 1 and _component_axis(output) is not None:
        dims = list(source.dims)
        dims.insert(len(shape) - _component_axis(output), "component")
        coords = source.coords
    else:
        dims, coords = _from_header(output)
        if is_labelled(places) and places.shape[:-1] == shape[:-1]:
            dims[:-1], coords = places.dims[:-1], _along(places, places.dims[:-1])
        if same_time:
            coords.pop(dims[-1], None)
            dims[-1] = source.dims[-1]
        kept = [dim for dim, length in zip(dims, shape) if source.sizes.get(dim) == length]
        coords.update(_along(source, [dim for dim in kept if not moved or dim == source.dims[-1]]))
    return xarray.DataArray(output.data, coords, dims, source.name, dict(source.attrs))


def _along(array: Any, dims: Any) -> dict[Any, Any]:
    """Return the coordinates that vary along no other dimensions than these."""
    return {name: coord.variable for name, coord in array.coords.items() if set(coord.dims) <= set(dims)}


def _refines(new: int, old: int) -> bool:
    return new == old or new > old > 1 and (new - 1) % (old - 1) == 0


def _refined(source: Any, lengths: Mapping[Any, int]) -> Any:
    """Return the coordinates after jump=. Numbers and times are interpolated, and other labels repeat."""
    if lengths == source.sizes:
        return source.coords
    coords = {}
    for name, coord in source.coords.items():
        variable = coord.variable.to_base_variable()
        for dim in [dim for dim in variable.dims if lengths[dim] != source.sizes[dim]]:
            jump = (lengths[dim] - 1) // (source.sizes[dim] - 1)
            index, steps = np.divmod(np.arange(lengths[dim]), jump)
            before = variable.isel({dim: index})
            after = variable.isel({dim: index + (steps > 0)})
            if variable.dtype.kind in "iuf":
                before, after = before.astype(np.float64), after.astype(np.float64)
            share = type(variable)(dim, steps / jump)
            variable = before + (after - before) * share if variable.dtype.kind in "iufmM" else before
        variable.attrs = coord.attrs
        coords[name] = variable
    return coords


def _component_axis(output: Traces) -> Any:
    """Return the RSF number of the axis on which a volume's slopes are stacked, or None."""
    numbers = range(1, np.ndim(output.data) + 1)
    return next((number for number in numbers if output.header.get(f"label{number}") == "Component"), None)


def _from_header(output: Traces) -> tuple[list[Any], dict[Any, Any]]:
    dims: list[Any] = []
    for number in range(1, np.ndim(output.data) + 1):
        label = output.header.get(f"label{number}", "")
        dims.insert(0, label if label and label not in dims else f"axis{number}")
    return dims, {dim: output.axis(index) for index, dim in enumerate(dims)}
