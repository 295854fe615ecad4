#!/bin/sh
# Runs the groups of stressors that its arguments name, on the board.
# The lines that start with @ are for log.rs.

while sleep 10; do echo @tick; done &

# Sets three figures of the linked loop, since it was last asked.
ask_loop() {
    echo >/dev/port/loop
    head -n 1 /dev/port/loop >/tmp/loop
    read -r periods missed worst </tmp/loop
}

# Linux has no loop, and nor have several cores.
has_loop() { [ -d /dev/port ] && [ "$(nproc)" = 1 ]; }

# Usage: stress NAME OPERATIONS OPTION...
stress() {
    name=$1 wanted=$2
    shift 2
    has_loop && ask_loop
    stress-ng --verify --metrics-brief "--$name" 4 "--$name-ops" "$wanted" "$@" </dev/null >/tmp/said 2>&1
    status=$?
    did=$(awk -v name="$name" '$2 == "metrc:" && $4 == name { print $5; exit }' /tmp/said)
    # With some stressors, the first instance to do its share stops the others.
    if [ $status != 0 ] || [ "${did:-0}" -lt $((wanted / 4)) ] || ! grep -q "passed: 4:" /tmp/said; then
        cat /tmp/said
        echo "error: it ended with $status, after ${did:-0} of $wanted operations"
        return 1
    fi
    has_loop || return 0
    ask_loop
    echo "the loop missed $missed of $periods periods, and was at most $worst ns late"
    [ "$missed" = 0 ] && [ "$periods" -gt 0 ]
}

cd /tmp || exit
for group; do
    echo "@group $group"
    sed -n "s|^$group/||p" /opt/stressors | while read -r test rest; do
        [ -e /opt/wanted ] && ! grep -qx "$group/$test" /opt/wanted && continue
        echo "@start $test"
        # shellcheck disable=SC2086 # It is a list.
        if stress "$test" $rest; then echo "PASS: $test"; else echo "FAIL: $test"; fi
    done
done
echo @end
