# AODV in NS-2 on 802.11b, with constant-rate flows between nodes of a field or a chain.
#
#   ns field.tcl out run.tr format new nodes 20 speed 5 seed 3
#
# The arguments are pairs of a name below and its value.
array set opt {
    out run.tr  format old  mac ON  seed 1  seconds 20
    nodes 5  shape chain  side 700  speed 0
    flows 1  rate 4  bytes 512  transport udp
    leave -1  flooder -1  greyhole -1  share 0.5
}
foreach {name value} $argv {
    if {![info exists opt($name)]} { error "no option $name" }
    set opt($name) $value
}

$defaultRNG seed $opt(seed)
set dice [new RNG]
$dice seed $opt(seed)
# Small seeds begin with small numbers.
for {set i 0} {$i < 10} {incr i} { $dice uniform 0 1 }

set ns [new Simulator]
if {$opt(format) eq "new"} { $ns use-newtrace }
set trace [open $opt(out) w]
$ns trace-all $trace
set ground [new Topography]
$ground load_flatgrid 5000 5000
create-god [expr {$opt(nodes) + 1}]
$ns node-config -adhocRouting AODV -llType LL -macType Mac/802_11 \
    -ifqType Queue/DropTail/PriQueue -ifqLen 50 -antType Antenna/OmniAntenna \
    -propType Propagation/TwoRayGround -phyType Phy/WirelessPhy \
    -channel [new Channel/WirelessChannel] -topoInstance $ground \
    -agentTrace ON -routerTrace ON -macTrace $opt(mac) -movementTrace OFF

proc anywhere {} { expr {[$::dice uniform 1 $::opt(side)]} }
proc place {n x y} {
    set ::node($n) [$::ns node]
    $::node($n) random-motion 0
    $::node($n) set X_ $x
    $::node($n) set Y_ $y
}

# A radio reaches 250 m.
for {set n 0} {$n < $opt(nodes)} {incr n} {
    if {$opt(shape) eq "chain"} {
        place $n [expr {1 + 200 * $n}] 1
    } else {
        place $n [anywhere] [anywhere]
    }
    for {set t 0} {$opt(speed) > 0 && $t < $opt(seconds)} {incr t 10} {
        $ns at $t "$node($n) setdest [anywhere] [anywhere] $opt(speed)"
    }
}
if {$opt(leave) >= 0} {
    $ns at [expr {$opt(seconds) / 2.0}] "$node($opt(leave)) setdest 4000 4000 1000"
}

proc flow {from to rate start} {
    global ns node opt
    if {$opt(transport) eq "tcp"} {
        set agent [new Agent/TCP]
        set sink [new Agent/TCPSink]
        set source [new Application/FTP]
    } else {
        set agent [new Agent/UDP]
        set sink [new Agent/Null]
        set source [new Application/Traffic/CBR]
        $source set packetSize_ $opt(bytes)
        $source set interval_ [expr {1.0 / $rate}]
    }
    $ns attach-agent $node($from) $agent
    $ns attach-agent $node($to) $sink
    $ns connect $agent $sink
    $source attach-agent $agent
    $ns at $start "$source start"
    $ns at [expr {$opt(seconds) - 2}] "$source stop"
}

# Flow f goes from the f-th node to the f-th from the end.
for {set f 0} {$f < $opt(flows)} {incr f} {
    flow $f [expr {$opt(nodes) - 1 - $f}] $opt(rate) [$dice uniform 1 2]
}

# Asks for 30 routes a second, to addresses that no node has.
proc flood {address} {
    set agent [new Agent/UDP]
    $::ns attach-agent $::node($::opt(flooder)) $agent
    $agent set dst_addr_ $address
    $agent set dst_port_ 0
    $agent send 1 ""
    $::ns at [expr {[$::ns now] + 1.0 / 30}] "flood [incr address]"
}
if {$opt(flooder) >= 0} { $ns at 3 "flood 1000" }

# Loses a share of what the node's routing agent sends, before the trace has it.
if {$opt(greyhole) >= 0} {
    set agent [$node($opt(greyhole)) set ragent_]
    set loss [new ErrorModel]
    $loss unit pkt
    $loss set rate_ $opt(share)
    $loss ranvar [new RandomVariable/Uniform]
    $loss drop-target [new Agent/Null]
    $loss target [$agent target]
    $agent target $loss
}

$ns at $opt(seconds) "$ns flush-trace; close $trace; $ns halt"
$ns run
