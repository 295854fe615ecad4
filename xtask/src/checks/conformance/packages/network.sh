#!/bin/sh
# A client of TLS, a broker and a server of SSH, each with its peer on the board.

# Usage: refused TEXT COMMAND...
refused() {
    wanted=$1
    shift
    if "$@" >said 2>&1; then echo "error: $1 was not refused"; exit 1; fi
    gives "$wanted" cat said
}

await_port() {
    for _ in $(seq 100); do
        if netstat -ltn | grep ":$1 " >/dev/null; then return; fi
        sleep 0.2
    done
    echo "error: nothing listens on port $1"
    exit 1
}

# Nothing listens, and the root has no password and no key.
gives "[]" echo "[$(netstat -ltun | tail -n +3)]"
gives "[*]" echo "[$(cut -d: -f2 /etc/passwd | sort -u)]"
gives "[]" echo "[$(find / -xdev -name shadow -o -name 'authorized_keys*' -o -name '*_host_*key*')]"
gives "[]" echo "[$(grep -rls 'PRIVATE KEY' /etc /var /card)]"
gives "inet 10.0.2.15/24" ip address show eth0
gives "10.0.2.0/24 dev eth0" ip route
gives "255.255.255.0" route -n

for name in right wrong; do
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=localhost \
        -addext subjectAltName=DNS:localhost,IP:::1 -keyout $name.key -out $name.crt 2>/dev/null
done
seq 20000 >numbers
openssl s_server -quiet -WWW -accept 8443 -cert right.crt -key right.key 2>/dev/null &
await_port 8443
curl -sS --cacert right.crt https://localhost:8443/numbers | cmp - numbers
curl -sS --cacert right.crt 'https://[::1]:8443/numbers' | cmp - numbers
refused "(60) SSL certificate problem" curl -sS --cacert wrong.crt https://localhost:8443/numbers
refused "(60) SSL: no alternative" curl -sS --cacert right.crt https://10.0.2.15:8443/numbers
kill $!

# It would otherwise become another user, which no process can.
printf '%s\n' "user root" "listener 1883" "allow_anonymous true" "log_type error" \
    "persistence true" "persistence_location /card/" >broker.conf
mosquitto -c broker.conf &
broker=$!
await_port 1883
mosquitto_pub -t heat/attic -q 1 -r -m 20.5
mosquitto_sub -h 10.0.2.15 -t 'heat/#' -v -C 2 -W 60 >heard &
until [ -s heard ]; do sleep 0.2; done
mosquitto_pub -h ::1 -t heat/cellar -q 2 -m 11
wait $!
gives "heat/attic 20.5 heat/cellar 11" xargs <heard
kill $broker
wait $broker
mosquitto -c broker.conf &
await_port 1883
gives 20.5 mosquitto_sub -t heat/attic -C 1 -W 60
kill $!

for name in user stranger; do dropbearkey -t ed25519 -f $name >/dev/null 2>&1; done
mkdir -p /etc/dropbear
dropbearkey -y -f user | grep ^ssh- >/etc/dropbear/authorized_keys
# As in the guide.
[ -f /card/host.key ] || dropbearkey -t ed25519 -f /card/host.key
dropbear -F -E -r /card/host.key -D /etc/dropbear &
await_port 22
gives /card/home dbclient -y -i user root@10.0.2.15 pwd </dev/null
seq 20000 | dbclient -y -i user root@localhost cat | cmp - numbers
# The client needs a terminal too.
gives /dev/pts/ dbclient -y -t -i user root@localhost 'test -t 0 && tty >/dev/tty' </dev/ptmx
refused "Remote closed" env DROPBEAR_PASSWORD= dbclient -y -i stranger root@localhost true </dev/null
kill $!
