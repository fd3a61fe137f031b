"""
scons                      build the filters into bin/, and run the demo into demo/
scons build                only build
scons test                 run the tests
scons install [prefix=DIR] install programs, manual pages and the Python package (default: ~/.local)
scons dist [platforms=linux-amd64,...] [version=V] [dist=DIR]
                           write release archives (default: Linux, macOS and Windows, into dist/)
scons -c                   remove bin/, demo/ and dist/
"""
import os
from pathlib import Path

import release
from SCons.Script import ARGUMENTS, Action, Environment, Help

Help(__doc__)
env = Environment(tools=[], ENV=os.environ)


def task(name, needs, action):
    """Go knows best what is up to date, so a task always runs."""
    if callable(action):
        action = Action(action, None)
    return env.AlwaysBuild(env.Alias(name, needs, action))


def version():
    return ARGUMENTS.get("version") or release.describe()


def install(**_):
    release.install(Path(ARGUMENTS.get("prefix", "~/.local")).expanduser().resolve(), version())


def dist(**_):
    platforms = ARGUMENTS["platforms"].split(",") if "platforms" in ARGUMENTS else release.PLATFORMS
    release.dist(Path(ARGUMENTS.get("dist", "dist")).resolve(), platforms, version())


build = task("build", [], "go build -o bin/ ./filters/...")
demo = task("demo", build, "go run ./flows/demo -bin bin")
task("test", [], "go test ./...")
task("install", [], install)
task("dist", [], dist)

env.Default(demo)
env.Clean(demo, [os.path.abspath(folder) for folder in ("bin", "demo", "dist")])
