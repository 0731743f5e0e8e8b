#!/usr/bin/env bash
# Run the tests with Windows' Python under Wine, on Debian: `make test-windows`. Those that need a PDF are skipped.
# It needs micromamba and: apt-get install --no-install-recommends wine wine64 binutils-mingw-w64-x86-64
set -euo pipefail
cd "$(dirname "$0")/.."
python=${1:?the Python whose pip fetches the Windows wheels}
shift
windows=${QCMU_WINDOWS:-$PWD/.tools/windows}

if [ ! "$windows/ready" -nt constraints.txt ]; then
    rm -rf "$windows"
    CONDA_OVERRIDE_WIN=10 micromamba create -y -q -p "$windows" --platform win-64 -c conda-forge python=3.11
    "$python" -m pip wheel --quiet --no-deps -w "$windows/wheels" .
    "$python" -m pip install --quiet --platform win_amd64 --python-version 3.11 --only-binary=:all: \
        --constraint constraints.txt --target "$windows/Lib/site-packages" "$windows"/wheels/*.whl \
        colorama tzdata hypothesis jsonschema openpyxl pypdf pytest selenium
    # The tests run the checkout.
    rm -r "$windows/Lib/site-packages/qcmu"
    # Wheels built with Rust need one function that Wine 8 lacks.
    printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$windows/random.def"
    x86_64-w64-mingw32-ld --shared -e 0 -o "$windows/bcryptprimitives.dll" "$windows/random.def"
    touch "$windows/ready"
fi

export WINEPREFIX=$windows/prefix WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml=;ucrtbase=n,b"
export PYTHONPATH="Z:$PWD/pipeline" QCMU_TESTS_WITHOUT_PDF=1
# Wine cannot give Python a terminal's handles.
wine "$windows/python.exe" -m pytest -p no:cacheprovider "$@" </dev/null 2>&1 | cat
