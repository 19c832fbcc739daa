# shellcheck shell=bash
# Makes the packages.

# shellcheck source=systemd/lib/debian.sh
. "$(dirname "${BASH_SOURCE[0]}")/debian.sh"
# shellcheck source=systemd/lib/toolchain.sh
. "$root/systemd/lib/toolchain.sh"

version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
umask 022

# add_daemon TREE: the programs as last built, and their configuration.
add_daemon() {
    install -D -t "$1/usr/sbin" "$built/aodvd"
    install -D -t "$1/usr/bin" "$built/aodvctl"
    install -D -m 644 -t "$1/etc/aodvd" "$root/daemon/aodvd.toml"
}

add_manuals() {
    local share=$1/usr/share made=$1/made emulator=() program part
    if [ "$arch" != "$(dpkg --print-architecture)" ]; then
        emulator=("qemu-${gnu%%-*}-static" -L "/usr/$gnu")
        need "${emulator[0]}:qemu-user-static"
    fi
    mkdir "$made"
    "${emulator[@]}" "$built/aodvctl" generate "$made" >/dev/null
    gzip -9n "$made"/*.[18]
    install -D -m 644 -t "$share/man/man8" "$made/aodvd.8.gz"
    install -D -m 644 -t "$share/man/man1" "$made/aodvctl.1.gz"
    for program in aodvd aodvctl; do
        install -D -m 644 "$made/$program.bash" "$share/bash-completion/completions/$program"
        install -D -m 644 -t "$share/zsh/vendor-completions" "$made/_$program"
        install -D -m 644 -t "$share/fish/vendor_completions.d" "$made/$program.fish"
    done
    install -D -m 644 -t "$share/doc/aodvd" "$root/systemd/debian/copyright"
    for part in guide reference research development; do
        install -D -m 644 -t "$share/doc/aodvd/$part" "$root/docs/$part"/*.md
    done
    rm -r "$made"
}

make_deb() {
    local tree=$work/tree-$arch libc size
    rm -rf "$tree"
    add_daemon "$tree"
    add_manuals "$tree"
    install -D -t "$tree/usr/bin" "$built/aodv-audit"
    install -D -m 644 -t "$tree/lib/systemd/system" "$root"/systemd/*.service
    install -D -m 644 "$root/systemd/aodvd.sysusers" "$tree/usr/lib/sysusers.d/aodvd.conf"
    libc=$(readelf --version-info "$tree"/usr/{bin,sbin}/* | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -n 1)
    size=$(du -sk --apparent-size "$tree" | cut -f1)

    install -D -t "$tree/DEBIAN" "$root"/systemd/debian/{postinst,prerm,postrm}
    sed "s/@VERSION@/$version/; s/@ARCH@/$arch/; s/@LIBC@/$libc/; s/@SIZE@/$size/" \
        "$root/systemd/debian/control" >"$tree/DEBIAN/control"
    echo /etc/aodvd/aodvd.toml >"$tree/DEBIAN/conffiles"
    (cd "$tree" && find lib usr -type f | sort | xargs md5sum >DEBIAN/md5sums)
    dpkg-deb --root-owner-group -Zxz --build "$tree" "$deb" >/dev/null
    rm -r "$tree"
}

make_archive() {
    local tree=$work/tree-$arch
    rm -rf "$tree"
    add_daemon "$tree"
    install -D -t "$tree/etc/init.d" "$root/systemd/openwrt/aodvd"
    install -D -t "$tree/usr/sbin" "$root/systemd/openwrt/aodvd-run"
    # Files only: unpacked at /, an entry for a directory would reset its owner and mode.
    (cd "$tree" && find etc usr -type f | sort | tar --owner=0 --group=0 --numeric-owner -czf "$archive" -T -)
    rm -r "$tree"
}

build_static() {
    local program flags=(-C target-feature=+crt-static)
    # Packed relocations save 100 KiB. An older C library cannot read them, and some linkers ignore the flag.
    if dpkg --compare-versions "$(getconf GNU_LIBC_VERSION | cut -d' ' -f2)" ge 2.36; then
        flags+=(-C "link-arg=-Wl,-z,pack-relative-relocs")
    fi
    # Only the last link differs, so the flags need not reach the libraries.
    for program in aodvd aodvctl; do
        cargo_for rustc --release -p aodvd --bin $program -- "${flags[@]}"
    done
}

# package: builds $deb and $archive for $arch.
package() {
    local built=$work/cargo/$target/release
    deb=$work/dist/aodvd_${version}_$arch.deb
    archive=$work/dist/aodvd-$version-$arch-static.tar.gz
    mkdir -p "$work/dist"
    need readelf:binutils
    # Build aodvd alone, as build_static does. Beside other packages its dependencies would get
    # other features, and be compiled twice.
    cargo_for build --release -p aodvd
    cargo_for build --release -p aodvd -p aodv-audit --bin aodv-audit
    make_deb
    build_static
    make_archive
}
