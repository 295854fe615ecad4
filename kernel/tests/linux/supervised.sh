#!/bin/sh
# An application that is a process: its surroundings, its status, and what it leaves behind.
#@ only = true
#@ [[run]]
#@ name = "killed"
#@ args = ["killed"]
#@ status = 143
#@ expect = ['^/card/home /card/home root C.UTF-8$']
#@ [[run]]
#@ name = "restart"
#@ args = ["restart"]
#@ config = 'app.supervised.restart = true'
#@ card = "new"
#@ on_card = [["home/starts", '^(start\n){4}$']]
#@ expect = [
#@     '^Pepita: supervised failed with status 3: starting it again in 100 ms$',
#@     '^Pepita: supervised failed with status 137: starting it again in 200 ms$',
#@     '^Pepita: supervised failed with status 3: starting it again in 400 ms$',
#@     '^the others are gone$',
#@ ]
#@ [[run]]
#@ name = "unrunnable"
#@ args = ["unrunnable"]
#@ config = 'app.supervised.restart = true'
#@ endless = true
#@ expect = ['^Pepita: cannot run .*/supervised.sh: there is no such file$', 'status 127: ']
#@ [[run]]
#@ name = "leftovers"
#@ args = ["leftovers"]
#@ card = "new"
#@ cores = [4]
#@ on_card = [["home/open", '^still open\n$']]
case $1 in
killed)
    echo "$PWD $HOME $USER $LANG"
    kill $$
    ;;
restart)
    echo start >>starts
    [ -e /tmp/left ] && kill -0 "$(cat /tmp/left)" 2>/dev/null && exit 1
    setsid sleep 1000 &
    echo $! >/tmp/left
    case $(wc -l <starts) in
    2) kill -KILL $$ ;;
    4) echo "the others are gone" ;;
    *) exit 3 ;;
    esac
    ;;
unrunnable)
    rm "$0"
    exit 1
    ;;
leftovers)
    mkfifo /tmp/ready
    (
        trap '' HUP
        exec 3>open
        echo "still open" >&3
        echo >/tmp/ready
        while :; do :; done
    ) &
    read -r _ </tmp/ready
    ;;
esac
