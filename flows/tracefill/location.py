"""Find the filters."""
from __future__ import annotations

import os
import shutil
from pathlib import Path

from .errors import Error

PROGRAM_SUFFIX = ".exe" if os.name == "nt" else ""

# No other package has a program of this name, so it marks the folder.
_LANDMARK = "sfimport" + PROGRAM_SUFFIX


def filter_folder() -> Path:
    """Return $TRACEFILL_BIN, else the bin that came with this package, else one on PATH, else that of go install."""
    named = os.environ.get("TRACEFILL_BIN")
    if named:
        candidates = [Path(named)]
    else:
        # The first is a wheel's, the second a checkout's or an archive's, and the third that of `scons install`.
        candidates = [folder / "bin" for folder in list(Path(__file__).resolve().parents)[0:5:2]]
        candidates += [Path(found).parent for found in [shutil.which(_LANDMARK)] if found]
        candidates.append(Path(os.environ.get("GOBIN") or Path.home() / "go" / "bin"))
    for folder in candidates:
        if (folder / _LANDMARK).is_file():
            return folder.resolve()
    if named:
        raise Error(f"cannot find tracefill's filters in TRACEFILL_BIN={named}; correct it or unset it")
    raise Error("cannot find tracefill's filters; run `go install ./filters/...` in its source, or set TRACEFILL_BIN")
