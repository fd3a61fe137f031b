"""Prestack fills, denoising and deblending, each beside the same job on the command line."""
import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import snr, wave, wavelet

import tracefill

SOURCE, RECEIVER = np.meshgrid(40.0 * np.arange(7), 20.0 * np.arange(13), indexing="ij")
GEOMETRY = np.stack([500_000 + SOURCE, 0 * SOURCE, 500_000 + RECEIVER, 0 * SOURCE], axis=-1)
SHOTS = wavelet(np.arange(64) - np.hypot(0.1, (RECEIVER - SOURCE) / 1500)[..., None] / 0.004)
TIMES = 0.1 * np.arange(24) + np.random.default_rng(3).uniform(0, 0.09, 24)


def same_as_filter(shell, result, name, data, *arguments, **files):
    for key, array in {"in": tracefill.Traces(data, d1=0.004), **files}.items():
        tracefill.write(f"{key}.rsf", array)
    shell(name, "in.rsf", "out.rsf", *arguments, *[f"{key}={key}.rsf" for key in files])
    np.testing.assert_array_equal(np.ravel(result.data), tracefill.read("out.rsf").data.ravel())


def test_geometry_fills_dead_traces_in_place(shell):
    sparse = SHOTS * (np.arange(7) != 3)[:, None, None]
    result = tracefill.fill(sparse, geometry=GEOMETRY, dt=0.004)
    assert result.data.shape == result.error.shape == SHOTS.shape and snr(result.data[3], SHOTS[3]) > 15
    np.testing.assert_array_equal(result.data[:3], SHOTS[:3])
    same_as_filter(shell, result, "sftracefill", sparse, geometry=GEOMETRY)


def test_a_velocity_is_a_number_or_an_array(shell):
    warnings.filterwarnings("ignore", ".*are extrapolated")  # the far ends of the outer shots are

    def fill(velocity, dt=0.004):
        return tracefill.fill(SHOTS[::2], geometry=GEOMETRY[::2], at=GEOMETRY[1::2], velocity=velocity, dt=dt)

    result = fill(1500)
    assert result.data.shape == SHOTS[1::2].shape and snr(result, SHOTS[1::2]) > 15
    same_as_filter(shell, result, "sftracefill", SHOTS[::2], "velocity=1500", geometry=GEOMETRY[::2], at=GEOMETRY[1::2])
    for velocity in np.full(64, 1500), tracefill.Traces([1500, 1500], d1=0.3):
        np.testing.assert_allclose(fill(velocity).data, result.data, atol=1e-3)
    with pytest.raises(tracefill.Error, match="one velocity for each time sample"):
        fill([1500, 1500])
    with pytest.raises(tracefill.Error, match="give dt="):
        fill(1500, dt=None)


def test_denser_shots_from_segy_to_segy(shell):
    tracefill.write("shots.sgy", tracefill.run("synth", survey="line", n1=48, nline=2, tfile=True))
    survey = tracefill.read("shots.sgy", geometry=True)
    places = tracefill.run("geometry", survey.tfile, shots=2)
    tracefill.write("dense.sgy", tracefill.fill(survey, at=places))

    shell("sfimport", "shots.sgy", "in.rsf", "geometry=g.rsf", "tfile=h.rsf")
    shell("sfgeometry", "h.rsf", "new.rsf", "shots=2")
    shell("sftracefill", "in.rsf", "out.rsf", "geometry=g.rsf", "at=new.rsf")
    shell("sfexport", "out.rsf", "piped.sgy", "tfile=h.rsf", "at=new.rsf")
    assert Path("dense.sgy").read_bytes() == Path("piped.sgy").read_bytes()
    assert len(tracefill.read("dense.sgy").data) > 1.5 * len(survey.data)


@pytest.mark.parametrize("dims", [2, 3])
def test_denoise(shell, dims):
    noisy = SHOTS + np.random.default_rng(4).normal(0, SHOTS.std(), SHOTS.shape).astype(np.float32)
    result = tracefill.denoise(noisy, dims=dims, maskout=True)
    assert snr(result, SHOTS) > 5 and result.snr_input == pytest.approx(0, abs=2)
    np.testing.assert_allclose(result.data + result.noise, noisy, atol=1e-6)
    assert result.mask.shape == noisy.shape
    same_as_filter(shell, result, "sfdenoise", noisy, f"dims={dims}")


def blended(receivers):
    """Return receiver gathers, and their continuous records, which are computed here at the exact firing times."""
    gathers = np.stack([wave((24, 48), 0.3 + 0.2 * receiver) for receiver in range(receivers)])
    arrivals = TIMES / 0.004 + 24 + (0.3 + 0.2 * np.arange(receivers)[:, None]) * (np.arange(24) - 11.5)
    return gathers, wavelet(np.arange(660) - arrivals[..., None]).sum(axis=1)


@pytest.mark.parametrize("receivers", [1, 2])
def test_deblend(shell, receivers):
    gathers, records = blended(receivers)
    result = tracefill.deblend(records, TIMES.tolist(), dt=0.004, n1=48)
    assert result.data.shape == gathers.shape and snr(result, gathers) > 12
    same_as_filter(shell, result, "sfdeblend", records, "n1=48", times=TIMES)
    with pytest.raises(tracefill.Error, match="give dt="):
        tracefill.deblend(records, TIMES, n1=48)


def test_deblend_keeps_the_receivers_of_an_xarray_object():
    xarray = pytest.importorskip("xarray")
    gathers, records = blended(2)
    records = xarray.DataArray(records, {"node": ["A", "B"], "ms": 4 * np.arange(660)}, ["node", "ms"])
    result = tracefill.deblend(records, TIMES, dt=0.004, n1=48).data
    assert snr(result.sel(node="B"), gathers[1]) > 12
    assert result.Time.values[1] == 0.004


def test_level_restores_the_amplitude(shell):
    noisy = wave((31, 48), 0.7) + np.random.default_rng(5).normal(0, 0.08, (31, 48)).astype(np.float32)
    plain, level = (tracefill.fill(noisy[::2], jump=2, level=level) for level in (False, True))
    assert plain.data[1::2].std() < level.data[1::2].std() < 1.1 * noisy.std()
    same_as_filter(shell, level, "sftracefill", noisy[::2], "jump=2", "level=y")


@pytest.mark.parametrize("key, positions", [("geometry", GEOMETRY.reshape(-1, 4)),
                                            ("coord", GEOMETRY[..., ::2].reshape(-1, 2))])
def test_denoised_traces_stay_where_they_are(shell, key, positions):
    clean = SHOTS.reshape(-1, 64)
    noisy = clean + np.random.default_rng(4).normal(0, clean.std(), clean.shape).astype(np.float32)
    result = tracefill.denoise(noisy, dt=0.004, **{key: positions})
    assert result.data.shape == result.noise.shape == clean.shape and snr(result, clean) > 4
    np.testing.assert_array_equal(getattr(result, key), positions)  # for a fill to use
    same_as_filter(shell, result, "sfdenoise", noisy, **{key: positions})
