#!/bin/sh
# Has the terminal and never reads it.
trap 'printf "\ninterrupted\n"; exit 7' INT
echo asleep
while :; do sleep 1; done
