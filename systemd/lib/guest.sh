# shellcheck shell=bash
# A Debian system under QEMU. Source debian.sh first.
# shellcheck disable=SC2154

guest_packages=(
    usr-is-merged base-files base-passwd bash coreutils dash diffutils dpkg findutils grep gzip
    init-system-helpers libc-bin mawk mount perl-base sed util-linux
    dbus kmod systemd systemd-sysv udev
    iproute2 iputils-ping iw jq network-manager nftables procps wpasupplicant
)
guest_modules=(
    autofs4 crc32c_generic mac80211_hwsim nf_tables nft_ct nft_numgen rfkill tun veth
    act_mirred cls_u32 nf_conntrack_netlink nf_flow_table_inet nft_chain_nat nft_flow_offload nft_masq sch_ingress
    nfnetlink_log nft_limit nft_log
    virtio_blk virtio_mmio virtio_pci
)

# Sets the emulator, its package, its machine, the kernel and the console for $arch, which is one of Debian's.
# The guest's clock counts instructions, so it gives no entropy. The PC therefore gets RDRAND.
guest_machine() {
    case $arch in
        amd64) qemu=x86_64 emulator=x86 kernel=amd64 console=ttyS0 machine=(-M pc -cpu "qemu64,+rdrand") ;;
        arm64) qemu=aarch64 emulator=arm kernel=arm64 console=ttyAMA0 machine=(-M virt -cpu cortex-a53) ;;
        armhf) qemu=arm emulator=arm kernel=armmp console=ttyAMA0 machine=(-M "virt,highmem=off" -cpu cortex-a7) ;;
        mipsel) qemu=mipsel emulator=mips kernel=4kc-malta console=ttyS0 machine=(-M malta -cpu 24Kc) ;;
        s390x) qemu=s390x emulator=misc kernel=s390x console=ttysclp0 machine=(-M s390-ccw-virtio) ;;
        *) fail "there is no guest for $arch" ;;
    esac
}

# add_kernel TREE KERNEL: the modules that the tests use go in TREE, and the kernel in the file KERNEL.
add_kernel() {
    local all=$1.kernel package release
    package=$(for_arch apt-cache -o quiet=0 depends "linux-image-$kernel" | awk '/Depends:/ { print $2 }')
    release=${package#linux-image-}
    mkdir -p "$all/usr/lib" && ln -s usr/lib "$all/lib"
    unpack "$all" "$package"
    mv "$all"/boot/vmlinu[xz]-"$release" "$2"
    depmod -b "$all" "$release"
    {
        modprobe -d "$all" -S "$release" --show-depends -a "${guest_modules[@]}" |
            awk '$1 == "insmod" { print $2 }'
        ls "$all/lib/modules/$release"/modules.{builtin,builtin.modinfo,order}
    } | sed "s|^$all/*||" | sort -u | (cd "$all" && xargs cp --parents -t "$1/usr")
    depmod -b "$1" "$release"
    rm -r "$all"
}

# The packages are unpacked and entered in dpkg's database. Their scripts do not
# run, since this machine may be of another architecture.
add_packages() {
    local tree=$1 deb directory
    for directory in bin lib lib64 sbin; do
        mkdir -p "$tree/usr/$directory" && ln -s "usr/$directory" "$tree/$directory"
    done
    mkdir -p "$tree"/var/lib/dpkg/{info,updates}
    # shellcheck disable=SC2046
    download "$tree.debs" $(with_dependencies "${guest_packages[@]}")
    for deb in "$tree".debs/*.deb; do
        dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink -C "$tree" \
            --exclude=./usr/share/{doc,info,locale,man}/'*' --exclude='*/gconv/*' --exclude='*/hwdb.d/*'
        dpkg-deb --field "$deb" | sed '/^Multi-Arch:/d; 1a Status: install ok installed' >"$tree.control"
        cat "$tree.control" - <<<"" >>"$tree/var/lib/dpkg/status"
        echo /. >"$tree/var/lib/dpkg/info/$(sed -n 's/^Package: //p' "$tree.control").list"
    done
    rm -r "$tree".{debs,control}
    cp "$tree/usr/share/base-passwd/passwd.master" "$tree/etc/passwd"
    cp "$tree/usr/share/base-passwd/group.master" "$tree/etc/group"
    echo 0123456789abcdef0123456789abcdef >"$tree/etc/machine-id"
    ln -s mawk "$tree/usr/bin/awk"
}

archive() {
    (cd "$1" && find . | cpio --quiet -o -H newc -R 0:0)
}

guest_image() {
    need cpio:cpio depmod:kmod
    add_packages "$1/tree"
    add_kernel "$1/tree" "$1/kernel"
    archive "$1/tree" >"$1/root.cpio"
    rm -r "$1/tree"
}

# guest FILES TEST: boots $arch with the directory FILES laid over its root, and runs
# systemd/tests/guest/TEST there. What the test leaves in /out goes to $work/out/ARCH-TEST.
#
# The guest has no network device and sees no file of this machine. Its clock counts
# instructions, a thousand million to the second, so a busy host cannot change a result.
guest() {
    local image out=$work/out/$arch-$2 qemu emulator kernel console machine
    image=$work/guest/$arch-$(cksum <<<"${guest_packages[*]} ${guest_modules[*]}" | cut -d' ' -f1)
    guest_machine
    need "qemu-system-$qemu:qemu-system-$emulator" cpio:cpio
    once "$image" guest_image
    rm -rf "$out" && mkdir -p "$out"
    cp -rT "$root/systemd/tests/guest" "$1/test"
    { cat "$image/root.cpio" && archive "$1"; } >"$out/initrd"
    truncate -s 256M "$out/disk"
    timeout --foreground "${AODV_GUEST_TIMEOUT:-3600}" "qemu-system-$qemu" "${machine[@]}" -m 1024 \
        -accel tcg -icount shift=0,sleep=off -rtc clock=vm \
        -nodefaults -nic none -display none -no-reboot -serial stdio \
        -drive "file=$out/disk,format=raw,if=virtio" -kernel "$image/kernel" -initrd "$out/initrd" \
        -append "console=$console loglevel=2 panic=-1 mitigations=off nokaslr norandmaps cryptomgr.notests net.ifnames=0 systemd.getty_auto=no rdinit=/test/init -- $2" \
        </dev/null | sed -u 's|\r||' | tee "$out/console.log" || true
    tar -xmf "$out/disk" -C "$out"
    rm "$out"/{initrd,disk}
    [ "$(cat "$out/status" 2>/dev/null)" = 0 ] || fail "the $2 test failed on $arch; see $out"
}

router_image() {
    need cpio:cpio depmod:kmod
    unpack "$1/busybox" busybox-static
    install -D -t "$1/tree/bin" "$(find "$1/busybox" -type f -path '*bin/busybox')"
    mkdir -p "$1"/tree/{dev,proc,sys,run,tmp,sbin,usr/{bin,sbin,lib}} && ln -s usr/lib "$1/tree/lib"
    add_kernel "$1/tree" "$1/kernel"
    archive "$1/tree" >"$1/root.cpio"
    rm -r "$1"/{tree,busybox}
}

# router_guest FILES: a guest with only BusyBox and the directory FILES routes between two daemons
# of this machine, which are in $PATH. systemd/tests/mesh leaves the traces in $work/out/ARCH-mesh.
router_guest() {
    local out=$work/out/$arch-mesh image qemu emulator kernel console machine
    # Debian has no ARMv6 kernel for a machine that QEMU can give a network.
    local arch=${arch/armv6/armhf}
    local guest_modules=(
        crc32c_generic tun nf_tables nft_ct nft_limit nft_log nfnetlink_log
        act_mirred cls_u32 sch_ingress vxlan virtio_net
    )
    [ "$arch" = s390x ] || guest_modules+=(virtio_pci)
    image=$work/guest/$arch-$(cksum <<<"${guest_modules[*]}" | cut -d' ' -f1)
    guest_machine
    need "qemu-system-$qemu:qemu-system-$emulator" cpio:cpio busybox:busybox \
        ip:iproute2 nft:nftables ping:iputils-ping strace:strace sysctl:procps
    once "$image" router_image
    rm -rf "$out" && mkdir -p "$out"
    install "$root/systemd/tests/guest/router" "$1/init"
    echo "${guest_modules[*]}" >"$1/modules"
    { cat "$image/root.cpio" && archive "$1"; } >"$out/initrd"
    as_root "the test's namespaces"
    # Whatever the test starts or makes ends with these namespaces.
    "${sudo[@]}" env PATH="$PATH" timeout --foreground --signal KILL "${AODV_GUEST_TIMEOUT:-3600}" \
        unshare --net --pid --mount-proc --kill-child "$root/systemd/tests/mesh" "$out" \
        "qemu-system-$qemu" "${machine[@]}" -kernel "$image/kernel" -initrd "$out/initrd" \
        -append "console=$console loglevel=4 panic=-1 mitigations=off cryptomgr.notests" ||
        fail "the mesh test failed; see $out"
    rm "$out/initrd"
}
