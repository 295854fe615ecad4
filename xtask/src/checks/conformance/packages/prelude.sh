#!/bin/sh
# Comes before each check's script, which ends at the first wrong answer.
# shellcheck disable=SC3040 # busybox's shell has it too.
set -eo pipefail
trap 'echo "@ended with $?"' EXIT
cd /tmp

# Usage: gives TEXT COMMAND...
gives() {
    wanted=$1
    shift
    found=$("$@") || { echo "error: $1 ended with $?, after '$found'"; exit 1; }
    case $found in
    *"$wanted"*) ;;
    *) echo "error: $1 gave '$found', not '$wanted'"; exit 1 ;;
    esac
}
