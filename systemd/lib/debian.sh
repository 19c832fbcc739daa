# shellcheck shell=bash
# Shared by the packaging scripts: architectures, and Debian's packages, unpacked but never installed.

# shellcheck source=scripts/prepare.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../scripts/prepare.sh"

# The directory for downloads, builds and guests. Absolute, since the scripts change directory.
work=$(realpath -m "${AODV_WORK:-$root/target/package}")

# architecture ARCH: sets `arch`, and the names that the compilers have for it.
#   target, gnu   Rust's and GNU's, for the .deb. Empty where there is no .deb
#   musl          Rust's, for the static programs
#   zig, cpu      Zig's, for their C library, and the oldest processor that runs them
# shellcheck disable=SC2034
architecture() {
    arch=$1 target='' gnu=''
    case $arch in
        amd64) musl=x86_64-unknown-linux-musl zig=x86_64-linux-musl cpu=x86_64 ;;
        arm64) musl=aarch64-unknown-linux-musl zig=aarch64-linux-musl cpu=generic ;;
        armhf) musl=armv7-unknown-linux-musleabihf zig=arm-linux-musleabihf cpu=generic+v7a+vfp3d16-d32-neon ;;
        armv6) musl=arm-unknown-linux-musleabihf zig=arm-linux-musleabihf cpu=arm1176jzf_s ;;
        mips | mipsel) musl=$arch-unknown-linux-musl zig=$arch-linux-musleabi cpu=mips32r2+soft_float ;;
        s390x) musl=s390x-unknown-linux-musl zig=s390x-linux-musl cpu=z10 ;;
        *) fail "unknown architecture '$arch'; choose among ${architectures[*]}" ;;
    esac
    case $arch in
        amd64) target=x86_64-unknown-linux-gnu gnu=x86_64-linux-gnu ;;
        arm64) target=aarch64-unknown-linux-gnu gnu=aarch64-linux-gnu ;;
        armhf) target=armv7-unknown-linux-gnueabihf gnu=arm-linux-gnueabihf ;;
    esac
}
architectures=(amd64 arm64 armhf armv6 mips mipsel s390x)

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
