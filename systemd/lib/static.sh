# shellcheck shell=bash
# The static programs, for any architecture. Source toolchain.sh first.
#
# Rust ships no library for MIPS, and Debian's C library for it needs a floating-point unit, which
# routers lack. So both libraries are built from source: Rust's by cargo, and musl by Zig's C compiler.
# shellcheck disable=SC2034,SC2154

zig_version=0.14.1

fetch_zig() {
    need python3:python3
    python3 -m pip --version >/dev/null 2>&1 || need /usr/bin/pip:python3-pip
    python3 -m pip install --quiet --no-deps --only-binary :all: --target "$1" "ziglang==$zig_version" >&2 ||
        fail "could not fetch Zig from PyPI"
}

# Sets `linker` to a program that links for $arch.
need_zig() {
    local folder=$work/zig-$zig_version
    once "$folder" fetch_zig
    linker=$folder/cc-$arch
    cat >"$linker" <<WRAPPER
#!/bin/sh
# Zig brings the C library and its start files, and does not know this flag of GNU's.
for word; do
    shift
    case \$word in -nodefaultlibs | -nostartfiles | -Wl,--fix-cortex-a53-843419) ;; *) set -- "\$@" "\$word" ;; esac
done
export ZIG_GLOBAL_CACHE_DIR="\${0%/*}/cache" ZIG_LOCAL_CACHE_DIR="\${0%/*}/cache"
exec "\${0%/*}/ziglang/zig" cc -target $zig -mcpu=$cpu -Os "\$@"
WRAPPER
    chmod +x "$linker"
}

# Takes the source of Rust's library from rustup (`rustup component add rust-src`), or else Debian's compiler.
need_rust_source() {
    [ ! -d "$(rustc --print sysroot)/lib/rustlib/src/rust/library" ] || return 0
    use_debian_compiler
    [ -d "$work/rust/usr/lib/rustlib/src/rust/library" ] ||
        arch=$(dpkg --print-architecture) unpack "$work/rust" rust-web-src libstd-rust-web-dev
}

# build_static: builds $static for $arch. It is aodvd, and under the other name aodvctl.
build_static() {
    static=$work/cargo/$musl/small/aodvd
    (
        local flags=(
            -C target-feature=+crt-static -C link-self-contained=no
            -C relocation-model=static -C force-unwind-tables=no
        )
        need_rust
        need cc:build-essential
        need_zig
        need_rust_source
        cd "$root" && RUSTC_BOOTSTRAP=1 RUSTFLAGS="${flags[*]}" cargo build --locked --profile small \
            --package aodvd --bin aodvd --features multicall --target "$musl" --target-dir "$work/cargo" \
            -Z build-std=std,panic_abort -Z build-std-features=optimize_for_size \
            --config "target.$musl.linker='$linker'"
    )
}
