#!/bin/sh
# A program of ours in Go, and one that Debian has built with its own version.

gives "all done" /opt/runtime
age-keygen -o key 2>/dev/null
echo secret | age -r "$(age-keygen -y key)" >sealed
gives secret age -d -i key sealed
