"""Flows on plain SCons."""
from __future__ import annotations

import os
import re
import socket
import zlib
from pathlib import Path
from typing import Any

from SCons.Script import DefaultEnvironment

from .backend import Backend, Files, file_names
from .programs import Pipeline, Programs


def user_datapath() -> str:
    """Return the prefix that the filters would use: from ./.datapath, $DATAPATH or ~/.datapath."""
    def read(file: Path) -> str:
        text = file.read_text() if file.is_file() else ""
        settings = dict(re.findall(r"^[ \t]*(\S*?)[ \t]*datapath=(\S+)", text, re.MULTILINE))
        return str(settings.get(socket.gethostname(), settings.get("", "")))

    return read(Path(".datapath")) or os.environ.get("DATAPATH") or read(Path.home() / ".datapath") or "./"


class Plain(Backend):
    def __init__(self, programs: Programs) -> None:
        self.programs = programs
        self.datapath = user_datapath()
        if os.path.isabs(self.datapath) and not os.path.exists(".datapath"):
            # Projects that share a datapath must not share binaries.
            self.datapath += f"{Path.cwd().name}-{zlib.crc32(os.getcwdb()):08x}-"
        self.env = DefaultEnvironment(tools=[]).Clone(ENV={**os.environ, "DATAPATH": self.datapath})

    def resolve(self, flow: str) -> Pipeline:
        return self.programs.resolve(flow)

    def flow(self, target: Files, source: Files, flow: str, stdin: int = 1, stdout: int = 1, suffix: str = ".rsf",
             split: object = None, reduce: object = None, **unknown: Any) -> Any:
        """Take rsf.proj's stdin, stdout and suffix. Its split is not needed: a filter uses every core itself."""
        if unknown:
            raise TypeError(f"Flow takes {', '.join(unknown)} only under Madagascar")
        sources, pipeline = file_names(source), self.resolve(flow)
        line = pipeline.line + {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, "")
        if stdin and sources:
            line = "< $SOURCE " + line
        return self.adopt(self.env.Command(file_names(target, suffix), sources, line), pipeline)

    def result(self, target: str, source: Files, flow: str, **options: Any) -> Any:
        return self.flow([f"Fig/{target}{options.pop('suffix', '.png')}"], source, flow, **options)

    def end(self) -> None:
        pass
