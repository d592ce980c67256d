# shellcheck shell=bash disable=SC2034
# Builds for Windows on Debian. `.ci/windows` and `.ci/package` source this from the project's root.

windows_target=x86_64-pc-windows-gnu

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

# Sets `windows_cargo`, the command, and `windows_flags`, which follow its subcommand. Without
# rustup's target, Debian's Rust builds the standard library from its source.
choose_windows_toolchain() {
    need_packages gcc-mingw-w64-x86-64
    windows_cargo=(cargo)
    windows_flags=(--locked --target "$windows_target")
    if ! rustup target list --installed 2>/dev/null | grep -qx "$windows_target"; then
        need_packages rustc-web cargo-web rust-web-src rust-web-clippy
        # Cargo looks for `cargo-clippy` in its own home first, unless that is on the path.
        windows_cargo=(env "PATH=/usr/bin:$PATH:${CARGO_HOME:-$HOME/.cargo}/bin" RUSTC=/usr/bin/rustc
            RUSTC_BOOTSTRAP=1 /usr/bin/cargo)
        windows_flags+=("-Zbuild-std=std,panic_unwind")
    fi
}
