"""Measure amplitude against offset and azimuth on sfsynth's flat reflectors, and stack them.

A reflection's amplitude is A (1 + (G + Gc cos 2 phi + Gs sin 2 phi) s) / t, with s = 1 - t0^2 / t^2.
"""
from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

sys.path.insert(0, "..")
import tracefill  # noqa: E402

INTERVAL = 0.004  # s
HALF_WINDOW = 6  # samples around a reflection
GROUND_ROLL = 750, 380  # m/s: the edges of its cone, in which no amplitude is read
LOW_CUT = 15, 45  # Hz: the ends of its slope
BIN = 25  # m
ROUNDS = 50  # of the fit of the stations' gains


@dataclass(frozen=True)
class Reflection:
    times: Any  # in samples, by trace
    terms: Any  # 1, s, s cos 2 phi and s sin 2 phi, by trace
    usable: Any
    stations: tuple[Any, Any]  # the number of each trace's source, and of its receiver

    def amplitudes(self, data: Any) -> Any:
        """The RMS in a window hardly depends on statics. The factor undoes the spreading."""
        window = np.round(self.times).astype(int)[:, None] + np.arange(-HALF_WINDOW, HALF_WINDOW + 1)
        return np.sqrt(np.mean(np.take_along_axis(data, window, axis=1) ** 2, axis=1)) * self.times * INTERVAL

    def corrected(self, data: Any, used: Any) -> tuple[Any, Any]:
        """Return the amplitudes without the stations' gains, and their fit. A processor takes those gains out too."""
        values, terms = self.amplitudes(data)[used], self.terms[used]
        for _ in range(ROUNDS):
            for numbers in self.stations:
                model = terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
                station = np.unique(numbers[used], return_inverse=True)[1]
                gains = np.bincount(station, values * model) / np.bincount(station, model ** 2)
                values = values / gains[station] * gains.mean()
        return values, np.linalg.lstsq(terms, values, rcond=None)[0]

    def fit(self, data: Any, traces: Any) -> tuple[float, float, float]:
        """Return the intercept A, the gradient G, and the size of its part that varies with azimuth."""
        a, b, cosine, sine = self.corrected(data, traces & self.usable)[1]
        return a, b / a, np.hypot(cosine, sine) / a


def ends(coord: Any) -> tuple[Any, Any]:
    """Return the sources and the receivers, to the centimetre."""
    midpoint, half = coord[:, :2].astype(float), coord[:, 2:].astype(float) / 2
    return np.round(midpoint - half, 2), np.round(midpoint + half, 2)


def numbered(places: Any) -> Any:
    """Number the distinct places as they first appear."""
    _, first, inverse = np.unique(places, axis=0, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse.ravel()]


def low_cut(data: Any) -> Any:
    """Take out most of the ground roll, as a processor would before reading amplitudes."""
    length = 2 * data.shape[1]
    rise = np.clip((np.fft.rfftfreq(length, INTERVAL) - LOW_CUT[0]) / (LOW_CUT[1] - LOW_CUT[0]), 0, 1)
    return np.fft.irfft(np.fft.rfft(data, length) * np.sin(np.pi / 2 * rise) ** 2)[:, :data.shape[1]]


def reflections(clean: Any, coord: Any) -> list[Reflection]:
    """Pick the two loudest peaks of each clean trace."""
    size, picks = np.abs(clean), []
    for _ in range(2):
        peak = np.argmax(size, axis=1)
        before, at, after = (np.abs(clean)[np.arange(len(peak)), peak + step] for step in (-1, 0, 1))
        picks.append(peak + (before - after) / (2 * (before - 2 * at + after)))
        size = np.where(np.abs(np.arange(size.shape[1]) - peak[:, None]) > 2 * HALF_WINDOW, size, 0)
    offset, azimuth = np.hypot(coord[:, 2], coord[:, 3]), np.arctan2(coord[:, 3], coord[:, 2])
    found, (sources, receivers) = [], ends(coord)
    for times in np.sort(picks, axis=0):
        s, seconds = 1 - (times.min() / times) ** 2, times * INTERVAL
        terms = np.stack([np.ones_like(s), s, s * np.cos(2 * azimuth), s * np.sin(2 * azimuth)], axis=1)
        clear = (seconds < offset / GROUND_ROLL[0] - 0.02) | (seconds > offset / GROUND_ROLL[1] + 0.05)
        found.append(Reflection(times, terms, clear, (numbered(sources), numbered(receivers))))
    return found


def stack(data: Any, coord: Any, traces: Any) -> Any:
    """Return the mean after NMO in each bin of the middle rows of midpoints."""
    zero = np.arange(data.shape[1]) * INTERVAL
    bins = np.round((coord[:, 0] - coord[:, 0].min()) / BIN).astype(int)
    sums, fold = np.zeros((bins.max() + 1, len(zero))), np.zeros(bins.max() + 1)
    for i in np.flatnonzero(traces & (np.abs(coord[:, 1]) < 2 * BIN)):
        times = np.hypot(zero, np.hypot(coord[i, 2], coord[i, 3]) / (1800 + 700 * zero))
        sums[bins[i]] += np.interp(times, zero, data[i]) * times
        fold[bins[i]] += 1
    return sums / np.maximum(fold, 1)[:, None]


def draw_amplitudes(path: str, events: list[Reflection], sets: dict[str, Any], new: Any) -> None:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for number, (axes, event) in enumerate(zip(figure.subplots(1, len(events)), events), 1):
        used = new & event.usable
        groups = np.array_split(np.argsort(event.terms[used, 1]), 10)
        for (name, data), marker in zip(sets.items(), "ox+"):
            both = event.terms[used, 1], event.corrected(data, used)[0]
            axes.plot(*[[values[group].mean() for group in groups] for values in both], marker=marker, label=name)
        axes.set(title=f"Reflection {number}", xlabel="Squared sine of the angle", ylabel="Amplitude")
        axes.legend()
    figure.savefig(path, dpi=80)


def draw_stacks(path: str, stacks: dict[str, Any]) -> None:
    figure, truth = Figure(figsize=(10, 5.5), layout="constrained"), next(iter(stacks.values()))
    clip = np.percentile(np.abs(truth), 99.5)
    for column, (name, section) in zip(figure.subplots(2, len(stacks), sharex=True, sharey=True).T, stacks.items()):
        for axes, title, panel in zip(column, (name, "less the complete one"), (section, section - truth)):
            axes.imshow(panel.T, cmap="gray", vmin=-clip, vmax=clip, aspect="auto", interpolation="nearest")
            axes.set_title(title)
    figure.supxlabel("Midpoint bin")
    figure.supylabel("Time sample")
    figure.savefig(path, dpi=80)


def compare(*paths: str) -> None:
    coord, mask, clean, complete, filled, levelled = (tracefill.read(path).data for path in paths[:6])
    events, new = reflections(clean, coord), mask == 0
    clean, complete, filled, levelled = map(low_cut, (clean, complete, filled, levelled))
    sets = {"Removed shots": complete, "level=n": filled, "level=y": levelled}
    print("| Reflection | Traces | Intercept | Gradient | Its part with azimuth | Error of the gradient (%) |")
    print("|---|---|--:|--:|--:|--:|")
    for number, event in enumerate(events, 1):
        true = event.fit(clean, new)[1]
        for name, data in {"Clean model": clean, **sets}.items():
            a, g, part = event.fit(data, new)
            intercept = "-" if data is clean else f"{a:.4f}"  # the clean model has a scale of its own
            print(f"| {number} | {name} | {intercept} | {g:.3f} | {part:.3f} | {100 * (g / true - 1):+.1f} |")
    everything = np.ones_like(new)
    stacks = {"Complete": stack(complete, coord, everything), "Half the shots": stack(complete, coord, ~new),
              "Filled": stack(filled, coord, everything), "Filled, level=y": stack(levelled, coord, everything)}
    print("\n| Stack | SNR against the complete one (dB) |\n|---|--:|")
    for name, section in list(stacks.items())[1:]:
        missed = np.sum((section - stacks["Complete"]) ** 2)
        print(f"| {name} | {10 * np.log10(np.sum(stacks['Complete'] ** 2) / missed):.1f} |")
    draw_amplitudes(paths[6], events, sets, new)
    draw_stacks(paths[7], stacks)


def layout(coord_path: str, geometry_path: str, mask_path: str) -> None:
    """Write the sources and receivers, and a mask that keeps every second shot."""
    sources, receivers = ends(tracefill.read(coord_path).data)
    tracefill.write(geometry_path, np.hstack([sources, receivers]))
    tracefill.write(mask_path, (numbered(sources) % 2 == 0).astype(np.int32))


if __name__ == "__main__":
    if sys.argv[1] == "layout":
        layout(*sys.argv[2:])
    else:
        compare(*sys.argv[2:])
