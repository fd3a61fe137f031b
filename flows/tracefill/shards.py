"""Run a flow in shards, redo only those that are missing, and join them."""
from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from SCons.Errors import UserError
from SCons.Script import Action, GetOption

from .backend import Backend
from .header import Header
from .join import Cut, is_whole, join
from .programs import Pipeline
from .slurm import Queue

_FILE_VARIABLE = re.compile(r"\$\{(SOURCE|TARGET)S\[(-?\d+)\]\}|\$\{(SOURCE|TARGET)\}|\$(SOURCE|TARGET)\b")
_OUTPUT = re.compile(r"(\w+out)=(.+)")  # how every filter names a side output
_MAIN_OUTPUT = re.compile(r"(-*out=(?!stdout$)|--output=|1?>(?!&)).*")
_ACROSS_GATHERS = re.compile(r"dims=(?!2$).*|coord=.*|geometry=.*|passes=2")

_SCRIPT = """#!/bin/bash
# Inputs: {signatures}
set -e -o pipefail
shard=${{SLURM_ARRAY_TASK_ID:?}}
cd {cwd}
out={folder}/$shard
mkdir -p "$out"
export DATAPATH=./
if [ -n "${{SLURM_CPUS_ON_NODE:-}}" ]; then export OMP_NUM_THREADS=${{SLURM_CPUS_PER_TASK:-1}}; fi
{line}
touch "$out/done"
"""


@dataclass(frozen=True)
class Job:
    """The arguments of Sharded."""

    pipeline: Pipeline
    count: int
    slurm: bool | None
    sbatch: str
    keep: bool


def declare(backend: Backend, targets: Sequence[str], sources: Sequence[str], job: Job) -> Any:
    """Add the sharded flow to SCons."""
    programs = job.pipeline.programs
    if not programs or not job.pipeline.line.startswith(shlex.quote(str(programs[0]))):
        raise UserError(f"Sharded: {job.pipeline.line!r} must start with a filter that takes shard=")
    _check(job.pipeline, targets, sources)
    listed, outputs = len(targets), list(targets)
    job = replace(job, pipeline=job.pipeline.with_words(lambda word: _as_target(word, outputs, listed)))
    if job.count < 1 or not sources or not all(name.endswith(".rsf") for name in targets):
        raise UserError("Sharded needs a source, RSF targets, and a count of at least 1")

    def build(target: Sequence[Any], source: Sequence[Any], env: Any) -> int:
        try:
            signatures = [node.get_csig() for node in [*source, *map(env.File, map(str, programs))]]
            Run(backend, _paths(target), _paths(source), job).finish(signatures)
        except (OSError, RuntimeError, ValueError) as error:
            print(f"{target[0]}: {error}", file=sys.stderr)
            return 1
        return 0

    action = Action(build, f"$TARGET in {job.count} shards: {job.pipeline.line}", varlist=["TRACEFILL_PIPELINE"])
    nodes = backend.env.Command(outputs, sources, action, TRACEFILL_PIPELINE=job.pipeline.line)
    folder = _folder(Path(nodes[0].abspath))
    backend.env.Clean(nodes, [str(folder), *(map(str, _binaries(folder)) if GetOption("clean") else [])])
    return backend.adopt(backend.by_default(nodes), job.pipeline)


def _as_target(word: str, targets: list[str], listed: int) -> str:
    """Make a side output that is given by name one of the targets, since every shard would write that one file."""
    word = re.sub(r"(?<=\$\{TARGETS\[)-\d+", lambda index: str(listed + int(index.group())), word)
    output = _OUTPUT.fullmatch(word)
    if not output or _FILE_VARIABLE.search(word) or output.group(2) == os.devnull:
        return word
    name = os.path.normpath(shlex.split(output.group(2))[0])
    if not name.endswith(".rsf") or "$" in name:
        raise UserError(f"Sharded: every shard would write {word}; list it as a target, and give it as ${{TARGETS[1]}}")
    known = [os.path.normpath(target) for target in targets]
    if name not in known:
        targets.append(name)
    return f"{output.group(1)}=${{TARGETS[{[*known, name].index(name)}]}}"


def _check(pipeline: Pipeline, targets: Sequence[str], sources: Sequence[str]) -> None:
    """Refuse a pipeline whose shards would not join to the serial result."""
    for match in _FILE_VARIABLE.finditer(pipeline.line):
        files = sources if "SOURCE" in match.group() else targets
        if not -len(files) <= int(match.group(2) or 0) < len(files):
            raise UserError(f"Sharded: there is no {match.group()} among {' '.join(files)}")
    if other := re.search(r"\$\{?(SOURCE|TARGET)\S*", _FILE_VARIABLE.sub("", pipeline.line)):
        raise UserError(f"Sharded: {other.group()} is not known; use $SOURCE, ${{SOURCES[i]}} or ${{TARGETS[i]}}")
    for number, words in enumerate(pipeline.steps()):
        hidden = _parameters_in_files(words)
        for word in [*words, *hidden]:
            if _MAIN_OUTPUT.fullmatch(word) or word in hidden and _OUTPUT.fullmatch(word):
                raise UserError(f"Sharded: every shard would write to {word}; name outputs as ${{TARGETS[i]}}")
            if number > 0 and _ACROSS_GATHERS.fullmatch(word):
                raise UserError(f"Sharded: a step with {word} needs the whole input, so it must come first; "
                                "make the steps before it a Flow of their own")


def _parameters_in_files(words: Sequence[str]) -> list[str]:
    paths = [Path(word.removeprefix("par=")) for word in words if word.startswith("par=")]
    lines = [line for path in paths if path.is_file() for line in path.read_text(errors="replace").splitlines()]
    return [word for line in lines for word in line.partition("#")[0].split() if "=" in word]


def _paths(nodes: Sequence[Any]) -> list[Path]:
    return [Path(str(node)) for node in nodes]


def _folder(target: Path) -> Path:
    return target.with_suffix(".shards")


def _binaries(folder: Path) -> list[Path]:
    """List the shards' binaries, which a .datapath file puts outside the folder."""
    return [Header.read(path).samples()[0] for path in folder.glob("*/*.rsf") if is_whole(path)]


class Run:
    """One attempt at a sharded flow. Shard k works in FOLDER/k and logs to FOLDER/k.log."""

    def __init__(self, backend: Backend, targets: Sequence[Path], sources: Sequence[Path], job: Job) -> None:
        self.backend, self.targets, self.sources, self.job = backend, targets, sources, job
        self.folder = _folder(targets[0])
        self.script = self.folder / "shard.sh"
        self.environment = {key: str(value) for key, value in backend.env["ENV"].items()}
        self.cut = self._find_cut()
        self.count = min(job.count, self.cut.length())
        on_slurm = shutil.which("sbatch") is not None if job.slurm is None else job.slurm
        self.queue = Queue(self.folder) if on_slurm else None

    def _find_cut(self) -> Cut:
        """Ask the first filter for its header, which says along which axis it makes shards."""
        words = self.job.pipeline.steps()[0]
        if not any(word.startswith(("dims=", "coord=", "geometry=", "times=", "par=")) for word in words):
            return Cut(Header.read(self.sources[0]), 3)
        line = _FILE_VARIABLE.sub(lambda match: self._source(match) or os.devnull, " ".join(words))
        done = subprocess.run(["bash", "-c", f"< {shlex.quote(str(self.sources[0]))} {line} shard=1/1 --dryrun=y"],
                              env=self.environment, capture_output=True)
        if done.returncode != 0:
            raise RuntimeError(done.stderr.decode(errors="replace").strip())
        header = Header.parse(self.sources[0], done.stdout)
        if "shard_axis" not in header.values or header.values["shard_axis"] == '""':
            return Cut(Header.read(self.sources[0]), 3)
        return Cut.of_dry_run(header)

    def _source(self, variable: re.Match[str]) -> str:
        """Return the file that a variable names, if that is a source."""
        return shlex.quote(str(self.sources[int(variable.group(2) or 0)])) if "SOURCE" in variable.group() else ""

    def finish(self, signatures: Sequence[str]) -> None:
        self._prepare(self._script(signatures))
        if missing := self._missing():
            self._run(missing)
        if failed := self._missing():
            raise RuntimeError("\n".join(map(self._explain, failed)) + "\nRun scons again to redo only these.")
        for i, target in enumerate(self.targets):
            parts = [Header.read(self._part(k, i)) for k in range(1, self.count + 1)]
            join(self.cut, parts, target, self.backend.binary(target))
        if not self.job.keep:
            self._discard()

    def _script(self, signatures: Sequence[str]) -> str:
        def file(match: re.Match[str]) -> str:
            index = int(match.group(2) or 0)
            return self._source(match) or '"$out"/' + shlex.quote(self._part(0, index).name)

        first = shlex.quote(str(self.job.pipeline.programs[0]))
        rest = _FILE_VARIABLE.sub(file, self.job.pipeline.line.removeprefix(first) + " > $TARGET")
        line = f'< {shlex.quote(str(self.sources[0]))} {first} shard="$shard"/{self.count}{rest}'
        return _SCRIPT.format(signatures=" ".join(signatures), cwd=shlex.quote(str(Path.cwd())),
                              folder=shlex.quote(str(self.folder)), line=line)

    def _prepare(self, script: str) -> None:
        """Keep earlier shards only if the same script, on the same inputs, made them."""
        changed = not self.script.is_file() or self.script.read_text() != script
        if self.queue and self.folder.exists():  # an interrupted scons leaves its job array running
            if changed:
                self.queue.cancel()
            self.queue.wait()
        if changed:
            self._discard()
            self.folder.mkdir(parents=True)
            self.script.write_text(script)

    def _discard(self) -> None:
        for binary in _binaries(self.folder):
            binary.unlink()
        if self.folder.exists():
            shutil.rmtree(self.folder)

    def _part(self, shard: int, target: int) -> Path:
        return self.folder / str(shard) / f"{target}-{self.targets[target].name}"

    def _missing(self) -> list[int]:
        def is_done(k: int) -> bool:
            whole = all(is_whole(self._part(k, i)) for i in range(len(self.targets)))
            return whole and (self.folder / str(k) / "done").exists()

        return [k for k in range(1, self.count + 1) if not is_done(k)]

    def _run(self, shards: Sequence[int]) -> None:
        for k in shards:
            (self.folder / str(k) / "done").unlink(missing_ok=True)
            (self.folder / f"{k}.log").unlink(missing_ok=True)
        if self.queue:
            array = self.queue.submit(self.script, shards, self.job.sbatch)
            print(f"{self.targets[0]}: {len(shards)} of {self.count} shards submitted as job {array}", flush=True)
            self.queue.wait()
            return
        for k in shards:
            print(f"{self.targets[0]}: running shard {k}/{self.count}", flush=True)
            with (self.folder / f"{k}.log").open("w") as log:
                done = subprocess.run(["bash", self.script], stdout=log, stderr=log,
                                      env={**self.environment, "SLURM_ARRAY_TASK_ID": str(k)})
            if done.returncode < 0:
                raise RuntimeError(f"shard {k}/{self.count} was stopped by signal {-done.returncode}")

    def _explain(self, shard: int) -> str:
        log = self.folder / f"{shard}.log"
        lines = log.read_text(errors="replace").strip().splitlines() if log.is_file() else []
        # The first line is the cause: later programs in a pipe only report an empty input.
        cause = lines[0] if lines else "it was cancelled or killed, or did not write every target"
        return f"shard {shard}/{self.count} failed (see {log}): {cause}"
