"""The project's own synthetics: crossing planes, a prestack survey, data sets with added noise, and blended shots."""
from __future__ import annotations

from functools import partial

import numpy as np
from numpy.random import RandomState

from clones import Array, Clones
from datasets import DATA, VOLUME_STEPS, Recipe
from packed import axis, labelled, one_line
from readers import floats, packed_samples

# Amplitude, peak frequency in Hz, first time in samples, and slopes along axes 2 and 3.
PLANES = (1, 22.5, 53, 1.2, 1.5), (-0.8, 32.5, 74, 0.1, 0), (0.9, 27.5, 113, -1.8, -1)

# The seed, the data's standard deviation, its level over the noise in dB, the array's shape, and the header's steps.
# The deviation is listed because its last bit, which the checksum needs, depends on NumPy's version.
NOISY = {
    "gom-white": (100, 0.10875486, 0, (100, 650), "o1=1.8 d1=0.004 d2=26.7"),
    "gom-band": (103, 0.10875486, 3, (100, 650), "o1=1.8 d1=0.004 d2=26.7"),
    "gom-erratic": (106, 0.10875486, 10, (100, 650), "o1=1.8 d1=0.004 d2=26.7"),
    "f3-white": (109, 2235.3218, 0, (128, 448), "o1=0 d1=0.004 d2=25"),
    "f3-erratic": (112, 2235.3218, 10, (128, 448), "o1=0 d1=0.004 d2=25"),
    "teapot-band": (115, 1.0317503, 3, (357, 401), "o1=0.6 d1=0.004 d2=25"),
    "penobscot-white": (118, 1910.2516, 0, (80, 80, 40), VOLUME_STEPS),
    "domes-band": (121, 0.15645929, 0, (32, 32, 126), VOLUME_STEPS),
    "domes-erratic": (124, 0.15645929, 10, (32, 32, 126), VOLUME_STEPS),
    "planes-white": (127, 0.20896101, 0, (20, 20, 160), VOLUME_STEPS),
}


def planes(_: Clones) -> bytes:
    line, trace, sample = np.indices((20, 20, 160))
    volume = np.zeros(sample.shape)
    for amplitude, frequency, first, slope2, slope3 in PLANES:
        phase = (np.pi * frequency * 0.004 * (sample - first - slope2 * trace - slope3 * line)) ** 2
        volume += amplitude * (1 - 2 * phase) * np.exp(-phase)
    return one_line(volume, VOLUME_STEPS, quoted=False)


def ricker(time: Array, frequency: float = 28) -> Array:
    phase = (np.pi * frequency * time) ** 2
    return np.asarray((1 - 2 * phase) * np.exp(-phase))


def stacking_velocity(time: Array | float) -> Array:
    """Return the mean velocity of prestack5d in m/s, at a zero-offset time in seconds."""
    return np.asarray(1400 + 1200 * time)


def prestack5d(_: Clones) -> bytes:
    """Return 10^4 traces on midpoint x, y and offset x, y: nine reflectors, a diffractor, and noise at 20 dB.

    Each reflector has its own dip and curvature, a velocity that varies with azimuth, and an amplitude that varies
    with offset and midpoint. The noise has the wavelet's spectrum.
    """
    random = RandomState(5)
    nodes = np.arange(10) - 4.5
    hy, hx, my, mx, time = np.ix_(100 * nodes, 100 * nodes, 25 * nodes, 25 * nodes, 0.4 + 0.004 * np.arange(100))
    survey = np.zeros((10, 10, 10, 10, 100))
    for centre in np.linspace(0.44, 0.71, 9) + random.uniform(-0.01, 0.01, 9):
        dip_x, dip_y = random.uniform(-1e-4, 1e-4, 2)  # s/m
        bend_x, bend_y = random.uniform(-4e-7, 4e-7, 2)  # s/m^2
        fast_azimuth, anisotropy, gradient, trend = random.uniform([0, 0, -0.6, -0.3], [np.pi, 0.1, 0.3, 0.3])
        strength = random.uniform(0.5, 1) * random.choice([-1, 1])
        zero_offset = centre + dip_x * mx + dip_y * my + bend_x * mx ** 2 + bend_y * my ** 2
        azimuth, squared_offset = np.arctan2(hy, hx), hx ** 2 + hy ** 2
        squared_slowness = (1 - anisotropy * np.cos(2 * (azimuth - fast_azimuth))) / stacking_velocity(centre) ** 2
        amplitude = strength * (1 + gradient * squared_offset / 636 ** 2) * (1 + trend * (mx + my) / 225)
        survey += amplitude * ricker(time - np.sqrt(zero_offset ** 2 + squared_offset * squared_slowness))
    velocity = stacking_velocity(0.55)
    legs = (np.sqrt((0.275 * velocity) ** 2 + (mx + side * hx - 40) ** 2 + (my + side * hy + 30) ** 2)
            for side in (-0.5, 0.5))
    survey += 0.5 * ricker(time - sum(legs) / velocity)
    spectrum = abs(np.fft.rfft(ricker(0.004 * np.arange(-50, 50))))
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(survey.shape)) * spectrum)
    # The level is rounded, since its last bit depends on NumPy's version.
    survey += round(0.1 * survey.std() / noise.std(), 5) * noise
    return labelled(survey, axis(0.004, "Time", "s", 0.4),
                    *(axis(25, f"Midpoint {name}", "m", -112.5) for name in "xy"),
                    *(axis(100, f"Offset {name}", "m", -450) for name in "xy"))


def noise_like(clean: Array, in_band: bool, seed: int, deviation: float, decibels: float) -> Array:
    """Return noise so far below a standard deviation. It is white, or has the data's mean spectrum."""
    noise = RandomState(seed).standard_normal(clean.shape)
    if in_band:
        power = abs(np.fft.rfft(clean.reshape(-1, clean.shape[-1]).astype(float))) ** 2
        noise = np.fft.irfft(np.fft.rfft(noise) * np.sqrt(power.mean(0)), clean.shape[-1])
    return np.asarray(float(np.float32(deviation)) / noise.std() * 10 ** (-decibels / 20) * noise)


def noisy(name: str, clones: Clones) -> bytes:
    """Add noise to NAME: NAME-white gets white noise, and NAME-band noise with the data's mean spectrum.

    NAME-erratic gets white noise, and on one trace in ten noise in the band at three times the data's level.
    """
    seed, deviation, decibels, shape, steps = NOISY[name]
    source, kind = name.split("-")
    clean = floats(packed_samples((DATA | SYNTHETIC)[source](clones)), *shape)
    data = clean + noise_like(clean, kind == "band", seed, deviation, decibels)
    if kind == "erratic":
        data += (RandomState(seed + 1).rand(*shape[:-1], 1) < 0.1) * noise_like(clean, True, seed + 2, deviation, -9.5)
    return one_line(data, steps, quoted=False)


def firing_times() -> Array:
    """Return those of the PyLops tutorial: a shot every 2 s, up to 1 s early or late."""
    times = 2 * np.arange(60) + 2 * RandomState(10).rand(60) - 1
    times[0] = 0
    return np.asarray(times)


def mobil_times(_: Clones) -> bytes:
    return one_line(firing_times(), quoted=False).replace(b" ", b"  ", 1)  # the checksum covers the header's layout


def mobil_blended(clones: Clones) -> bytes:
    """Return the shots of mobil as one record. Each is delayed by a phase shift, with one more sample."""
    shots = floats(packed_samples(DATA["mobil"](clones)), 60, 1000).astype(float)
    delays = firing_times() / 0.004
    record = np.zeros(int(delays.max()) + 1001)
    for shot, delay in zip(shots, delays):
        shift = np.exp(-2j * np.pi * np.fft.rfftfreq(1001, 1.0) * (delay % 1))
        record[int(delay):][:1001] += np.fft.irfft(np.fft.rfft(shot, 1001) * shift, 1001)
    return one_line(record, "d1=0.004", quoted=False)


SYNTHETIC: dict[str, Recipe] = {
    "planes": planes, "prestack5d": prestack5d, **{name: partial(noisy, name) for name in NOISY},
    "mobil-blended": mobil_blended, "mobil-times": mobil_times}
