#!/usr/bin/env bash
# Installs a built wheel in several places, and runs scripts/battery.py in each.
# Usage: scripts/matrix.sh [newest] [oldest] [spawn] [windows]        all four if none is named
#
#   newest    the newest Python that our dependencies have wheels for, with the newest libraries
#   oldest    Python 3.11, with the lowest versions that pyproject.toml allows
#   spawn     the newest again, with workers started as on macOS and Windows
#   windows   Windows' own Python, under Wine (Debian's wine64 and wine)
#
# micromamba brings each Python, and the CPU build of torch, from conda-forge. Without micromamba,
# uv brings the Linux ones, and torch is left out. The environments stay in $MATRIX_DIR.
set -euo pipefail
cd "$(dirname "$0")/.."
newest_python=${NEWEST_PYTHON:-3.14}
top=${MATRIX_DIR:-$PWD/build/matrix}
uv=$PWD/.venv/bin/uv
lowest_torch=$(sed -n 's/.*"torch>=\([0-9.]*\),.*/\1/p' pyproject.toml)
export UV_NATIVE_TLS=1 # trust the system's certificates, as pip and micromamba are set up to
unset PYTHONPATH

# environment NAME PYTHON TORCH [OPTION]...: makes $top/NAME, unless it is there.
environment() {
    local folder=$top/$1 create=(micromamba create -q -y -c conda-forge "${@:4}")
    [ ! -e "$folder/made" ] || return 0
    rm -rf "$folder"
    if ! command -v micromamba >/dev/null; then
        "$uv" venv -q --python "$2" "$folder"
    elif ! "${create[@]}" -p "$folder" "python=$2" "$3"; then
        rm -rf "$folder"
        "${create[@]}" -p "$folder" "python=$2"
    fi
    touch "$folder/made"
}

# install OPTION...: the wheel and its dependencies. PyPI's torch would bring gigabytes of CUDA.
install() {
    .venv/bin/python - >"$top/requirements.txt" <<'PYTHON'
import tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
wanted = project["dependencies"] + project["optional-dependencies"]["video"]
print(*(line for line in wanted if not line.startswith("torch")), sep="\n")
PYTHON
    "$uv" pip install -q --only-binary :all: --upgrade "$@" -r "$top/requirements.txt"
    "$uv" pip install -q --no-deps --reinstall "$@" "$top"/wheel/*.whl
}

newest() {
    environment newest "$newest_python" pytorch-cpu
    install --python "$top/newest/bin/python"
    "$top/newest/bin/python" scripts/battery.py
}

oldest() {
    environment oldest 3.11 "pytorch-cpu=$lowest_torch"
    install --python "$top/oldest/bin/python" --resolution lowest-direct
    "$top/oldest/bin/python" scripts/battery.py
}

spawn() {
    VTOOLS_START_METHOD=spawn newest
}

# A subshell, since its KMP_AFFINITY would crash forked workers in the other places.
windows() (
    for program in wine micromamba; do
        command -v $program >/dev/null || { echo "$0: the Windows check needs $program" >&2 && exit 1; }
    done
    export WINEPREFIX=$top/wine WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree=;mshtml="
    export KMP_AFFINITY=disabled # torch's OpenMP would ask Wine for NUMA calls that it lacks
    environment windows 3.12 pip --platform win-64
    rm -f "$top/windows/DLLs/_wmi.pyd" # its queries hang under Wine
    [ -d "$WINEPREFIX" ] || wine winecfg -v win10
    local target=(--python-platform windows --python-version 3.12 --target "$top/windows/Lib/site-packages")
    install "${target[@]}"
    "$uv" pip install -q "${target[@]}" torch # on Windows, PyPI's is the CPU build
    # Python under Wine needs pipes for its standard streams.
    true | wine "$top/windows/python.exe" scripts/battery.py 2>&1 | cat
)

rm -rf "$top/wheel"
mkdir -p "$top"
.venv/bin/python -m hatchling build -t wheel -d "$top/wheel" >/dev/null 2>&1
[ $# -gt 0 ] || set -- newest oldest spawn windows
for place; do
    case $place in
        newest | oldest | spawn | windows) echo "== $place" && $place ;;
        *) echo "$0: there is no place '$place'" >&2 && exit 2 ;;
    esac
done
