"""What the peers' timing scripts share. Import it before any peer."""

import json
import os
import sys
import time
from collections.abc import Callable
from types import TracebackType

MODULE_MISSING = 3
THREADS = int(os.environ.get("OMP_NUM_THREADS", os.cpu_count() or 1))


def fastest(seconds: float, work: Callable[[], object]) -> float:
    """Call work for about that long, at least three times, and return the shortest call."""
    times: list[float] = []
    begun = time.perf_counter()
    while len(times) < 3 or time.perf_counter() - begun < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(peer: str, seconds: list[float]) -> None:
    """Hand the timings to the Go side."""
    print(json.dumps({"peer": peer, "seconds": seconds}))


def skip_if_missing(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """Turn a peer that is not installed into the exit status that skips a comparison."""
    if isinstance(error, ModuleNotFoundError):
        print(error, file=sys.stderr)
        sys.exit(MODULE_MISSING)
    sys.__excepthook__(kind, error, trace)


sys.excepthook = skip_if_missing
