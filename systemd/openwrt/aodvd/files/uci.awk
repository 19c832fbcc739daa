# Turns the output of `uci export aodvd` into aodvd's TOML. No value is ever evaluated.
#
# The variable DEVICES of the environment holds the devices of the `network` option.
# Exits 0, or 1 after an error, 3 if the file sets nothing, and 4 if it turns the service off.

BEGIN {
    split("announce interfaces link_cost prefixes uplink_test", names)
    for (at in names) is_list[names[at]] = 1
    QUOTE = "'"
}

function fail(message) {
    print "/etc/config/aodvd: " message >"/dev/stderr"
    failed = 1
    exit
}

function quoted(text,    result, at, letter) {
    for (at = 1; at <= length(text); at++) {
        letter = substr(text, at, 1)
        result = result (letter == "\\" || letter == "\"" ? "\\" : "") letter
    }
    return "\"" result "\""
}

# UCI has only text, where TOML has types.
function typed(text) {
    if (text == "true" || text == "enabled") return "true"
    if (text == "false" || text == "disabled") return "false"
    if (text !~ /^[-+]?[0-9]+$/) return quoted(text)
    match(text, /[1-9][0-9]*$|0$/)
    return (text ~ /^-/ ? "-" : "") substr(text, RSTART)
}

# uci writes each quote in a value as '\''. What then lacks its last quote goes on in the next line.
function unquoted(key, text,    result, at) {
    text = substr(text, index(text, QUOTE) + 1)
    while ((at = index(text, QUOTE)) && substr(text, at, 4) == "'\\''") {
        result = result substr(text, 1, at)
        text = substr(text, at + 4)
    }
    if (!at) fail(key " has a line break in its value")
    return result substr(text, 1, at - 1)
}

function note(key) {
    if (!(key in values)) order[++count] = key
}

function append(key, text,    items, total, at) {
    total = split(text, items, /[ \t,]+/)
    for (at = 1; at <= total; at++) {
        if (items[at] == "") continue
        note(key)
        values[key] = values[key] (values[key] == "" ? "" : ", ") quoted(items[at])
    }
}

$1 == "config" {
    if ($2 != "aodvd") fail("a section's type must be aodvd, not " $2)
    if (sections++) fail("there is more than one section")
    append("interfaces", ENVIRON["DEVICES"])
}

$1 == "option" || $1 == "list" {
    key = $2
    value = unquoted(key, $0)
    if (key in is_list) {
        append(key, value)
    } else if (key == "network") {
        if (value ~ /[^A-Za-z0-9_ ]/) fail("network takes the names of sections in /etc/config/network")
        has_network = 1
    } else if ($1 == "list") {
        fail(key " takes one value; write `option`, not `list`")
    } else if (key == "enabled") {
        off = value ~ /^(0|off|no|false|disabled)$/
        if (!off && value !~ /^(1|on|yes|true|enabled)$/) fail("enabled must be 0 or 1")
    } else {
        note(key)
        values[key] = typed(value)
    }
}

END {
    if (failed) exit 1
    if (off) exit 4
    if (!count && !has_network) exit 3
    for (at = 1; at <= count; at++) {
        key = order[at]
        print key " = " ((key in is_list) ? "[" values[key] "]" : values[key])
    }
}
