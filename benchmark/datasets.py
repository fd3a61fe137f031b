"""How each data set is cut from its source. Arrays have time last. Most spacings of 25 m are assumed."""
from __future__ import annotations

import io
import zipfile
from collections.abc import Callable
from functools import partial

import numpy as np

from clones import Array, Clones
from packed import axis, bare, labelled, one_line, plain
from readers import dzt, floats, packed_samples, seg2, su

Recipe = Callable[[Clones], bytes]

PINNSLOPE, CHEN, YILMAZ = "DeepWave-KAUST/PINNslope", "chenyk1990/reproducible_research", "PAULGOYES/SeismicUnixBook"
FORMIKOJ = "rokroskar/formikoj"
GULF_SHOTS = {"gom": "GOMgain", "gom2": "csg2", "gom3": "csg3", "gom100": "csg100", "gom150": "csg150"}
GULF_OFFSET = axis(26.7, "Offset", "m")
DISTANCE = axis(25, "Distance", "m")
VOLUME_STEPS = "d1=0.004 d2=25 d3=25"


def time(step: float = 0.004, origin: float = 0) -> str:
    return axis(step, "Time", "s", origin)


def ramp(samples: int) -> Array:
    """Return a gain that rises from 0 towards 1."""
    return np.arange(samples) / samples


def gulf_shot(clones: Clones, name: str) -> Array:
    return clones.npy(PINNSLOPE, f"data/real_data/{GULF_SHOTS[name]}.npy").T


def gulf_window(name: str, clones: Clones) -> bytes:
    return labelled(gulf_shot(clones, name)[:100, 450:1100], time(origin=1.8), GULF_OFFSET)


def gulf_shots(clones: Clones) -> bytes:
    return labelled(np.array([gulf_shot(clones, name) for name in GULF_SHOTS]), time(), GULF_OFFSET, axis(1, "Shot"))


def near(clones: Clones) -> bytes:
    shots = np.array([gulf_shot(clones, name)[:60, 400:1100] for name in GULF_SHOTS])
    return one_line(shots, 'o1=1.6 d1=0.004 label1="Time" unit1="s" o2=72 d2=26.7 label2="Offset" unit2="m" '
                           'label3="Shot"')


def hyperbolas(clones: Clones) -> bytes:
    shot = clones.npy(PINNSLOPE, "data/synth_data/data_dense.npy")
    return labelled(shot[:119, 40:251], time(origin=0.16), axis(10, "Offset", "m"))


def authors_networks(clones: Clones) -> bytes:
    """Return the weights and biases of the two networks, which a PyTorch file keeps as raw floats in a zip."""
    content = b""
    for name, arrays in ("GOM_512x4_tanh", 10), ("slopeGOM_2x2_tanh", 6):
        with zipfile.ZipFile(io.BytesIO(clones.read(PINNSLOPE, f"data/pre_trained_models/{name}.pt"))) as archive:
            content += b"".join(archive.read(f"archive/data/{i}") for i in range(arrays))
    return plain(floats(content, -1), None)


def lines(clones: Clones) -> bytes:
    events = clones.npy("polimi-ispl/deep_prior_interpolation", "datasets/lines/original.npy")
    return labelled(events[:, :, 0].T, time(0.001), axis(5, "Distance", "m"))


def f3(clones: Clones) -> bytes:
    text = clones.read("seg/tutorials-2017", "1710_Colored_inversion/data/export_inline362.ascii")
    traces = np.loadtxt(io.BytesIO(text))[:, 2:]  # a row starts with its inline and crossline
    return labelled(traces[480:608, :448], time(), DISTANCE)


def yilmaz_record(clones: Clones, number: int, traces: int = 120) -> Array:
    return su(clones.read(YILMAZ, f"Capitulo_02/Archivos/Oz_Yilmaz/ozdata.{number}"), traces)


def marine(clones: Clones) -> bytes:
    return labelled(yilmaz_record(clones, 18)[:, :1408] * ramp(1408) ** 2, time(), DISTANCE)


def dead_traces(clones: Clones) -> bytes:
    return labelled(yilmaz_record(clones, 20)[:, :1975], time(), axis(1, "Trace"))


def land(clones: Clones) -> bytes:
    shot = clones.npy("hdspgroup/9836_seismic_project", "Desarrollo/ReDS/data/shots/cub4_sample.npy")
    return labelled(shot.T, time(0.003), DISTANCE)


def teapot(clones: Clones) -> bytes:
    content = clones.read("ahay/src", "book/tccs/interpfault/interpfault-teapot/seis.rsf@")
    return labelled(floats(content, 357, 401), time(origin=0.6), DISTANCE)


def gpr(clones: Clones) -> bytes:
    content = clones.read("NSGeophysics/GPRPy", "gprpy/exampledata/SnS/ComOffs/XLINE00.DT1")
    traces = np.frombuffer(content, "<i2").reshape(-1, 64 + 1500)[:, 64:]  # a header is 64 words
    window = traces[:256, 40:680]
    return labelled((window - window.mean(0)) * ramp(640), axis(0.8, "Time", "ns", 32), axis(0.61, "Distance", "m"))


def radar(clones: Clones) -> bytes:
    files = (f"exampleDataCube/Grid-dir1-Rawdata/FILE____{line:03}.DZT" for line in range(1, 47))
    traces = np.concatenate([dzt(clones.read("NSGeophysics/GPRdata", file)) for file in files]).astype(np.float32)
    mean = traces.cumsum(0)[-1] / np.float32(len(traces))  # summed in order, in single precision
    return plain((traces - mean).reshape(46, -1, 512)[:, 110:206, 62:222], "d1=1 d2=1 d3=1")


def cube(clones: Clones) -> bytes:
    content = packed_samples(clones.read(CHEN, "somf/fieldsr/fieldsr0.rsf"))
    return labelled(floats(content, 64, 64, 200), axis(1, "Sample"), axis(1, "Receiver"), axis(1, "Shot"))


def stack(clones: Clones) -> bytes:
    return plain(floats(clones.read("aaspip/data", "real3d.bin"), 10, 100, 300), VOLUME_STEPS)


def domes(clones: Clones) -> bytes:
    return plain(floats(clones.read("aaspip/data", "hyper4_126_32_32.bin"), 32, 32, 126), VOLUME_STEPS)


def marmousi(clones: Clones) -> bytes:
    velocity = floats(clones.read("aaspip/data", "marmvz.bin"), 737, 240)
    return labelled(velocity, axis(12.5, "Depth", "m"), axis(12.5, "Distance", "m"))


def penobscot(clones: Clones) -> bytes:
    name = "peno_250_150_40"
    volume = clones.mat("pansirui/TLSM_Seismic_Denoising_Demo", f"TLSM_Denoising_Field/Data/{name}.mat", name)
    return plain(volume[:, 30:110, 40:120].T.swapaxes(0, 1), VOLUME_STEPS)


def viking(clones: Clones) -> bytes:
    return plain(clones.npy("luismiguel13/DIPsgr", "code/data/viking_16shots.npy").T, "d1=0.016 d2=25 d3=25")


def mobil(clones: Clones) -> bytes:
    return one_line(clones.npy("PyLops/pylops", "testdata/deblending/mobil.npy"), "d1=0.004 d2=25", quoted=False)


def soda(clones: Clones) -> bytes:
    from scipy.signal import resample_poly
    files = (f"examples/processing/R1/soda_lakes/01_data/raw/Shot_{shot:05}.sg2" for shot in range(1001, 1117))
    shots = np.array([resample_poly(seg2(clones.read(FORMIKOJ, file)), 1, 16, axis=-1) for file in files])
    return one_line(shots, 'o1=-0.01 d1=0.004 label1="Time" unit1="s" label2="Channel" label3="Shot"')


def soda_geometry(clones: Clones) -> bytes:
    """The first 96 stations have geophones, and each of the 116 has a shot."""
    table = clones.read(FORMIKOJ, f"{SODA_LAKES}/02_geom/geometry.csv").decode().splitlines()
    stations = np.loadtxt(table, delimiter=",", usecols=(0, 1)) - (40300, 292430)
    return bare(np.concatenate(np.broadcast_arrays(stations[:, None], stations[None, :96]), axis=-1))


def near_geometry(_: Clones) -> bytes:
    """The first offset is estimated from the moveout."""
    geometry = np.zeros((5, 60, 4))
    geometry[..., 2] = 72 + 26.7 * np.arange(60)
    return bare(geometry)


DATA: dict[str, Recipe] = {
    **{name: partial(gulf_window, name) for name in GULF_SHOTS},
    **{recipe.__name__: recipe for recipe in (
        hyperbolas, lines, f3, marine, land, teapot, gpr, radar, cube, stack, domes, marmousi, penobscot, viking,
        near, mobil, soda)},
    "soda-geometry": soda_geometry,
    "near-geometry": near_geometry,
    "gom-shots": gulf_shots,
    "dead-traces": dead_traces,
    "pinnslope-authors": authors_networks,
}

# SEG-Y and SU files that are copied as they are: the repository, its folder, and their names.
SAMPLES = (
    ("equinor/segyio", "test-data",
     "f3.sgy multi-text.sgy small.sgy small.su small-lsb.sgy small-lsb.su small-ps.sgy text.sgy"),
    ("equinor/segyio", "test-data/multiformats", "Format2msb.sgy Format5lsb.sgy Format8msb.sgy"),
    ("obspy/obspy", "obspy/io/segy/tests/data",
     "00001034.sgy_first_trace 1.sgy_first_trace example.y_first_trace ld0042_file_00018.sgy_first_trace "
     "planes.segy_first_trace"),
    ("anthonytorlucci/segytools", "examples/poland2D/data", "poland2d_example_ffid_231.sgy"),
    ("DaloroAT/first_breaks_picking", "data", "real_gather.sgy"),
    (YILMAZ, "Capitulo_02/Archivos/Oz_Yilmaz", "ozdata.25"),
)

# Files of other formats: the repository and the path of each.
SODA_LAKES = "examples/processing/R1/soda_lakes"
FORMAT_SAMPLES = {
    "FILE____032.DZT": ("NSGeophysics/GPRPy", "gprpy/exampledata/GSSI/FILE____032.DZT"),
    "XLINE00.DT1": ("NSGeophysics/GPRPy", "gprpy/exampledata/SnS/WARR/XLINE00.DT1"),
    "XLINE00.HD": ("NSGeophysics/GPRPy", "gprpy/exampledata/SnS/WARR/XLINE00.HD"),
    "Shot_01001.sg2": (FORMIKOJ, f"{SODA_LAKES}/01_data/raw/Shot_01001.sg2"),
    "Shot_01002.sg2": (FORMIKOJ, f"{SODA_LAKES}/01_data/raw/Shot_01002.sg2"),
    "stations.csv": (FORMIKOJ, f"{SODA_LAKES}/02_geom/geometry.csv"),
    "hevents.mat": ("aaspip/data", "hevents.mat"),
}
