#!/bin/sh
# Stands in for the program whose name links here: logs the call, then runs the
# lines that the test put beside the link.
bin=${0%/*}
echo "${0##*/} $*" >>"$bin/calls"
# shellcheck source=/dev/null
. "$0.sh"
