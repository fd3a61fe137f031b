"""Flows on Madagascar's rsf.proj, which knows only the programs that it was built with."""
from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rsf.proj

from .backend import Backend, Files
from .programs import Pipeline, Programs


class Madagascar(Backend):
    """Wraps the methods of rsf.proj.Project, so that its own Flow, Plot and Result take the filters too."""

    def __init__(self, programs: Programs) -> None:
        self.env = rsf.proj.project
        self.datapath = self.env.path
        self.ours = programs
        self.all = Programs(programs.folders + (Path(self.env.bindir),))
        for name in "TRACEFILL_SIMD", "TMPDIR":
            if name in os.environ:
                self.env["ENV"][name] = os.environ[name]
        project = rsf.proj.Project
        project.Flow = self._with_paths(project.Flow)
        project.Plot = self._with_png(project.Plot)
        project.Result = self._with_png(project.Result)

    def _with_paths(self, original: Callable[..., Any]) -> Callable[..., Any]:
        def flow(project: Any, target: Any, source: Any, flow: Any, *more: Any, **options: Any) -> Any:
            pipeline = self.ours.resolve(str(flow or ""))
            if not pipeline.programs:
                return original(project, target, source, flow, *more, **options)
            nodes = original(project, target, source, pipeline.line, *more, **options)
            # With split=, the parts come through here one by one, and the whole has no nodes.
            return nodes and self.adopt(nodes, pipeline)
        return flow

    def _with_png(self, original: Callable[..., Any]) -> Callable[..., Any]:
        def plot(project: Any, target: Any, source: Any, flow: Any = None, *more: Any, **options: Any) -> Any:
            if not more and self.ours.resolve(str(flow or source)).draws():
                options.setdefault("suffix", ".png")
            return original(project, target, source, flow, *more, **options)
        return plot

    def resolve(self, flow: str) -> Pipeline:
        return self.all.resolve(flow)

    def flow(self, target: Files, source: Files, flow: str, **options: Any) -> Any:
        return self.env.Flow(_as_list(target), _as_list(source), flow, **options)

    def result(self, target: str, source: Files, flow: str, **options: Any) -> Any:
        return self.env.Result(target, _as_list(source), flow, **options)

    def by_default(self, nodes: Any) -> Any:
        self.env.Default(nodes)
        return nodes

    def end(self) -> None:
        self.env.End()


def _as_list(files: Files) -> list[str]:
    return files.split() if isinstance(files, str) else list(files or [])
