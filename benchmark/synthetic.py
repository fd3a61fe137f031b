"""The project's own synthetics: crossing planes, a prestack survey, and data sets with added noise."""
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
    "f3-white": (109, 2235.3218, 0, (128, 448), "o1=0 d1=0.004 d2=25"),
    "teapot-band": (115, 1.0317503, 3, (357, 401), "o1=0.6 d1=0.004 d2=25"),
    "penobscot-white": (118, 1910.2516, 0, (80, 80, 40), VOLUME_STEPS),
    "domes-band": (121, 0.15645929, 0, (32, 32, 126), VOLUME_STEPS),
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


def noisy(name: str, clones: Clones) -> bytes:
    """Add noise to NAME: NAME-white gets white noise, and NAME-band noise with the data's mean spectrum."""
    seed, deviation, decibels, shape, steps = NOISY[name]
    source, kind = name.split("-")
    clean = floats(packed_samples((DATA | SYNTHETIC)[source](clones)), *shape)
    noise = RandomState(seed).standard_normal(shape)
    if kind == "band":
        power = abs(np.fft.rfft(clean.reshape(-1, shape[-1]).astype(float))) ** 2
        noise = np.fft.irfft(np.fft.rfft(noise) * np.sqrt(power.mean(0)), shape[-1])
    level = float(np.float32(deviation)) / noise.std() * 10 ** (-decibels / 20)
    return one_line(clean + level * noise, steps, quoted=False)


SYNTHETIC: dict[str, Recipe] = {
    "planes": planes, "prestack5d": prestack5d, **{name: partial(noisy, name) for name in NOISY}}
