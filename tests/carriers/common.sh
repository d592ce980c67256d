# shellcheck shell=bash
# What the carrier scripts share. XYLEM names the binary; by default a release build is made.
set -euo pipefail

if [ -z "${XYLEM:-}" ]; then
    project=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
    cargo build --release --locked --manifest-path "$project/Cargo.toml"
    XYLEM=$project/target/release/xylem
fi
XYLEM=$(realpath "$XYLEM")
work=$(mktemp -d)
cd "$work"

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Installs those of the Debian packages that are missing.
need() {
    if ! dpkg -s "$@" >/dev/null 2>&1; then
        as_root apt-get update -qq
        as_root apt-get install -y -qq --no-install-recommends "$@"
    fi
}

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# at DIR ARGS... runs a command in a working copy.
at() {
    "$XYLEM" -C "$1" "${@:2}" >>"$work/log" 2>&1 || {
        tail -n 5 "$work/log" >&2
        fail "xylem ${*:2} in $1"
    }
}

start_project() {
    mkdir -p "$1/texts"
    printf '<list>\n  <item id="a" n="1">one</item>\n</list>\n' >"$1/list.xml"
    printf 'some plain notes\n' >"$1/texts/Ñandú notes.txt"
    { printf '\0\1\2'; head -c 3000000 /dev/urandom; } >"$1/photo.bin"
    at "$1" init --name ana
}

# edit DIR SED-SCRIPT saves list.xml in place.
edit() {
    local text
    text=$(sed "$2" "$1/list.xml")
    printf '%s\n' "$text" >"$1/list.xml"
}

append() {
    edit "$1" "s|</list>|  <item id=\"$2\">$2</item>\n</list>|"
}

# alike DIR DIR WORD... checks that both hold the same bytes and conflicts, and each word once.
alike() {
    diff -r -x .xylem "$1" "$2" || fail "$1 and $2 differ"
    [ "$("$XYLEM" -C "$1" conflicts --json)" = "$("$XYLEM" -C "$2" conflicts --json)" ] ||
        fail "$1 and $2 list other conflicts"
    for word in "${@:3}"; do
        [ "$(grep -c ">$word<" "$1/list.xml")" = 1 ] || fail "$word is lost or doubled"
    done
}
