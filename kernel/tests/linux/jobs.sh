#!/bin/sh
# A session at busybox's prompt, with job control. The sums tell output from its echo.
#@ status = 3
#@ typed = [
#@     ['ready> ', "echo $((1 + 1))x\u007f\r"],
#@     ['^2\nready> ', "sh -c 'echo $((1 + 2)); while :; do :; done'\r"],
#@     ['^3$', "\u0003"],
#@     ['ready> ', "echo status $?; (echo $((2 + 2)); exec cat) | sed 's/^/got /'\r"],
#@     ['^status 130\n', "first\r"],
#@     ['^got (4|first)$', "\u001a"],
#@     ['Stopped.*\nready> ', "bg; wait; echo $((2 + 3))\r"],
#@     ['^5\n(?s:.*)ready> ', "jobs; fg\r"],
#@     ['Stopped \(tty input\).*\n(?s:.*)sed .*\n', "second\r\u0004"],
#@     ['^got second\n(?s:.*)ready> ', "exit 3\r"],
#@ ]
#@ reject = ["can't access tty"]
PS1='ready> ' exec sh -i
