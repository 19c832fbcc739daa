# shellcheck shell=bash
# Rust for another architecture. Source debian.sh first.
# shellcheck disable=SC2154

debian_compiler() {
    local arch libraries
    arch=$(dpkg --print-architecture)
    libraries=$(with_dependencies rustc-web | grep -E '^lib(std-rust|llvm|z3|edit|xml2|icu|ffi)') ||
        fail "Debian's rustc-web is not to be had here; run \`rustup component add rust-src\`" \
            "${target:+and \`rustup target add $target\`}"
    # shellcheck disable=SC2086
    unpack "$1" rustc-web $libraries
    cat >"$1/rustc" <<'WRAPPER'
#!/bin/sh
usr=$(dirname "$0")/usr
LD_LIBRARY_PATH=$(echo "$usr"/lib/"$(uname -m)"-linux-*) exec "$usr/bin/rustc" --sysroot "$usr" "$@"
WRAPPER
    chmod +x "$1/rustc"
}

use_debian_compiler() {
    once "$work/rust" debian_compiler
    export RUSTC=$work/rust/rustc
}

need_linker() {
    need cc:build-essential
    [ "$arch" != "$(dpkg --print-architecture)" ] || return 0
    need "$gnu-gcc:gcc-$gnu" "/usr/$gnu/lib/libc.a:libc6-dev-$arch-cross"
}

# cargo_for SUBCOMMAND ARGUMENT...: cargo for $arch. It takes the standard library
# that rustup has for that target, or else Debian's compiler with Debian's library.
cargo_for() (
    local options=(--locked --target "$target" --target-dir "$work/cargo")
    need_rust
    need_linker >&2
    if [ ! -d "$(rustc --print target-libdir --target "$target" 2>/dev/null)" ]; then
        use_debian_compiler
        [ -d "$work/rust/usr/lib/rustlib/$target/lib" ] || unpack "$work/rust" libstd-rust-web-dev
    fi
    cd "$root" && cargo "$1" "${options[@]}" --config "target.$target.linker='$gnu-gcc'" "${@:2}"
)
