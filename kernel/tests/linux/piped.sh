#!/bin/sh
# What is piped to a prompt reaches the shell and its commands in turn, and then ends.
#@ status = 4
#@ input = "echo $((1 + 1))\nread -r it; echo [$it]\nfor read\nstty -icanon; dd bs=1 count=4; stty icanon\nraw\nwc -c; (exit 4)\n\u0003\n\u0004last"
#@ expect = ['^2$', '^\[for read\]$', '^raw$', '^7$']
exec sh -i
