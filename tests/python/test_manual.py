"""The gallery and the examples of the manual run, and do what they say."""
import re
import runpy
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
GALLERY = SOURCE / "flows" / "gallery"
LEAST_SNR = {"aliased": 22, "blended": 18, "cube": 15, "noise": 12, "regular": 30, "segy": 28, "shots": 25,
             "slopes": 20}


def blocks(page):
    return re.findall(r"(?s)```python\n(.*?)```", (SOURCE / "docs" / page).read_text("utf-8"))


@pytest.mark.parametrize("name", sorted({path.stem for path in GALLERY.glob("*.py")} - {"drawing"}))
def test_gallery(name, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.syspath_prepend(str(GALLERY))
    script = GALLERY / f"{name}.py"
    runpy.run_path(str(script))
    assert float(re.match(r"snr=(\S+)", capsys.readouterr().out)[1]) > LEAST_SNR[name]
    assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert any(block in script.read_text() for block in blocks("gallery.md"))
    assert (SOURCE / "docs" / "pictures" / f"gallery-{name}.png").exists()


def test_the_python_page():
    pytest.importorskip("xarray")
    names = {}
    exec("".join(blocks("python.md")), names)
    assert names["png"].startswith(b"\x89PNG")
