#!/bin/sh
# Runs mosquitto with TLS, for this computer and its emulated board alone.
# The first run makes a test authority, and the broker's certificate.
#
# Usage: sh broker.sh [PORT [FOLDER]]
set -eu
port=${1:-8883}
folder=${2:-target/broker}

PATH=$PATH:/usr/sbin:/usr/local/sbin:/opt/homebrew/sbin
for program in openssl mosquitto; do
    command -v $program >/dev/null && continue
    echo "$program is missing. On Debian: sudo apt-get install openssl mosquitto mosquitto-clients" >&2
    exit 1
done

umask 077
mkdir -p "$folder"
cd "$folder"

# The first argument names the files. The empty configuration keeps the system's extensions out.
certify() {
    name=$1
    shift
    said=$(openssl req -config /dev/null -x509 -days 365 -subj "/CN=Test $name" -nodes \
        -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout "$name.key" -out "$name.crt" "$@" 2>&1) ||
        { echo "$said" >&2 && exit 1; }
}

if ! openssl verify -CAfile ca.crt broker.crt >/dev/null 2>&1; then
    certify ca -addext basicConstraints=critical,CA:TRUE
    # To the emulated board, this computer is 10.0.2.2.
    certify broker -CA ca.crt -CAkey ca.key -addext subjectAltName=IP:10.0.2.2,IP:127.0.0.1
    rm ca.key
fi

cat >mosquitto.conf <<END
user $(id -un)
listener $port 127.0.0.1
certfile broker.crt
keyfile broker.key
allow_anonymous true
END
exec mosquitto -c mosquitto.conf
