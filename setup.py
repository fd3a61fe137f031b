"""Build the filters with Go, and put them into the Python package.

The wheel is for this machine, or for the platform in TRACEFILL_PLATFORM, such as windows-amd64.
"""
from __future__ import annotations

import os
import re
import shutil
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

sys.path.insert(0, str(Path(__file__).resolve().parent / "site_scons"))
import release  # noqa: E402

# The programs are static, so any C library will do. Go 1.26 needs macOS 12.
WHEEL_TAGS = {
    "linux-amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux-arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin-amd64": "macosx_12_0_x86_64",
    "darwin-arm64": "macosx_12_0_arm64",
    "windows-amd64": "win_amd64",
    "windows-arm64": "win_arm64",
}


def platform() -> str:
    if not shutil.which("go"):
        sys.exit("building tracefill needs Go 1.26 on PATH; install it, or install a built wheel")
    return os.environ.get("TRACEFILL_PLATFORM") or release.host_platform()


def version() -> str:
    """Return git's version in Python's form: v1.2.0 is 1.2.0, and v1.2.0-3-gabc is 1.2.0+3.gabc."""
    packed = release.SOURCE / "PKG-INFO"  # a source distribution has this, and no git
    if packed.exists():
        return str(re.findall(r"(?m)^Version: (.*)", packed.read_text("utf-8"))[0])
    number, rest = re.findall(r"^(?:v(\d+(?:\.\d+)*(?:-(?:alpha|beta|rc)\.?\d+)?))?(.*)", release.describe())[0]
    local = ".".join(re.findall(r"[0-9A-Za-z]+", rest))
    return str(number or "0") + f"+{local}" * bool(local)


class WithPrograms(Distribution):
    def has_ext_modules(self) -> bool:
        """Have the package count as specific to a platform."""
        return True


class BuildWithFilters(build_py):
    def run(self) -> None:
        super().run()
        # An editable package is the checkout, and looks in the checkout's bin.
        package = release.SOURCE if self.editable_mode else Path(self.build_lib, "tracefill").resolve()
        if not self.editable_mode:
            shutil.rmtree(package / "bin", ignore_errors=True)  # it may hold another platform's programs
            release.write_notices(package, platform())
        described = release.describe()
        release.build(package / "bin", platform(), f"v{version()}" if described == "devel" else described, demo=False)


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", WHEEL_TAGS.get(platform()) or super().get_tag()[2]


setup(version=version(), distclass=WithPrograms,
      cmdclass={"build_py": BuildWithFilters, "bdist_wheel": WheelForAnyPython})
