#!/bin/bash
# Run this checkout on Windows' Python, under Wine on Linux. The arguments go to that Python:
#
#     tools/windows.sh -m gkext demo
#     tools/windows.sh -m pytest tests/files
#
# It needs Wine, micromamba, and Python 3.11 or later with pip. The first run fetches Python and the
# libraries into the user's cache folder, or into the folder that GKEXT_WINDOWS names.
set -euo pipefail

version=3.13
root=$(realpath "$(dirname "$0")/..")
store=$(realpath -m "${GKEXT_WINDOWS:-${XDG_CACHE_HOME:-$HOME/.cache}/gkext-wine}")
python=$store/python
libraries=$store/libraries

for program in wine micromamba python3; do
    command -v $program >/dev/null || { echo "Install $program first." >&2; exit 1; }
done

# Microsoft's C runtime comes with this Python, and is preferred because Wine's is too small for NumPy.
runtime=ucrtbase,msvcp140,vcruntime140,vcruntime140_1
# Wine would otherwise ask to install .NET and a browser, and wait in its debugger after a crash.
unwanted=mscoree,mshtml,winedbg.exe
export WINEPREFIX=$store/wine WINEDEBUG=-all WINEDLLOVERRIDES="$runtime=n,b;$unwanted="

# Wine shows the whole file system as the drive Z.
on_windows() {
    echo "Z:${1//\//\\}"
}

# What the tests need, one library a line. pip judges markers by the system that it runs on, so it
# would miss colorama and tzdata.
requirements() {
    python3 - "$root/pyproject.toml" <<'PYTHON'
import sys, tomllib

with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
wanted = project["dependencies"] + extras["report"] + extras["dask"] + extras["test"]
for requirement in [*wanted, "colorama", "tzdata"]:
    if not requirement.startswith("gkext"):
        print(requirement)
PYTHON
}

install_python() {
    micromamba create --quiet --yes --prefix "$python" --platform win-64 \
        --override-channels --channel conda-forge "python=$version"
    # Wine 8 ends the process when these two are used, and Python has other ways to do their work.
    rm "$python/DLLs/_wmi.pyd"
    echo "import _winapi; del _winapi.CopyFile2" >"$python/Lib/site-packages/sitecustomize.py"
    wine winecfg -v win10 >/dev/null 2>&1
    touch "$store/has-python"
}

install_libraries() {
    rm -rf "$libraries" "$store/requirements.txt"
    python3 -m pip install --quiet --no-compile --target "$libraries" --requirement /dev/stdin \
        --only-binary :all: --platform win_amd64 --python-version $version <<<"$1"
    echo "$1" >"$store/requirements.txt"
}

mkdir -p "$store"
[ -f "$store/has-python" ] || install_python </dev/null
wanted=$(requirements)
cmp -s "$store/requirements.txt" - <<<"$wanted" || install_libraries "$wanted"

PYTHONPATH="$(on_windows "$root");$(on_windows "$libraries")"
PYTHONPYCACHEPREFIX=$(on_windows "$store/bytecode") # apart from that of Linux's Python
export PYTHONPATH PYTHONPYCACHEPREFIX
# Under Wine, Python cannot start with a file as its output, so it always writes to a pipe.
wine "$python/python.exe" "$@" </dev/null 2>&1 | cat
