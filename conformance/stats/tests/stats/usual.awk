# The figures as papers on AODV compute them from NS-2's old format, as JSON.
$1 == "s" && $4 == "AGT" { if (!sent++) first = $2; began[$6] = $2 }
$1 == "r" && $4 == "AGT" && !($6 in arrived) {
    arrived[$6]; delivered++; bytes += $8; last = $2; hops += $(NF - 1)
    delay = $2 - began[$6]; delays += delay; flow = $14 $15
    if (flow in before) { change = delay - before[flow]; jitter += change < 0 ? -change : change; pairs++ }
    before[flow] = delay
}
($1 == "s" || $1 == "f") && $4 == "RTR" && $7 == "AODV" { control++; control_bytes += $8 }
END {
    printf "{\"sent\": %d, \"delivered\": %d, \"delivery_ratio\": %.9f, ", sent, delivered, delivered / sent
    printf "\"mean_delay_ms\": %.9f, \"mean_jitter_ms\": %.9f, ", 1000 * delays / delivered, 1000 * jitter / pairs
    printf "\"throughput_kbps\": %.9f, \"mean_hops\": %.9f, ", bytes * 8 / (last - first) / 1000, hops / delivered
    printf "\"control_packets\": %d, \"control_bytes\": %d, ", control, control_bytes
    printf "\"routing_load\": %.9f}\n", control / delivered
}
