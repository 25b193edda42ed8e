# Sourced by the other scripts. `prepare EXTRAS` makes sure that the virtual environment
# (.venv, or $SIMLAB_VENV) holds this checkout and those extras. It writes only to stderr.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${SIMLAB_VENV:-$root/.venv}

find_python() {
    for candidate in ${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "simlab needs Python 3.11 or later. Install it, or set PYTHON to its path." >&2
    return 2
}

prepare() {
    local extras=${1:-} python stamp wanted
    stamp=$venv/installed-${extras:-base}
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ -f "$stamp" ] && [ "$(cat "$stamp")" = "$wanted" ] && [ -x "$venv/bin/python" ]; then
        return
    fi
    echo "Installing simlab into $venv. This happens once." >&2
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python) || return
        "$python" -m venv "$venv" >&2
    fi
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --editable "$root${extras:+[$extras]}" >&2
    echo "$wanted" >"$stamp"
}
