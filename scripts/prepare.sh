# shellcheck shell=bash
# Shared by the scripts beside it: checks the machine, and installs what it lacks.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PATH=$PATH:/usr/sbin:/sbin:${CARGO_HOME:-${HOME:-}/.cargo}/bin

fail() {
    echo "$0: $*" >&2
    exit 2
}

# as_root WHY: sets `sudo` to the words that make a command run as root.
as_root() {
    sudo=()
    [ "$(id -u)" != 0 ] || return 0
    command -v sudo >/dev/null || fail "$1 needs root, and there is no sudo; run this as root"
    echo "$0: using sudo for $1" >&2
    sudo=(sudo)
}

need_rust() {
    local least found cure="install Rust with rustup (https://rustup.rs)"
    [ "$(uname -s)" = Linux ] || fail "the daemon and the lab need Linux"
    least=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")
    found=$(cargo --version 2>/dev/null | cut -d' ' -f2) ||
        fail "cargo is missing; $cure, version $least or later"
    printf '%s\n' "$least" "$found" | sort --check=quiet --version-sort ||
        fail "cargo $found is older than $least; run \`rustup update\`, or $cure"
}

# need PROGRAM:PACKAGE...: installs the package of each program that is missing.
need() {
    local pair programs=() packages=()
    for pair; do
        command -v "${pair%%:*}" >/dev/null && continue
        programs+=("${pair%%:*}")
        packages+=("${pair#*:}")
    done
    [ ${#packages[@]} -gt 0 ] || return 0
    command -v apt-get >/dev/null ||
        fail "please install these programs: ${programs[*]} (in Debian: ${packages[*]})"
    as_root "installing ${packages[*]}"
    # One broken source must not stop packages that come from the others.
    "${sudo[@]}" apt-get update -qq || true
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${packages[@]}" ||
        fail "could not install ${packages[*]}"
}

need_lab() {
    need_rust
    need cc:build-essential ip:iproute2 nft:nftables ping:iputils-ping "$@"
}
