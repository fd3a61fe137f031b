"""Find the programs in a pipeline."""
from __future__ import annotations

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from SCons.Errors import UserError

from .errors import Error
from .location import filter_folder

_WORD = re.compile(r"""\|\|?|&&|;|(?:'[^']*'|"[^"]*"|[^\s|;'"&]|&(?!&))+""")
_SEPARATORS = "|", "||", "&&", ";"
# These programs of Madagascar's take another as an argument.
_DRIVERS = {"omp", "mpi", "sfomp", "sfmpi"}


@dataclass(frozen=True)
class Programs:
    """Folders of programs; the first that has a name wins."""

    folders: tuple[Path, ...]

    @classmethod
    def find(cls) -> Programs:
        try:
            return cls((filter_folder(),))
        except Error as error:
            raise UserError(str(error)) from None

    def path(self, name: str) -> Path | None:
        """Return the program that a word names: with or without "sf", or by its full path."""
        name = name.strip("'")
        for folder in self.folders:
            for path in folder / f"sf{name}", folder / name:
                if path.parent == folder and path.name.startswith("sf") and path.is_file():
                    return path
        return None

    def resolve(self, flow: str) -> Pipeline:
        """Put the full path of each known program into a pipeline, which becomes one line."""
        used: list[Path] = []

        def full_path(word: str) -> str:
            path = self.path(word)
            if path is None:
                return word
            used.append(path)
            return shlex.quote(str(path))

        return Pipeline(replace_programs(flow, full_path), tuple(used))


@dataclass(frozen=True)
class Pipeline:
    """A shell line, and the known programs in it."""

    line: str
    programs: tuple[Path, ...]

    def steps(self) -> list[list[str]]:
        """Return the words of each command, with their quotes."""
        steps: list[list[str]] = [[]]
        for word in _WORD.findall(self.line):
            if word in _SEPARATORS:
                steps.append([])
            else:
                steps[-1].append(word)
        return steps

    def with_words(self, replace: Callable[[str], str]) -> Pipeline:
        """Return the pipeline with replace applied to each word."""
        return Pipeline(_WORD.sub(lambda match: replace(match.group()), self.line), self.programs)

    def draws(self) -> bool:
        """Report whether the result is a PNG picture."""
        return bool(self.programs) and self.programs[-1].name == "sfpicture"


def replace_programs(flow: str, replace: Callable[[str], str]) -> str:
    """Apply replace to each word that the shell will run, minding quotes."""
    expects_program = True

    def visit(match: re.Match[str]) -> str:
        nonlocal expects_program
        word = match.group()
        if word in _SEPARATORS:
            expects_program = True
        elif expects_program and not re.match(r"[\w-]+=", word):
            expects_program = word in _DRIVERS
            return replace(word)
        return word

    return _WORD.sub(visit, re.sub(r"\s*\n\s*", " ", flow.strip()))
