"""What plain SCons and Madagascar's rsf.proj have in common."""
from __future__ import annotations

import os
import zlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Union

from .programs import Pipeline

# One name, several separated by spaces, a list of them, or none.
Files = Union[str, Sequence[str], None]


def file_names(files: Files, suffix: str = ".rsf") -> list[str]:
    """List the files, with the suffix on each name that has no dot."""
    names = files.split() if isinstance(files, str) else files or []
    return [name if "." in os.path.basename(name) else name + suffix for name in map(str, names)]


class Backend(ABC):
    """Turns flows into SCons targets."""

    env: Any  # an SCons Environment
    datapath: str  # prefix of the binaries' names

    @abstractmethod
    def resolve(self, flow: str) -> Pipeline:
        """Make a pipeline ready for a shell."""

    @abstractmethod
    def flow(self, target: Files, source: Files, flow: str, **options: Any) -> Any:
        """See Flow."""

    @abstractmethod
    def result(self, target: str, source: Files, flow: str, **options: Any) -> Any:
        """See Result."""

    @abstractmethod
    def end(self) -> None:
        """See End."""

    def by_default(self, nodes: Any) -> Any:
        """Have a bare `scons` build the nodes."""
        return nodes

    def binary(self, header: Path) -> Path:
        """Return where a filter puts the samples of a header, by the rule in rsf/place.go."""
        header = header.resolve()
        if header.parent == Path.cwd():
            return Path(f"{self.datapath}{header.name}@")
        if self.datapath == "./":
            return Path(f"{header}@")
        return Path(f"{self.datapath}{header.name}.{zlib.crc32(os.fsencode(header.parent)):08x}@")

    def adopt(self, nodes: Any, pipeline: Pipeline) -> Any:
        """Make the nodes depend on the pipeline's programs, and have `scons -c` remove what lies beside them."""
        self.env.Depends(nodes, [str(program) for program in pipeline.programs])
        for header in (Path(node.abspath) for node in nodes):
            if header.suffix == ".rsf":
                binary = self.binary(header).resolve()
                beside = binary, f"{binary}.partial", f"{header}.partial", header.with_suffix(".originals.rsf")
                self.env.Clean(nodes, [str(path) for path in beside])
        return nodes
