#!/bin/sh
# Changes the set point, and shows the sample of 0.7 s later.
echo 2500 > /dev/port/plant
echo 9999 > /dev/port/plant
dd if=/dev/port/plant bs=20 count=15 2> /dev/null | tail -c 20 | od -An -tu4 -w20 | {
    read -r _ set_point speed _
    echo "set point $set_point, speed $speed"
}
