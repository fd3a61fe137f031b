from pathlib import Path

import numpy as np
import pytest
from conftest import snr, wave

import tracefill

CUBE = wave((6, 9, 32), 0.7, -0.4)


@pytest.fixture
def segyio():
    return pytest.importorskip("segyio")


@pytest.fixture
def sparse_cube(segyio):
    """Write cube.sgy, which lacks every fourth trace, with segyio. Return the places of the others."""
    places = [(line, trace) for line in range(6) for trace in range(9) if (line + trace) % 4 != 1]
    spec = segyio.spec()
    spec.samples, spec.format, spec.tracecount = 2.0 * np.arange(32), 1, len(places)
    with segyio.create("cube.sgy", spec) as file:
        for i, (line, trace) in enumerate(places):
            file.header[i] = {189: 100 + line, 193: 200 + trace, 181: 25 * trace, 185: 25 * line, 41: 7 * i, 117: 2000}
            file.trace[i] = CUBE[line, trace]
    return places


def test_a_fill_keeps_the_headers_and_equals_the_pipe(shell, segyio, sparse_cube):
    cube = tracefill.read("cube.sgy", gather="iline", key="xline")
    assert cube.data.shape == CUBE.shape and list(zip(*np.nonzero(cube.mask))) == sparse_cube
    assert cube.axis(0).tolist() == list(range(100, 106)) and cube.axis(-1)[1] == 0.002
    tracefill.write("filled.sgy", tracefill.fill(cube, dims=3))

    shell("sfimport", "cube.sgy", "in.rsf", "gather=iline", "key=xline", "tfile=h.rsf")
    shell("sftracefill", "in.rsf", "out.rsf", "dims=3")
    shell("sfexport", "out.rsf", "piped.sgy", "tfile=h.rsf")
    assert Path("filled.sgy").read_bytes() == Path("piped.sgy").read_bytes()
    assert snr(segyio.tools.cube("filled.sgy"), CUBE) > 25


def test_other_samples_take_the_headers(segyio, sparse_cube):
    traces = tracefill.read("cube.sgy")
    tracefill.write("same.sgy", traces)
    assert Path("same.sgy").read_bytes() == Path("cube.sgy").read_bytes()
    tracefill.write("loud.sgy", traces.with_data(16 * traces.data))
    with segyio.open("loud.sgy", ignore_geometry=True) as file:
        assert file.header[3][41] == 21
        np.testing.assert_array_equal(file.trace[3], 16 * traces.data[3])


def test_positions_travel_with_the_traces(segyio, sparse_cube):
    traces = tracefill.read("cube.sgy", key=["mx", "my"], coord=True)
    assert traces.coord.tolist() == [[25 * trace, 25 * line] for line, trace in sparse_cube]
    grid = tracefill.fill(traces)
    assert snr(grid, CUBE) > 25 and not hasattr(grid, "coord")
    tracefill.write("two.sgy", tracefill.fill(traces, coord=traces.coord, at=[[25, 0], [110, 40]]))
    with segyio.open("two.sgy", ignore_geometry=True) as file:
        assert [(header[181], header[185]) for header in file.header] == [(25, 0), (110, 40)]


@pytest.mark.parametrize("name", ["a b.rsf", "a.npy", "a.su", "a.SGY", "a.mat"])
def test_an_array_comes_back(name):
    tracefill.write(name, CUBE[0], dt=0.002)
    traces = tracefill.read(Path(name))
    np.testing.assert_array_equal(traces.data, CUBE[0])
    assert name in ("a.npy", "a.mat") or traces.d1 == 0.002
    assert sorted(path.name for path in Path().iterdir()) == [name, "scratch é"]


@pytest.mark.parametrize("form, content", [
    ("xdr_float", np.arange(6, dtype=">f4").tobytes()),
    ("native_short", np.arange(6, dtype="i2").tobytes()),
    ("ascii_float", b"0 1 2\r\n3 4 5e0\r\n"),
])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_rsf_of_other_programs(form, content, encoding):
    Path("moved").mkdir()
    Path("moved/a.rsf@").write_bytes(content)
    text = f'n1=9 n1 = 3\r\nn2="2" label1="Durée a" data_format={form} in="/gone/a.rsf@"'
    Path("moved/a.rsf").write_bytes(text.encode(encoding))
    traces = tracefill.read("moved/a.rsf")
    assert traces.data.tolist() == [[0, 1, 2], [3, 4, 5]] and traces.data.dtype.isnative
    assert traces.label1 == "Durée a"
    Path("moved/a.rsf@").write_bytes(content[:-6])
    with pytest.raises(tracefill.Error, match="samples and its header describes 6"):
        tracefill.read("moved/a.rsf")
