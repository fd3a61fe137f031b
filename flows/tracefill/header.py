"""Read the header of an RSF file."""
from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

MAX_AXES = 9
END_MARK = b"\f\f\x04"

_MAX_HEADER_BYTES = 16 << 20
_PAIR = re.compile(r'(?<!\S)([^\s="]+)[ \t]*=(?:[ \t]+(?=[-+.\d]))?("[^"\r\n]*"|\S*)')


@dataclass(frozen=True)
class Header:
    """An RSF header. Values keep their quotes."""

    path: Path
    text: str
    values: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> Header:
        with path.open("rb") as file:
            return cls.parse(path, file.read(_MAX_HEADER_BYTES))

    @classmethod
    def parse(cls, path: Path, content: bytes) -> Header:
        if content.startswith((b"\xff\xfe", b"\xfe\xff")):
            content = content.decode("utf-16", "replace").encode()
        text = content.partition(END_MARK)[0].decode("latin-1")
        pairs = _PAIR.findall(text.removeprefix("\xef\xbb\xbf"))
        return cls(path, text, {key: value for key, value in pairs if value})

    def shape(self) -> list[int]:
        return [int(float(self.values.get(f"n{axis}", "1").strip('"'))) for axis in range(1, MAX_AXES + 1)]

    def texts(self) -> dict[str, str]:
        """Return the values without their quotes, as UTF-8 or else as Latin-1."""
        return {key: _decoded(_unquoted(value)) for key, value in self.values.items()}

    def samples(self) -> tuple[Path, int]:
        """Return the file that holds the samples, by the rule in rsf/reader.go, and their offset in it."""
        name = _unquoted(self.values.get("in", ""))
        if name == "stdin":
            return self.path, len(self.text) + len(END_MARK)
        binary = Path(_decoded(name))
        places = self.path.parent / binary, binary, self.path.parent / binary.name
        return next((place for place in places if place.is_file()), binary), 0


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] == "'" else value.strip('"')


def _decoded(value: str) -> str:
    try:
        return value.encode("latin-1").decode()
    except UnicodeDecodeError:
        return value
