"""Build the benchmark's data/ and samples/ from clones of public repositories, and verify them by checksum."""
from __future__ import annotations

import argparse
import hashlib
import os
import sys
from functools import partial
from pathlib import Path

import references
from clones import Clones, Unavailable
from datasets import DATA, FORMAT_SAMPLES, SAMPLES, Recipe
from heldout import HELD_OUT
from masks import MASKS
from synthetic import SYNTHETIC

HERE = Path(__file__).resolve().parent
TABLES = (*(f"data/{name}.tsv" for name in ("cases", "volumes", "offgrid", "dense", "prestack", "noise")),
          "samples/segy/expected.tsv")
WITHOUT_RECIPE = "data/survey5d.rsf", "samples/ordinary"


def recipes() -> dict[str, Recipe]:
    """Return the recipe of each file that has a checksum, by its path in the folder."""
    found = {f"data/{name}.rsf": recipe for name, recipe in (DATA | SYNTHETIC | HELD_OUT).items()}
    found |= {f"data/masks/{name}.rsf": recipe for name, recipe in MASKS.items()}
    for repository, folder, names in SAMPLES:
        for name in names.split():
            found[f"samples/segy/{name}"] = partial(Clones.read, repository=repository, path=f"{folder}/{name}")
    for name, (repository, path) in FORMAT_SAMPLES.items():
        found[f"samples/formats/{name}"] = partial(Clones.read, repository=repository, path=path)
    return found


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{path.name}.partial")
    unfinished.write_bytes(content)
    unfinished.replace(path)


def ensure(path: Path, checksum: str, recipe: Recipe, clones: Clones) -> None:
    """Make a file unless it is right already. What has the wrong checksum is never written."""
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == checksum:
        return
    content = recipe(clones)
    if hashlib.sha256(content).hexdigest() != checksum:
        raise Unavailable("its recipe gave another checksum than that in SHA256SUMS")
    write(path, content)


def build(folder: Path, clones: Clones, rsfroot: str) -> list[str]:
    """Make all that can be made, and return a line for each failure."""
    checksums = dict(line.split()[::-1] for line in (HERE / "SHA256SUMS").read_text().splitlines())
    failures = []
    for name, recipe in recipes().items():
        try:
            ensure(folder / name, checksums[name], recipe, clones)
        except (Unavailable, ImportError) as error:
            failures.append(f"{name}: {error}")
    print(f"{len(recipes()) - len(failures)} of {len(checksums)} files have the right checksum")

    for name in TABLES:
        write(folder / name, (HERE / "tables" / Path(name).name).read_bytes())
    for name, pipeline in references.PIPELINES.items():
        if rsfroot and not (folder / name).exists():
            try:
                references.write(folder / name, pipeline, Path(rsfroot))
            except Unavailable as error:
                (folder / name).unlink(missing_ok=True)
                failures.append(f"{name}: {error}")
    return failures


def note_absent(folder: Path) -> None:
    """List what a build may lack, with the reason. A test that needs a listed file skips."""
    reasons = dict.fromkeys(references.PIPELINES, "set RSFROOT and build the folder again")
    reasons |= dict.fromkeys(WITHOUT_RECIPE, "it is a synthetic with no recipe")
    absent = {name: reason for name, reason in reasons.items() if not (folder / name).exists()}
    write(folder / "absent.tsv", "".join(f"{name}\t{reason}\n" for name, reason in absent.items()).encode())
    for reason in dict.fromkeys(absent.values()):
        print(f"Absent ({reason}):", *(name for name in absent if absent[name] == reason))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="With RSFROOT set, Madagascar's outputs are made too.")
    parser.add_argument("clones", type=Path, help="the folder with the clones, each as OWNER/NAME")
    parser.add_argument("folder", type=Path, help="the folder to build, which TRACEFILL_SHARED can then name")
    parser.add_argument("--download", action="store_true", help="fetch the needed parts of missing clones from GitHub")
    arguments = parser.parse_args()
    try:
        failures = build(arguments.folder, Clones(arguments.clones, arguments.download), os.environ.get("RSFROOT", ""))
        note_absent(arguments.folder)
    except OSError as error:
        failures = [str(error)]
    for failure in failures:
        print(f"{parser.prog}: {failure}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
