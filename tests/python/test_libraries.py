"""Results go into other libraries as they are."""
import numpy as np
import pytest
from conftest import snr, wave, wavelet

import tracefill

TRUTH = wave((21, 48), 0.7)
SPARSE = TRUTH * (np.arange(21) % 2 == 0)[:, None]


@pytest.mark.filterwarnings("error")
def test_segyio():
    segyio = pytest.importorskip("segyio")
    data = tracefill.fill(SPARSE).data
    segyio.tools.from_array("a.sgy", data, format=5)  # which warns if it must convert
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], data)


@pytest.mark.filterwarnings("ignore:CREATING")
def test_obspy():
    obspy = pytest.importorskip("obspy")
    data = tracefill.fill(obspy.Stream([obspy.Trace(trace) for trace in SPARSE])).data
    stream = obspy.Stream([obspy.Trace(trace, {"delta": 0.004}) for trace in data])
    assert np.shares_memory(stream[1].data, data)
    stream.write("a.sgy", "SEGY", data_encoding=5)  # which refuses anything but float32
    assert snr(tracefill.read("a.sgy"), TRUTH) > 25


def test_pylops():
    pylops = pytest.importorskip("pylops")
    restriction = pylops.Restriction(TRUTH.shape, np.arange(0, 21, 2), axis=0, dtype="float32")
    data = tracefill.fill(restriction.H @ (restriction @ TRUTH)).data
    np.testing.assert_array_equal(restriction @ data, TRUTH[::2])
    assert snr(data, TRUTH) > 25


@pytest.fixture
def xarray():
    return pytest.importorskip("xarray")


@pytest.fixture
def cube(xarray):
    coords = {"iline": np.arange(10, 17), "xline": ("xline", 2 * np.arange(9), {"units": "m"}),
              "twt": 0.004 * np.arange(32), "survey": "north", "name": ("iline", list("abcdefg")),
              "x": (("iline", "xline"), 100.0 * np.arange(7)[:, None] + np.arange(9)),
              "day": ("iline", np.datetime64("2020-01-01", "ns") + np.timedelta64(2, "D") * np.arange(7))}
    return xarray.DataArray(wave((7, 9, 32), 0.7, -0.4), coords, ["iline", "xline", "twt"], "amplitude", {"unit": "Pa"})


def test_xarray_keeps_its_coordinates(xarray, cube):
    mask = ((cube.xline + cube.iline) % 3 != 0)[::-1]  # its dimensions and its crosslines are in another order
    result = tracefill.fill(cube.to_dataset(), mask=mask, dims=3)
    plain = tracefill.fill(cube.where(mask).values, dims=3)
    xarray.testing.assert_identical(result.data, cube.copy(data=plain.data))
    xarray.testing.assert_identical(result.error, cube.copy(data=plain.error))
    assert result.d1 == 0.004
    slopes = tracefill.slopes(cube, dims=3, method="tensor").data
    assert slopes.dims == ("component", *cube.dims) and slopes.x.equals(cube.x)


def test_xarray_coordinates_follow_jump(xarray, cube):
    fine = tracefill.fill(cube[::2, ::2], dims=3, jump=2, jump3=2).data
    for name in "iline", "xline", "twt", "x", "day", "survey":
        np.testing.assert_array_equal(fine[name], cube[name])
    assert "".join(fine["name"].values) == "aacceeg" and fine.xline.units == "m"
    assert snr(fine, cube.values) > 20


def test_xarray_coordinates_give_positions(xarray):
    x = np.sort(np.random.default_rng(2).uniform(0, 20, 30))
    traces = xarray.DataArray(wavelet(np.arange(48) - 24 - 0.7 * (x[:, None] - 10)), {"x": x, "t": np.arange(48)})
    grid = tracefill.fill(traces, coord="x", o2=0, d2=1, n2=21).data
    assert grid.dims == ("x", "t") and grid.x.values.tolist() == list(range(21)) and grid.t.equals(traces.t)
    assert snr(grid, TRUTH) > 25
    wanted = xarray.DataArray([[3.0], [12.0]], {"well": ["A", "B"]}, ["well", "x"])
    assert snr(tracefill.fill(traces, coord="x", at=wanted).data.sel(well="B"), TRUTH[12]) > 25
    with pytest.warns(tracefill.FilterWarning, match="'x' is not; give their positions as coord="):
        tracefill.slopes(traces)
    with pytest.warns(tracefill.FilterWarning, match=r"data.transpose\(..., 't'\)"):
        tracefill.slopes(traces.T)
