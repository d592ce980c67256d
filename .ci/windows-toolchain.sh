# shellcheck shell=bash disable=SC2034
# Builds for Windows on Debian. `.ci/windows` and `.ci/package` source this from the project's root.

windows_target=x86_64-pc-windows-gnu
windows_flags=(--locked --target "$windows_target")

# Installs those of the Debian packages named that are missing.
need_packages() {
    local package missing=() as_root=()
    for package; do
        [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} != 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive timeout 900
        apt-get -q -o DPkg::Lock::Timeout=300 -o Acquire::Retries=3)
    "${apt[@]}" update
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
}

# Installs the linker and Rust's standard library for Windows.
need_windows_toolchain() {
    need_packages gcc-mingw-w64-x86-64
    timeout 600 rustup target add "$windows_target"
}
