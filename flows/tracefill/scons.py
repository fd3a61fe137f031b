"""SCons flows of tracefill's filters, with or without Madagascar.

With Madagascar, importing the package teaches rsf.proj where the filters are. Without it, Flow and Result run on
plain SCons. An SConstruct that takes them from here works in both cases.
"""
from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from . import shards, table
from .backend import Backend, Files, file_names
from .programs import Programs
from .table import Row

__all__ = ["End", "Flow", "Result", "Row", "Sharded", "Table"]


def _choose_backend() -> Backend:
    programs = Programs.find()
    try:
        from .madagascar import Madagascar
    except ModuleNotFoundError as error:
        if error.name not in ("rsf", "rsf.proj"):
            raise
        from .plain import Plain
        return Plain(programs)
    return Madagascar(programs)


_backend = _choose_backend()


def Flow(target: Files, source: Files, flow: str, **options: Any) -> Any:
    """Make the targets from the sources by a pipeline, whose programs may be named without "sf".

    The first source is standard input and the first target standard output. The others are ${SOURCES[1]},
    ${TARGETS[1]} and so on. A name without a dot gets ".rsf".
    """
    return _backend.flow(target, source, flow, **options)


def Result(target: str, source: Files, flow: str | None = None, **options: Any) -> Any:
    """Draw Fig/TARGET.png by a pipeline that ends in sfpicture. Result(name, flow) draws the file of that name."""
    if flow is None:
        source, flow = target, str(source)
    return _backend.result(target, source, flow, **options)


def Sharded(target: Files, source: Files, flow: str, count: int, *,
            slurm: bool | None = None, sbatch: str = "", keep: bool = False) -> Any:
    """Like Flow, but as a Slurm job array of count tasks, each on a run of gathers or a part of a volume.

    The pipeline's first filter gets shard=. With slurm=False, or by default where there is no sbatch, the shards run
    here, one after another. sbatch holds further options for that command. keep leaves the shards after the join.
    """
    job = shards.Job(_backend.resolve(flow), count, slurm, sbatch, keep)
    return shards.declare(_backend, file_names(target), file_names(source), job)


def Table(target: str, title: str, rows: Sequence[Row], note: str = "") -> Any:
    """Write a Markdown table of figures from sfscore's reports, beside the published ones."""
    return table.declare(_backend, target, title, rows, note)


def End() -> None:
    """End the SConstruct, as Madagascar requires."""
    _backend.end()
