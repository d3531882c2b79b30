# What .ci/run and .ci/platforms share. Both are for Debian 12 on x86-64, as root.
set -euo pipefail
cd "$(dirname "$0")/.."
source=$PWD
work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$work"' EXIT
export CMAKE_BUILD_PARALLEL_LEVEL=$(nproc) PIP_DISABLE_PIP_VERSION_CHECK=1
native=$(grep -qw avx2 /proc/cpuinfo && echo avx2 || echo baseline)
vector_flags=$([ "$native" = avx2 ] && echo "-mavx2 -mfma" || true)

stage() { printf '\n== %s (%d s)\n' "$1" "$SECONDS"; }
apt_install() {
  DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 install -y -qq \
    --no-install-recommends "$@" >/dev/null
}

# Later builds find each compiled file in the cache, by its preprocessed text. The builds run in
# different folders, so line markers and __FILE__ are left out of that text.
cache_compilations() {
  printf '#!/bin/sh\nexec "$@" -P -U__FILE__ -Wno-builtin-macro-redefined\n' >"$work/without_paths"
  chmod +x "$work/without_paths"
  export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_DIR=$work/ccache CCACHE_NODIRECT=1 \
    CCACHE_PREFIX_CPP=$work/without_paths
}
export SKBUILD_CMAKE_DEFINE=HANKELBIT_WERROR=ON

# Reads the demo's JSON, and checks the angles and the name of the module that found them.
expect_demo() {
  python3 -c '
import json, sys
demo = json.load(sys.stdin)
print(demo["backend"], demo["azimuth_deg"])
assert [round(angle, 1) for angle in demo["azimuth_deg"]] == [-57, -34]
assert demo["backend"] == sys.argv[1]' "$1"
}

# Reads what cpp/examples/c/locate.c prints, and checks that it found the targets that it simulates.
expect_targets() {
  python3 -c '
import re, sys
truth = [(-40, -10), (-12, 5), (9, 15), (33, -5)]
text = sys.stdin.read()
print(text, end="")
frames = [line.split() for line in re.findall(r"^frame \d, ok:(.*)", text, re.M)]
assert [len(frame) for frame in frames] == [1, 2, 3, 4]
for frame in frames:
    for target, angles in zip(frame, truth):
        errors = zip(target.split("/"), angles, (0.3, 1))
        assert all(abs(float(found) - true) < most for found, true, most in errors)'
}

# build NAME FOLDER [CMake's arguments]
build() {
  cmake -S "$2" -B "$work/$1" -G Ninja --log-level=WARNING "${@:3}"
  cmake --build "$work/$1" -- -k 0
}

core_tests() {
  build "$1" . -DHANKELBIT_TESTS=ON -DHANKELBIT_WERROR=ON "${@:2}"
  ctest --test-dir "$work/$1" --output-on-failure --no-tests=error -j "$(nproc)"
}
