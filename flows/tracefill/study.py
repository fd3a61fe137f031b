"""What the papers' flows share: their options, and the steps of an experiment."""
from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from SCons.Errors import UserError
from SCons.Script import ARGUMENTS, GetLaunchDir, Help

from .scons import End, Flow, Result, Row, Table

_SIZES = {
    "quick": "This is size=quick, which only checks the flow: its figures mean nothing.",
    "full": "The filters ran with their defaults.",
    "paper": "The filters ran with preset=paper.",
}

_HELP = """
scons [size=quick|full|paper] [data=DIR]

Writes pictures to Fig/ and figures to table.md. size=quick takes seconds, full uses the filters' defaults, and
paper the published settings, which take days. data= is the folder of public field data, with its masks/.
Name a smaller table, such as lines.md, to run one experiment. With size=paper, a killed run resumes from checkpoints.
"""

T = TypeVar("T")


@dataclass(frozen=True)
class Case:
    """Data with traces removed. The fields but the name are files."""

    name: str
    truth: str
    sparse: str
    mask: str


class Study:
    """The experiments of one paper."""

    def __init__(self, title: str) -> None:
        Help(title + "\n" + _HELP)
        self.title = title
        self.size = ARGUMENTS.get("size", "full")
        self.data = Path(GetLaunchDir(), ARGUMENTS["data"]) if "data" in ARGUMENTS else None
        self.rows: list[Row] = []
        if self.size not in _SIZES:
            raise UserError(f"size={self.size}: use one of {', '.join(_SIZES)}")
        if self.data and not (self.data / "masks").is_dir():
            raise UserError(f"data={self.data} has no masks/; name the folder of the public data")

    def pick(self, quick: T, full: T) -> T:
        return quick if self.size == "quick" else full

    def effort(self, quick: str) -> str:
        """Return a neural filter's parameters for this size."""
        return {"quick": quick, "full": "", "paper": "preset=paper"}[self.size]

    def checkpoint(self, model: str = "") -> str:
        """Return checkpoint= for the training of a model, or else for a filter that keeps a folder.

        size=full has none: it takes minutes, and a finished checkpoint would hide a change to a filter.
        """
        if self.size == "full":
            return ""
        return f"checkpoint={model}-{self.size}-state.rsf" if model else "checkpoint=checkpoints"

    def field(self, name: str) -> str:
        """Return the path of a public data set."""
        assert self.data, "ask only if data= is given"
        return str(self.data / f"{name}.rsf")

    def case(self, name: str, truth: str, pattern: str, *inputs: str) -> Case:
        """Remove traces by sfmask's parameters."""
        case = Case(name, truth, f"{name}-sparse", f"{name}-mask")
        Flow([case.sparse, case.mask], [truth, *inputs], f"mask {pattern} maskout=${{TARGETS[1]}}")
        return case

    def field_case(self, name: str) -> Case:
        """Return a public case, such as gom-every5, whose name is that of its data and that of its mask."""
        return self.case(name, self.field(name.partition("-")[0]), "mask=${SOURCES[1]}", self.field(f"masks/{name}"))

    def fill(self, case: Case, method: str, flow: str, *, inputs: Sequence[str] = (), outputs: Sequence[str] = (),
             picture: str = "", **published: str) -> str:
        """Run a filter on a case, score it, draw it, and return the result's name.

        The inputs are ${SOURCES[1]} on, and the outputs ${TARGETS[1]} on. Each further keyword is a key of
        sfscore's to put in the table, with the published figure or "". The default is snr_missing.
        """
        name = re.sub(r"\W+", "-", f"{case.name} {method}").strip("-").lower()
        Flow([name, *outputs], [case.sparse, *inputs], flow)
        self.score(case.name, method, name, case.truth, case.mask, **(published or {"snr_missing": ""}))
        Result(name, [name, case.truth, case.mask],
               f"picture ref=${{SOURCES[1]}} mask=${{SOURCES[2]}} {self._look(method)} {picture}")
        return name

    def score(self, case: str, method: str, result: str, truth: str, mask: str = "", **published: str) -> None:
        """Add a row to the table for each keyword, as in fill."""
        report = f"{result}.txt"
        Flow([report], [result, truth, mask] if mask else [result, truth],
             "score ref=${SOURCES[1]}" + (" mask=${SOURCES[2]}" if mask else ""))
        self.rows += [Row(case, method, report, key, figure) for key, figure in published.items()]

    def mean(self, case: str, method: str, results: Sequence[str], **published: str) -> None:
        """Add a row for each keyword, with the mean over results that have been scored."""
        first, *further = (f"{result}.txt" for result in results)
        self.rows += [Row(case, method, first, key, figure, tuple(further)) for key, figure in published.items()]

    @contextmanager
    def table(self, target: str, title: str, note: str = "") -> Iterator[None]:
        """Put the rows that a block adds in a table of their own too, which can be built alone."""
        first = len(self.rows)
        yield
        self._write(target, title, self.rows[first:], note)

    def beside(self, name: str, title: str, panels: dict[str, str]) -> None:
        """Draw two or three files, given by their headings, side by side on the scale of the first."""
        others = " ".join(f"{key}=${{SOURCES[{i}]}}" for i, key in zip(range(1, len(panels)), ("beside", "beside2")))
        Result(name, list(panels.values()), f"picture {others} titles='{','.join(panels)}' {self._look(title)}")

    def draw(self, name: str, title: str, options: str = "") -> None:
        Result(name, f"picture {self._look(title)} {options}")

    def spectra(self, case: Case, result: str) -> None:
        Result(f"{result}-fk", [result, case.truth, case.mask],
               f"picture fk=y ref=${{SOURCES[1]}} mask=${{SOURCES[2]}} {self._look('f-k spectra')}")

    def end(self, note: str) -> None:
        self._write("table.md", self.title, self.rows, note)
        End()

    def _write(self, target: str, title: str, rows: Sequence[Row], note: str) -> None:
        Table(target, title, rows, f"{_SIZES[self.size]} {' '.join(note.split())}")

    def _look(self, title: str) -> str:
        return f"title='{title}' " + self.pick("width=480 height=240", "")
