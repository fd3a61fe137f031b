"""tracefill's filters from Python: on NumPy arrays, and in SCons flows.

On arrays, whose last axis is time:

    result = tracefill.fill(data)
    result.data, result.error, result.snr_expected

See also denoise, deblend, slopes, read, write and run. These need NumPy. An SConstruct uses Flow, Result, Sharded,
Table and End, which need SCons and not NumPy.
"""
from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any

from .errors import Error as Error, FilterWarning as FilterWarning
from .location import filter_folder as filter_folder

# Each half is imported when it is first used, so that neither needs the other's requirement.
_ON_ARRAYS = {
    "fill": "methods", "denoise": "methods", "deblend": "methods", "slopes": "methods",
    "read": "files", "write": "files", "run": "runner", "Traces": "traces", "Report": "runner",
}
_IN_FLOWS = dict.fromkeys(["End", "Flow", "Result", "Row", "Sharded", "Table"], "scons")

if TYPE_CHECKING:
    from .files import read as read, write as write
    from .methods import deblend as deblend, denoise as denoise, fill as fill, slopes as slopes
    from .runner import Report as Report, run as run
    from .scons import End as End, Flow as Flow, Result as Result, Row as Row, Sharded as Sharded, Table as Table
    from .traces import Traces as Traces
elif "SCons.Script" in sys.modules:
    # In an SConstruct, the import alone must teach Madagascar where the filters are.
    importlib.import_module(".scons", __name__)
    __all__ = [*_IN_FLOWS]
else:
    __all__ = [*_ON_ARRAYS, "Error", "FilterWarning", "filter_folder"]


def __getattr__(name: str) -> Any:
    module = _ON_ARRAYS.get(name) or _IN_FLOWS.get(name)
    if module is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{module}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *globals()["__all__"]})
