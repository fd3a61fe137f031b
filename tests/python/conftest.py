"""The tests use the installed package if there is one, and else this checkout's."""
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

sys.path.append(str(Path(__file__).resolve().parents[2] / "flows"))

import tracefill  # noqa: E402


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    """Make an unexpected warning of a filter an error, and check that no temporary file is left."""
    scratch = tmp_path / "scratch é"
    scratch.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", tracefill.FilterWarning)
        yield
    assert not list(scratch.iterdir())


@pytest.fixture
def shell():
    """Run a filter as a user of the command line would, from file to file."""
    def run(name, source, target, *arguments):
        program = tracefill.filter_folder() / name
        subprocess.run([program, *arguments, f"--input={source}", f"--output={target}"], check=True)
    return run


def wave(shape, *slopes):
    """Return a plane wave whose slopes, in samples per trace, are along the axes -2, -3 and so on."""
    grid = np.indices(shape)[::-1]
    delay = sum(slope * (index - index.mean()) for slope, index in zip(slopes, grid[1:]))
    return wavelet(grid[0] - shape[-1] / 2 - delay)


def wavelet(time):
    return ((1 - 2 * (time / 4) ** 2) * np.exp(-(time / 4) ** 2)).astype(np.float32)


def snr(estimate, truth):
    return 10 * np.log10(np.sum(truth ** 2) / np.sum((np.asarray(estimate) - truth) ** 2))
