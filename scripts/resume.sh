# shellcheck shell=bash
# Lets a long run go on where it stopped. Source prepare.sh first.
# shellcheck disable=SC2154

# open_record DIRECTORY true|false: keeps the record of what has passed, or starts a new one.
open_record() {
    local source
    source=$({ git -C "$root" rev-parse HEAD && git -C "$root" diff HEAD; } 2>/dev/null | cksum) || true
    $2 || rm -rf "$1"
    mkdir -p "$1"
    [ -e "$1/source" ] || echo "$source" >"$1/source"
    [ "$(cat "$1/source")" = "$source" ] ||
        echo "$0: the source has changed since this run began; what passed then is not run again" >&2
}
