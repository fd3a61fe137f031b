"""Build the filters into an installed tree or a release archive."""
from __future__ import annotations

import os
import shutil
import subprocess
import tarfile
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import notices

PLATFORMS = "linux-amd64", "linux-arm64", "darwin-amd64", "darwin-arm64", "windows-amd64"

SOURCE = Path(__file__).resolve().parent.parent
_FILTERS, _DEMO = "./filters/...", "./flows/demo"
_VERSION_SYMBOL = "github.com/tracefill/tracefill/lib/cli.version"
# gorgonia links these whole, and little of their code runs. Without inlining they are smaller.
_SMALLER = [f"-gcflags={packages}/...=-l" for packages in (
    "gorgonia.org/tensor", "gorgonia.org/gorgonia", "google.golang.org", "github.com/gogo", "github.com/apache",
    "github.com/golang/protobuf", "github.com/google/flatbuffers", "github.com/awalterschulze",
    "text/template", "html", "go", "regexp", "encoding/json", "encoding/gob")]


def _output(*command: str | Path, env: Mapping[str, str] | None = None) -> str:
    return subprocess.run(command, cwd=SOURCE, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout


def describe() -> str:
    """Return the version that git gives the source, or "devel"."""
    if not (SOURCE / ".git").exists() or not shutil.which("git"):
        return "devel"
    return _output("git", "describe", "--tags", "--always", "--dirty").strip()


def host_platform() -> str:
    return "-".join(_output("go", "env", "GOHOSTOS", "GOHOSTARCH").split())


def _environment(platform: str) -> dict[str, str]:
    system, _, processor = platform.partition("-")
    return {**os.environ, "CGO_ENABLED": "0", "GOOS": system, "GOARCH": processor}


def build(folder: Path, platform: str, version: str, demo: bool = True) -> None:
    """Build the filters, and the demo, as static programs."""
    env = _environment(platform)
    go_build = "go", "build", "-trimpath", *_SMALLER, f"-ldflags=-s -w -X {_VERSION_SYMBOL}={version}", "-o"
    _output(*go_build, f"{folder}/", _FILTERS, env=env)
    if demo:
        _output(*go_build, folder / ("tracefill-demo" + ".exe" * platform.startswith("windows")), _DEMO, env=env)


def write_notices(folder: Path, platform: str) -> None:
    """Write NOTICES, with the licences of all that the programs link."""
    (folder / "NOTICES").write_text(notices.text(SOURCE, [_FILTERS, _DEMO], _environment(platform)), "utf-8")


def write_manuals(programs: Path, folder: Path) -> None:
    """Ask each filter, which must run on this machine, for its manual page."""
    folder.mkdir(parents=True, exist_ok=True)
    for program in sorted(programs.glob("sf*")):
        (folder / f"{program.stem}.1").write_text(_output(program, "--help=man"))


def copy_flows_and_docs(folder: Path) -> None:
    """Copy the Python package, the gallery, the flows and the manual, but nothing that running them has made."""
    for pattern in "flows/*/*.py", "flows/*/SConstruct", "docs/**/*.*", "*.md", "LICENSE", "CITATION.cff":
        for path in SOURCE.glob(pattern):
            copy = folder / path.relative_to(SOURCE)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def install(prefix: Path, version: str) -> None:
    """Fill PREFIX/bin, PREFIX/share/man and PREFIX/share/tracefill."""
    if (prefix / "bin" / "sfin").exists():
        raise ValueError(f"{prefix} holds Madagascar, whose sfmask would be replaced; choose another prefix=")
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch)
        build(built, host_platform(), version)
        write_manuals(built, prefix / "share" / "man" / "man1")
        (prefix / "bin").mkdir(exist_ok=True)
        for program in built.iterdir():
            (prefix / "bin" / program.name).unlink(missing_ok=True)  # it may be running
            shutil.copy(program, prefix / "bin")
    copy_flows_and_docs(prefix / "share" / "tracefill")
    print(f"Installed {version}: put {prefix}/bin on PATH and {prefix}/share/tracefill/flows on PYTHONPATH")


def dist(folder: Path, platforms: Iterable[str], version: str) -> None:
    """Write an archive tracefill-VERSION-PLATFORM for each platform, with bin/, man/, flows/, docs/ and NOTICES."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        common, host = Path(scratch, "common"), host_platform()
        build(Path(scratch, host), host, version)
        write_manuals(Path(scratch, host), common / "man" / "man1")
        copy_flows_and_docs(common)
        for platform in platforms:
            name = f"tracefill-{version}-{platform}"
            if platform != host:
                build(Path(scratch, platform), platform, version)
            write_notices(common, platform)
            write = _write_zip if platform.startswith("windows") else _write_tar
            print("Wrote", write(folder / name, {name: common, f"{name}/bin": Path(scratch, platform)}))


def _write_tar(stem: Path, folders: Mapping[str, Path]) -> str:
    def without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        return entry

    with tarfile.open(f"{stem}.tar.gz", "w:gz", compresslevel=6) as archive:
        for name, folder in folders.items():
            archive.add(folder, name, filter=without_owner)
    return f"{stem}.tar.gz"


def _write_zip(stem: Path, folders: Mapping[str, Path]) -> str:
    with zipfile.ZipFile(f"{stem}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, folder in folders.items():
            for path in sorted(folder.rglob("*")):
                archive.write(path, name / path.relative_to(folder))
    return f"{stem}.zip"
