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

update_apt() {
    as_root "$1"
    # One broken source must not stop packages that come from the others.
    "${sudo[@]}" apt-get update -qq || true
}

# need WHAT:PACKAGE...: installs the package of each program, or file, that is missing.
need() {
    local pair programs=() packages=()
    for pair; do
        case $pair in
            /*) [ -e "${pair%%:*}" ] && continue ;;
            *) command -v "${pair%%:*}" >/dev/null && continue ;;
        esac
        programs+=("${pair%%:*}")
        packages+=("${pair#*:}")
    done
    [ ${#packages[@]} -gt 0 ] || return 0
    command -v apt-get >/dev/null ||
        fail "please install ${programs[*]} (in Debian: ${packages[*]})"
    update_apt "installing ${packages[*]}"
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${packages[@]}" ||
        fail "could not install ${packages[*]}"
}

# need_lab [WHAT:PACKAGE]...
need_lab() {
    need_rust
    need cc:build-essential ip:iproute2 nft:nftables ping:iputils-ping "$@"
}

# Builds every program, and sets `built` to their directory, which cargo's settings can move.
build() {
    built=$(cd "$root" && cargo build --workspace --locked --message-format=json-render-diagnostics |
        sed -n 's|.*"executable":"\([^"]*\)/aodv-lab".*|\1|p')
}

# Unpacks promtool beside the built programs: installing its package can start a server.
need_promtool() {
    command -v promtool >/dev/null || [ -x "$built/promtool" ] && return
    command -v apt-get >/dev/null || fail "please install promtool, which is part of Prometheus"
    update_apt "fetching promtool"
    local package=prometheus
    apt-cache policy promtool | grep -q 'Candidate: [0-9]' && package=promtool
    (
        scratch=$(mktemp -d) && trap 'rm -r "$scratch"' EXIT && cd "$scratch" &&
            apt-get download -qq -o APT::Sandbox::User=root "$package" &&
            dpkg-deb --extract ./*.deb . && install usr/bin/promtool "$built"
    ) || fail "could not fetch promtool"
}
