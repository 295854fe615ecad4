#!/bin/sh
# A USB serial adapter is /dev/ttyUSB0, for as long as it is plugged in. All ports obey stty.
#@ programs = ["support/adapter.c"]
#@ config = '''
#@ [usb]
#@ [hdmi]
#@ [part]
#@ line = { kind = "usb-serial", socket = 1 }
#@ echo = { kind = "usb-serial", socket = 2, loopback = true, plugged = false }
#@ '''
#@ script = [
#@     '1500ms line send ping\n', '1600ms line unplug', '1700ms echo plug',
#@     '2500ms echo unplug', '2600ms echo plug', '3100ms echo unplug',
#@ ]
#@ expect = ['^115200$', '^-hupcl$', '^bc:0 character special file$', '^ping$', '^hung up$', '^done$']
#@ workbench = ['^\[line\] hello$']
set -e
# stty fails unless all that it has set reads back.
for port in /dev/ttyS1 /dev/console /dev/ttyUSB0; do
    before=$(stty -F $port -g)
    for mode in raw cooked sane "$before"; do stty -F $port "$mode"; done
done
stty -F /dev/ttyS1 raw parenb
stty -F /dev/ttyUSB0 115200 raw -echo -hupcl
stty -F /dev/ttyUSB0 speed
stty -F /dev/ttyUSB0 -a | grep -o -e -hupcl
stat -c '%t:%T %F' /dev/ttyUSB0
rm /dev/ttyUSB0 && exit 1
echo hello >/dev/ttyUSB0
cat /dev/ttyUSB0
echo hung up
test -e /dev/ttyUSB0 && exit 1
until test -c /dev/ttyUSB0; do sleep 0.1; done
adapter
echo 'done'
