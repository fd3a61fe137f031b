"""Run one filter as a process."""
from __future__ import annotations

import functools
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from .errors import Error, warn
from .location import PROGRAM_SUFFIX, filter_folder

_POLL_SECONDS = 0.1  # Windows does not interrupt a wait that has no end
_CLEAN_UP_SECONDS = 5


def find(name: str) -> Path:
    """Return the filter that a name means, with or without "sf"."""
    folder = filter_folder()
    for stem in f"sf{name}", name:
        program = folder / (stem + PROGRAM_SUFFIX)
        if program.parent == folder and stem.startswith("sf") and program.is_file():
            return program
    raise Error(f"there is no filter named {name!r} in {folder}")


@functools.lru_cache(maxsize=None)
def parameter_kinds(program: Path) -> dict[str, str]:
    """Return the kind of each parameter, such as "int", "floats", "file" or "output"."""
    answer = subprocess.run([program, "--help=keys"], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if answer.returncode:
        raise Error(f"{program} is not a filter of this version of tracefill; set TRACEFILL_BIN to their folder")
    return dict(line.split(" ", 1) for line in answer.stdout.splitlines())


def execute(program: Path, arguments: Sequence[str], log: Path, echo: bool) -> list[str]:
    """Run the filter, pass its warnings on, and return its other lines. With echo, show them as they come."""
    with log.open("wb") as errors, log.open(encoding="utf-8", errors="replace") as reader:
        process = subprocess.Popen([program, *arguments], stdin=subprocess.DEVNULL, stdout=errors, stderr=errors)
        try:
            _wait(process, reader if echo else None)
        finally:
            _stop(process)
        reader.seek(0)
        # The names of temporary files would mean nothing to the user.
        temporary = re.compile(re.escape(f"{log.parent}{os.sep}") + r"\w+(\.\w+)*")
        lines = [temporary.sub("", line.rstrip("\n")) for line in reader]
    if process.returncode:
        raise Error(_failure(program.stem, process.returncode, lines))
    warning = f"{program.stem}: warning: "
    for line in lines:
        if line.startswith(warning):
            warn(f"{program.stem}: {line.removeprefix(warning)}")
    return [line for line in lines if not line.startswith(warning)]


def _wait(process: subprocess.Popen[bytes], shown: TextIO | None) -> None:
    while process.returncode is None:
        try:
            process.wait(_POLL_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        if shown:
            print(shown.read(), end="", file=sys.stderr, flush=True)


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End the filter if it still runs, and give it time to remove its unfinished files."""
    try:
        process.terminate()
        process.wait(_CLEAN_UP_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def _failure(name: str, status: int, lines: Sequence[str]) -> str:
    if status == 1 and lines:
        return lines[-1]
    if status < 0:
        return f"{name}: killed by signal {-status}" + ("; the system may have run out of memory" * (status == -9))
    return f"{name}: ended with status {status}" + "".join(f": {line}" for line in lines[:1])
