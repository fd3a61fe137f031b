import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import snr, wave, wavelet

import tracefill

TRUTH = wave((21, 48), 0.7)
KEPT = np.arange(21) % 2 == 0
SPARSE = TRUTH * KEPT[:, None]


@pytest.mark.parametrize("dims", [None, 3])
def test_fill_equals_the_filter(shell, dims):
    data = wave((7, 11, 32), 0.7, -0.4) * (np.random.default_rng(1).random((7, 11, 1)) < 0.7)
    np.save("in.npy", data)
    shell("sfimport", "in.npy", "in.rsf")
    shell("sftracefill", "in.rsf", "out.rsf", "errorout=error.rsf", *[f"dims={dims}"] * bool(dims))
    result = tracefill.fill(data, dims=dims)
    for name, array in ("out", result.data), ("error", result.error):
        shell("sfexport", f"{name}.rsf", f"{name}.npy")
        np.testing.assert_array_equal(array, np.load(f"{name}.npy"))
        assert array.shape == data.shape and array.dtype == np.float32
        assert array.flags.c_contiguous and array.flags.writeable
    assert f"snr_expected={result.snr_expected:g}\n" in Path("out.rsf").read_text()


@pytest.mark.parametrize("data, mask", [
    (np.where(KEPT[:, None], TRUTH, np.nan), None),
    (np.asfortranarray(SPARSE.astype(">f8")), None),
    (SPARSE.tolist(), None),
    (np.ma.masked_array(TRUTH + ~KEPT[:, None], np.broadcast_to(~KEPT[:, None], TRUTH.shape)), None),
    (TRUTH, KEPT),
    (TRUTH, (0.5 * KEPT).tolist()),
    (TRUTH, KEPT[:, None]),
    (TRUTH, np.broadcast_to(KEPT[:, None], TRUTH.shape)),
    (TRUTH[None], KEPT),
])
def test_every_way_to_mark_missing_traces_gives_one_result(data, mask):
    result = tracefill.fill(data, mask=mask)
    assert result.data.shape == np.shape(data)
    np.testing.assert_array_equal(result.data.reshape(TRUTH.shape), tracefill.fill(SPARSE).data)
    assert snr(result, TRUTH) > 25


def test_a_mask_of_samples_fills_a_hole():
    hole = np.zeros(TRUTH.shape, bool)
    hole[9:11, 20:28] = True
    for result in tracefill.fill(TRUTH + hole, mask=~hole), tracefill.fill(np.ma.masked_array(TRUTH + hole, hole)):
        np.testing.assert_array_equal(result.data[~hole], TRUTH[~hole])
        assert snr(result.data[hole], TRUTH[hole]) > 15


def test_jump_and_positions():
    assert snr(tracefill.fill(TRUTH[::2], jump=2), TRUTH) > 25
    x = 500_000 + np.sort(np.random.default_rng(2).uniform(0, 20, 30))
    traces = wavelet(np.arange(48) - 24 - 0.7 * (x[:, None] - 500_010))
    grid = tracefill.fill(traces, coord=x[:, None], o2=500_000, d2=1, n2=21)
    np.testing.assert_array_equal(grid.axis(0), 500_000 + np.arange(21))
    assert snr(grid, TRUTH) > 25
    assert snr(tracefill.fill(traces, coord=x, at=[500_003, 500_012]), TRUTH[[3, 12]]) > 25


@pytest.mark.parametrize("method", ["scan", "pwd", "tensor", "ls"])
def test_slopes(method):
    assert tracefill.slopes(TRUTH, method=method).data[10, 24] == pytest.approx(0.7, abs=0.05)


def test_slopes_of_a_cube():
    result = tracefill.slopes(wave((9, 11, 32), 0.7, -0.4), method="pwd", dims=3, rect1=4)
    assert result.data[:, 4, 5, 16] == pytest.approx([0.7, -0.4], abs=0.05)


def test_run_takes_and_gives_arrays_text_and_pictures():
    complete = tracefill.run("synth", n1=64, n2=np.int64(24), kind="planes")
    sparse = tracefill.run("sfmask", complete, pattern="regular", jump=2, maskout=True)
    assert sparse.mask.tolist() == [1, 0] * 12 and sparse.d1 == 0.004
    filled = pickle.loads(pickle.dumps(tracefill.fill(sparse, dipout=True, errorout=False)))
    assert filled.dip.shape == (24, 64) and not hasattr(filled, "error")
    report = tracefill.run("score", filled, ref=complete.data, mask=sparse.mask)
    assert report.snr_missing == pytest.approx(snr(filled.data[1::2], complete.data[1::2]), abs=0.01)
    assert tracefill.run("picture", filled, title="n1=3").content.startswith(b"\x89PNG")


@pytest.mark.parametrize("call, line", [
    (lambda: tracefill.fill(SPARSE, dimz=3), r"sftracefill: unknown parameter dimz=; did you mean dims=\?"),
    (lambda: tracefill.fill(SPARSE, jump=0), "sftracefill: jump=0: it must be from 1 to 1024"),
    (lambda: tracefill.fill(0 * SPARSE), "sftracefill: .*recorded.*"),
    (lambda: tracefill.fill(SPARSE + 0j), "sftracefill: .*complex.*"),
    (lambda: tracefill.fill(SPARSE.T, mask=KEPT), ".*does not fit.*last axis is time.*"),
    (lambda: tracefill.fill(SPARSE, coord=np.arange(21), at=[[1, 2]]), "sftracefill: at= has 2 .* but coord= has 1.*"),
    (lambda: tracefill.fill(SPARSE, jump=[2, 2]), "jump= takes one value.*"),
    (lambda: tracefill.fill(SPARSE, errorout=SPARSE), "errorout= takes True or .*"),
    (lambda: tracefill.fill(SPARSE[:0]), ".*needs samples.*"),
    (lambda: tracefill.fill([[1, 2], [3]]), ".*differ in length.*"),
    (lambda: tracefill.fill([["a", "b"]]), ".*not an array of numbers"),
    (lambda: tracefill.fill("shots.sgy"), r".*tracefill.read\(\).*"),
    (lambda: tracefill.slopes(TRUTH, method="guess"), ".*use one of scan.*"),
    (lambda: tracefill.run("nothing"), "there is no filter named 'nothing'.*"),
    (lambda: tracefill.run("tracefill"), "sftracefill: standard input.*"),
    (lambda: tracefill.read("absent.sgy"), "sfimport: .*absent.sgy.*"),
    (lambda: tracefill.read("absent.rsf"), "cannot read absent.rsf.*"),
    (lambda: tracefill.write("a.npz", TRUTH), "cannot tell the format of a.npz.*"),
    (lambda: tracefill.write("a.sgy", TRUTH), ".*give dt= in seconds"),
    (lambda: tracefill.write("absent/a.rsf", TRUTH), "cannot write absent.*"),
])
def test_a_failure_is_one_line(call, line):
    with pytest.raises(tracefill.Error, match=rf"\A{line}\Z"):
        call()


def test_a_warning_points_at_the_caller(capsys):
    with pytest.warns(tracefill.FilterWarning, match="^sftracefill: 1 of 2 gathers") as caught:
        result = tracefill.fill(np.stack([SPARSE, 0 * SPARSE]))
    assert caught[0].filename == __file__ and "snr_expected=" in result.notes[0]
    assert not capsys.readouterr().err
    tracefill.fill(SPARSE, verb=True)
    assert "sftracefill: " in capsys.readouterr().err


@pytest.mark.skipif(os.name == "nt", reason="Windows has no signal for one process")
def test_an_interrupt_stops_the_filter():
    script = ("import signal, tracefill as t; signal.signal(signal.SIGINT, signal.default_int_handler); "
              "t.run('pinnslope', t.run('mask', t.run('synth'), pattern='regular'), niter=10**7, dipout='dip.rsf')")
    env = {**os.environ, "PYTHONPATH": str(Path(tracefill.__file__).parents[1]), "TMPDIR": str(Path.cwd())}
    with subprocess.Popen([sys.executable, "-c", script], env=env, stderr=subprocess.PIPE,
                          start_new_session=True) as python:
        try:
            while not list(Path().glob("dip.rsf*")) and python.poll() is None:
                time.sleep(0.02)
            python.send_signal(signal.SIGINT)  # to Python alone, as a notebook does
            assert python.communicate(timeout=60)[1].endswith(b"KeyboardInterrupt\n")
        finally:
            with pytest.raises(ProcessLookupError):
                os.killpg(python.pid, signal.SIGKILL)
    assert [path.name for path in Path().iterdir()] == ["scratch é"]
