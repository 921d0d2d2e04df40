#!/bin/sh
# Starts Mosquitto as a closed broker. Each login's password is made once, in a volume that only
# the broker and that login's service mount. Those of outside users are in one of the broker's own.
set -euf
here=$(dirname "$0")
data=/mosquitto/data
service=1000 # The user and group of the Dockerfile.

umask 077
sh "$here/acl.sh" $(echo "${SHADOWPRICE_LOGINS:-}" | tr ', ' '\n\n' | sort -u) >$data/acl
: >$data/passwords
for login in $(sed -n 's/^user //p' $data/acl); do
    folder=/secrets/$login
    [ -d "$folder" ] || mkdir "$folder"
    if [ ! -s "$folder/password" ]; then
        od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >"$folder/password"
    fi
    chown $service "$folder/password"
    echo "$login:$(cat "$folder/password")" >>$data/passwords
done
chown root:root $data/passwords
mosquitto_passwd -U $data/passwords
chown mosquitto:mosquitto $data/passwords $data/acl

# Docker makes a missing runs/ as root, and the emulator is not root.
if [ "$(stat -c %u /runs)" = 0 ]; then chown $service /runs || true; fi
chgrp $service /runs && chmod g+rwx /runs || true

exec mosquitto -c "$here/mosquitto.conf"
