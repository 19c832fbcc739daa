# shellcheck shell=bash
# Shared by the tests that run in the guest. Node N has the radio phyN with wlanN,
# the address 10.65.4.(N+1) and the network namespace nN.
set -uo pipefail
passed=0 failed=0 patience=30 log=/tmp/test
declare -A daemons

# check WHAT COMMAND...
check() {
    if "${@:2}" >"$log.check" 2>&1; then
        echo "ok   $1"
        passed=$((passed + 1))
    else
        echo "FAIL $1"
        tail -n 30 "$log.check"
        failed=$((failed + 1))
    fi
}

finish() {
    echo "$passed passed, $failed failed"
    [ "$failed" = 0 ] && [ "$passed" -gt 0 ]
}

not() { ! "$@"; }

# has PATTERN COMMAND...: the command prints a line that matches.
has() {
    local output
    output=$("${@:2}" 2>&1)
    echo "$output"
    grep -qE -- "$1" <<<"$output"
}

# eventually COMMAND...: it succeeds within $patience seconds.
eventually() {
    local deadline=$((SECONDS + patience))
    until "$@" >"$log.eventually" 2>&1; do
        [ $SECONDS -lt $deadline ] || { cat "$log.eventually" && return 1; }
        sleep 1
    done
}

on() { ip netns exec "n$1" "${@:2}"; }
address() { echo "10.65.4.$(($1 + 1))"; }
ctl() { aodvctl --socket "/run/n$1.sock" "${@:2}"; }

# links PAIR...: just these pairs of nodes, such as 01, hear each other.
# Two radios hear each other if their group masks share a bit, so each pair has a bit of its own.
links() {
    local pair file node groups=()
    for pair; do
        for node in "${pair:0:1}" "${pair:1}"; do
            groups[node]=$((${groups[node]:-0} | 1 << (${pair:0:1} * 7 + ${pair:1})))
        done
    done
    for file in /sys/kernel/debug/ieee80211/phy?/hwsim/group; do
        echo "${groups[${file//[^0-9]/} % 10]:-0}" >"$file"
    done
}

# isolate NODE: gives the node's radio a namespace of its own.
isolate() {
    ip netns add "n$1"
    iw phy "phy$1" set netns name "n$1"
    ip -n "n$1" link set lo up
    ip -n "n$1" address add "$(address "$1")/24" dev "wlan$1"
}

# join NODE ibss|mesh
join() {
    ip -n "n$1" link set "wlan$1" down
    on "$1" iw dev "wlan$1" set type "${2/mesh/mp}"
    ip -n "n$1" link set "wlan$1" up
    case $2 in
        ibss) on "$1" iw dev "wlan$1" ibss join aodv 2412 fixed-freq 02:12:34:56:78:9a ;;
        mesh) on "$1" iw dev "wlan$1" mesh join aodv freq 2412 mesh_fwding=0 mesh_nolearn=1 ;;
    esac
}

# peered PAIR: the two radios have accepted each other.
peered() {
    local a=${1:0:1} b=${1:1}
    has 'authorized:.*yes' on "$a" iw dev "wlan$a" station get "02:00:00:00:0$b:00" &&
        has 'authorized:.*yes' on "$b" iw dev "wlan$b" station get "02:00:00:00:0$a:00"
}

# start NODE DIRECTORY [OPTION]...: its trace and log go in the directory.
start() {
    mkdir -p "$2"
    ip netns exec "n$1" aodvd --socket "/run/n$1.sock" --state-dir "/var/lib/n$1" \
        --trace "$2/n$1.jsonl" "${@:3}" "wlan$1" 2>>"$2/n$1.log" &
    daemons[$1]=$!
}

# ready NODE DIRECTORY: waits until it routes. Nothing can be tested if it does not.
ready() {
    eventually has '"quiet_for_ms":0,' ctl "$1" --json status || { cat "$2/n$1.log" && exit 1; }
}

stop() {
    local node code=0
    for node; do
        kill "${daemons[$node]}" && wait "${daemons[$node]}" || code=1
    done
    return $code
}

# next_hop NODE DESTINATION NEIGHBOUR
next_hop() { has "via $(address "$3") " ip -n "n$1" route show "$(address "$2")"; }
