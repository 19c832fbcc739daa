# shellcheck shell=bash
# Shared by the packaging scripts: architectures, and Debian's packages, unpacked but never installed.

# shellcheck source=scripts/prepare.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../scripts/prepare.sh"

# The directory for downloads, builds and guests. Absolute, since the scripts change directory.
work=$(realpath -m "${AODV_WORK:-$root/target/package}")

# architecture ARCH: sets `arch`, and Rust's and GNU's names for that Debian architecture.
# shellcheck disable=SC2034
architecture() {
    arch=$1
    case $arch in
        amd64) target=x86_64-unknown-linux-gnu gnu=x86_64-linux-gnu ;;
        arm64) target=aarch64-unknown-linux-gnu gnu=aarch64-linux-gnu ;;
        armhf) target=armv7-unknown-linux-gnueabihf gnu=arm-linux-gnueabihf ;;
        *) fail "unknown architecture '$arch'; choose amd64, arm64 or armhf" ;;
    esac
}

# for_arch apt-get|apt-cache ARGUMENT...: apt with this machine's sources, as if on an empty $arch system.
for_arch() {
    local state=$work/apt/$arch
    local options=(
        -qq -o "Dir::State::Lists=$state/lists" -o "Dir::State::status=$state/status"
        -o "Dir::Cache=$state" -o "APT::Architecture=$arch" -o "APT::Architectures=$arch"
        -o "APT::Sandbox::User=$(id -un)" -o Acquire::Languages=none
    )
    command -v apt-get >/dev/null || fail "this needs apt-get and Debian's packages"
    # Debian withdraws the packages that it replaces, so old lists name files that are gone.
    if [ -z "$(find "$state/status" -mtime -1 2>/dev/null)" ]; then
        mkdir -p "$state"/{lists,archives}/partial
        apt-get "${options[@]}" update --error-on=any >&2 || fail "cannot list Debian's $arch packages"
        : >"$state/status"
    fi
    "$1" "${options[@]}" "${@:2}"
}

# download DIR PACKAGE...: puts those packages, for $arch, in DIR.
download() {
    mkdir -p "$1"
    (cd "$1" && for_arch apt-get download "${@:2}") || fail "cannot download ${*:2} for $arch"
}

# with_dependencies PACKAGE...: names those packages and all that they need.
with_dependencies() {
    for_arch apt-get --simulate --no-install-recommends install "$@" | awk '/^Inst/ { print $2 }'
}

# unpack DIR PACKAGE...: puts the packages' files under DIR.
unpack() {
    local deb
    download "$1/.debs" "${@:2}"
    for deb in "$1"/.debs/*.deb; do
        dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink -C "$1"
    done
    rm -r "$1/.debs"
}

# once DIR COMMAND...: unless DIR exists, has COMMAND fill a directory, which then becomes DIR.
once() {
    [ ! -d "$1" ] || return 0
    rm -rf "$1.partial"
    mkdir -p "$1.partial"
    "${@:2}" "$1.partial"
    mv -T "$1.partial" "$1"
}
