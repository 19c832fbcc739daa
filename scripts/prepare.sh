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
    local least found remedy="install Rust with rustup (https://rustup.rs)"
    [ "$(uname -s)" = Linux ] || fail "the daemon and the lab need Linux"
    least=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")
    found=$(cargo --version 2>/dev/null | cut -d' ' -f2) ||
        fail "cargo is missing; $remedy, version $least or later"
    printf '%s\n' "$least" "$found" | sort --check=quiet --version-sort ||
        fail "cargo $found is older than $least; run \`rustup update\`, or $remedy"
}

update_apt() {
    as_root "$1"
    # One broken source must not stop packages that come from the others.
    "${sudo[@]}" apt-get update -qq || true
}

# Call update_apt first.
install_packages() {
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "$@" >&2 || fail "could not install $*"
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
    install_packages "${packages[@]}"
}

# need_lab [WHAT:PACKAGE]...
need_lab() {
    need_rust
    need cc:build-essential ip:iproute2 nft:nftables ping:iputils-ping "$@"
}

# need_tool CRATE VERSION: puts a program that is written in Rust in target/tools, and sets `tool` to it.
need_tool() {
    local folder=$root/target/tools/$1-$2
    tool=$folder/bin/$1
    need_rust
    [ ! -x "$tool" ] || return 0
    # Compiling it takes minutes, so take conda-forge's build where that can be had.
    micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge \
        "$1=$2" >&2 2>/dev/null ||
        cargo install --locked --debug --root "$folder" "$1@$2"
}

# Builds every program, and sets `built` to their directory, which cargo's settings can move.
# `also_build` may hold further options for cargo.
build() {
    built=$(cd "$root" && cargo build --workspace --locked --bins ${also_build:+"$also_build"} --message-format=json-render-diagnostics |
        sed -n 's|.*"executable":"\([^"]*\)/aodv-lab".*|\1|p')
}

# need_unpacked PROGRAM PACKAGE: puts a package's program beside the built ones, and installs
# only its libraries. Installing the package itself could start a server on this machine.
need_unpacked() {
    command -v "$1" >/dev/null || [ -x "$built/$1" ] && return
    command -v apt-get >/dev/null || fail "please install $1 (in Debian: $2)"
    update_apt "fetching $1"
    local package=$2 libraries
    # Later releases of Debian give promtool a package of its own.
    [ "$1" = promtool ] && apt-cache policy promtool | grep -q 'Candidate: [0-9]' && package=promtool
    mapfile -t libraries < <(apt-cache depends "$package" | awk '$1 == "Depends:" && $2 ~ /^lib/ && $2 !~ /^libjs/ { print $2 }')
    install_packages --no-upgrade "${libraries[@]}"
    (
        scratch=$(mktemp -d) && trap 'rm -r "$scratch"' EXIT && cd "$scratch" &&
            apt-get download -qq -o APT::Sandbox::User=root "$package" &&
            dpkg-deb --extract ./*.deb . && install "$(find . -type f -path "*bin/$1")" "$built"
    ) || fail "could not fetch $1"
}

need_babel() {
    need_unpacked babeld babeld
    need_unpacked bird bird2
}

# lab ARGUMENT...: becomes aodv-lab, with sudo only if this user cannot make namespaces.
lab() {
    sudo=()
    if ! "$built/aodv-lab" check >/dev/null; then
        [ "$(id -u)" != 0 ] || exit 2
        as_root "the lab's namespaces"
    fi
    exec "${sudo[@]}" "$built/aodv-lab" "$@"
}
