#!/bin/sh
# Runs the groups of busybox's tests that its arguments name, on the board.
# The lines that start with @ are for log.rs.

# The host counts these to tell a hang. Tests look for processes called `sleep`.
while usleep 10000000; do echo @tick; done &

applets() {
    names=
    for applet; do
        # `runtest` is slow to start, and does not say which applet it has come to.
        printf '#!/bin/sh\necho "@group %s"\n' "$applet" >"all_$applet.tests"
        chmod +x "all_$applet.tests"
        names="$names all_$applet $applet"
    done
    # shellcheck disable=SC2086 # It is a list.
    ECHO=/bin/echo LC_ALL=C.UTF-8 SKIP_INTERNET_TESTS=y ./runtest -v $names
}

shell() {
    echo "@group $1"
    cp -a "/opt/busybox/shell/ash_test/$1" .
    ./run-all "$1"
    for difference in "$1"-*.tests.fail; do
        name=${difference#"$1"-}
        [ -e "$difference" ] && echo "@why ${name%.tests.fail}" && cat "$difference"
    done
}

groups() {
    mkdir -p /tmp/busybox/shell/ash_test && cd /tmp/busybox || return
    ln -s /usr/bin/busybox /opt/busybox/.config .
    ln -s /opt/busybox/shell/ash_test/run-all /opt/busybox/helpers/* shell/ash_test
    others=
    for group; do
        case $group in
        ash-*) (cd shell/ash_test && shell "$group") ;;
        *) others="$others $group" ;;
        esac
    done
    # shellcheck disable=SC2086 # It is a list.
    [ -z "$others" ] || { cp -a /opt/busybox/testsuite . && cd testsuite && applets $others; }
    echo @end
}

groups "$@" </dev/null 2>&1 | cat -v
