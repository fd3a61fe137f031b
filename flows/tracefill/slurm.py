"""Submit a job array and wait for it."""
from __future__ import annotations

import hashlib
import os
import shlex
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

LONGEST_PAUSE = 30.0  # seconds between questions to the controller
PATIENCE = 600.0  # seconds for which it may fail to answer


class Queue:
    """The jobs of one folder of shards. They are known by name, so a later run finds what an earlier one left."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.name = f"{folder.stem}-{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:8]}"

    def submit(self, script: Path, shards: Sequence[int], options: str) -> str:
        """Return the id of the new job array."""
        logs = str(self.folder).replace("%", "%%") + "/%a.log"
        return _ask("sbatch", *shlex.split(options), "--parsable", f"--job-name={self.name}",
                    f"--array={_ranges(shards)}", f"--output={logs}", str(script)).partition(";")[0]

    def active(self) -> list[str]:
        """Return the ids of the arrays that are pending or running."""
        ids = _ask("squeue", "--noheader", f"--user={os.getuid()}", f"--name={self.name}", "--format=%F")
        return sorted(set(ids.split()))

    def cancel(self) -> None:
        if ids := self.active():
            _ask("scancel", *ids)

    def wait(self) -> None:
        pause, answered = 0.25, time.monotonic()
        while True:
            try:
                if not self.active():
                    return
                answered = time.monotonic()
            except RuntimeError:
                if time.monotonic() - answered > PATIENCE:
                    raise
            time.sleep(pause)
            pause = min(1.2 * pause, LONGEST_PAUSE)


def _ask(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True)
    except FileNotFoundError:
        raise RuntimeError(f"{command[0]} is not on PATH; run on a login node, or give slurm=False") from None
    if done.returncode != 0:
        raise RuntimeError(f"{command[0]} failed: {' '.join(done.stderr.split())}")
    return done.stdout.strip()


def _ranges(numbers: Sequence[int]) -> str:
    """Write rising numbers as 1-3,7-7."""
    present = set(numbers)
    starts = (n for n in numbers if n - 1 not in present)
    ends = (n for n in numbers if n + 1 not in present)
    return ",".join(f"{start}-{end}" for start, end in zip(starts, ends))
