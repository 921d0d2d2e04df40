#!/bin/sh
# Starts Mosquitto as a closed broker. Each login's password is made once, in a volume that only
# the broker and that login's service mount.
set -eu
here=$(dirname "$0")
data=/mosquitto/data
service=1000 # The user and group of the Dockerfile.

umask 077
: >$data/passwords
for folder in /secrets/*; do
    if [ ! -s "$folder/password" ]; then
        od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >"$folder/password"
    fi
    chown $service "$folder/password"
    echo "$(basename "$folder"):$(cat "$folder/password")" >>$data/passwords
done
chown root:root $data/passwords
mosquitto_passwd -U $data/passwords
cp "$here/acl" $data/acl
chown mosquitto:mosquitto $data/passwords $data/acl

# Docker makes a missing runs/ as root, and the emulator is not root.
if [ "$(stat -c %u /runs)" = 0 ]; then chown $service /runs || true; fi
chgrp $service /runs && chmod g+rwx /runs || true

exec mosquitto -c "$here/mosquitto.conf"
