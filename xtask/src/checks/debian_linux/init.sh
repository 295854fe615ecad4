#!/bin/sh
# On Linux, gives a program what Pepita gives a process, and starts it.
mount -t proc proc /proc
mount -t devtmpfs dev /dev
mkdir /dev/pts /dev/shm
mount -t devpts pts /dev/pts
mount -t tmpfs shm /dev/shm
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin && ln -s fd/1 /dev/stdout && ln -s fd/2 /dev/stderr
mount -t tmpfs tmp /tmp
mkdir /card/home && cd /card/home || exit
hostname -F /etc/hostname
ifconfig lo up
# shellcheck disable=SC2046 # It is a list.
setsid cttyhack env -i PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    HOME=/card/home USER=root LOGNAME=root TERM=vt102 LANG=C.UTF-8 $(cat /command)
