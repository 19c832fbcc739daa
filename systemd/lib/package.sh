# shellcheck shell=bash
# Makes the packages.

# shellcheck source=systemd/lib/debian.sh
. "$(dirname "${BASH_SOURCE[0]}")/debian.sh"
# shellcheck source=systemd/lib/toolchain.sh
. "$root/systemd/lib/toolchain.sh"
# shellcheck source=systemd/lib/static.sh
. "$root/systemd/lib/static.sh"

version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
umask 022

add_manuals() {
    local share=$1/usr/share made=$1/made emulator=() program part
    if [ "$arch" != "$(dpkg --print-architecture)" ]; then
        emulator=("qemu-${gnu%%-*}-static" -L "/usr/$gnu")
        need "${emulator[0]}:qemu-user-static"
    fi
    mkdir "$made"
    "${emulator[@]}" "$built/aodvctl" generate "$made" >/dev/null
    "${emulator[@]}" "$built/aodv-audit" --manual >"$made/aodv-audit.1"
    gzip -9n "$made"/*.[18]
    install -D -m 644 -t "$share/man/man8" "$made/aodvd.8.gz"
    install -D -m 644 -t "$share/man/man1" "$made"/*.1.gz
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

# The author of the last commit, unless Debian's usual variables name the packager.
maintainer() {
    local name=${DEBFULLNAME:-The aodvd project} address=${DEBEMAIL-}
    [ -n "$address" ] || address=$(git -C "$root" log -1 --format=%ae 2>/dev/null) || address=root@$(hostname)
    echo "$name <$address>"
}

add_changelog() {
    local time=${SOURCE_DATE_EPOCH:-$(git -C "$root" log -1 --format=%ct 2>/dev/null || date +%s)}
    printf 'aodvd (%s) unstable; urgency=medium\n\n  * Built from the source of version %s.\n\n -- %s  %s\n' \
        "$version" "$version" "$(maintainer)" "$(date -uR -d "@$time")" | gzip -9n >"$1/usr/share/doc/aodvd/changelog.gz"
}

# make_deb: builds $deb for $arch.
make_deb() {
    local tree=$work/tree-$arch built=$work/cargo/$target/release libc size
    deb=$work/dist/aodvd_${version}_$arch.deb
    need readelf:binutils
    # Beside other packages, aodvd's dependencies would get features that it does not need.
    cargo_for build --release -p aodvd
    cargo_for build --release -p aodvd -p aodv-audit --bin aodv-audit
    rm -rf "$tree" && mkdir -p "$work/dist"
    install -D -t "$tree/usr/sbin" "$built/aodvd"
    install -D -t "$tree/usr/bin" "$built"/{aodvctl,aodv-audit}
    install -D -m 644 -t "$tree/etc/aodvd" "$root/daemon/aodvd.toml"
    add_manuals "$tree"
    add_changelog "$tree"
    install -D -m 644 -t "$tree/lib/systemd/system" "$root"/systemd/*.service
    install -D -m 644 "$root/systemd/aodvd.sysusers" "$tree/usr/lib/sysusers.d/aodvd.conf"
    libc=$(readelf --version-info "$tree"/usr/{bin,sbin}/* | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -n 1)
    size=$(du -sk --apparent-size "$tree" | cut -f1)

    install -D -t "$tree/DEBIAN" "$root"/systemd/debian/{postinst,prerm,postrm}
    sed "s/@VERSION@/$version/; s/@ARCH@/$arch/; s/@LIBC@/$libc/; s/@SIZE@/$size/" \
        "$root/systemd/debian/control" |
        MAINTAINER=$(maintainer) awk '/^Maintainer:/ { $2 = ENVIRON["MAINTAINER"] } 1' >"$tree/DEBIAN/control"
    echo /etc/aodvd/aodvd.toml >"$tree/DEBIAN/conffiles"
    (cd "$tree" && find lib usr -type f | sort | xargs md5sum >DEBIAN/md5sums)
    dpkg-deb --root-owner-group -Zxz --build "$tree" "$deb" >/dev/null
    rm -r "$tree"
}

# make_archive: builds $archive for $arch.
make_archive() {
    local tree=$work/tree-$arch files=$root/systemd/openwrt/aodvd/files
    archive=$work/dist/aodvd-$version-$arch-static.tar.gz
    build_static
    rm -rf "$tree" && mkdir -p "$work/dist" "$tree/usr/bin"
    install -D -t "$tree/usr/sbin" "$static" "$files/aodvd-run"
    ln -s ../sbin/aodvd "$tree/usr/bin/aodvctl"
    install -D -m 644 -t "$tree/etc/aodvd" "$root/daemon/aodvd.toml"
    install -D "$files/aodvd.init" "$tree/etc/init.d/aodvd"
    install -D -t "$tree/usr/share/aodvd" "$files/setup"
    install -m 644 -t "$tree/usr/share/aodvd" "$files"/{aodvd.config,uci.awk}
    # No directories: unpacked at /, an entry for one would reset its owner and mode.
    (cd "$tree" && find etc usr ! -type d | sort | tar --owner=0 --group=0 --numeric-owner -czf "$archive" -T -)
    rm -r "$tree"
}
