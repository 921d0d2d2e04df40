#!/bin/sh
# Prints the ACL, with a login for each outside user or source that is named: acl.sh user-2 source-0
#
# Such a login has the lines of `users` that concern its own agent, and none that concern a host.
set -eu
acl=$(dirname "$0")/acl

cat "$acl"
for agent; do
    if ! printf '%s\n' "$agent" | grep -Eqx '(user|source)-(0|[1-9][0-9]{0,14})'; then
        echo "SHADOWPRICE_LOGINS: expected ids such as user-2 or source-0, not '$agent'" >&2
        exit 2
    fi
    printf '\nuser %s\n' "$agent"
    awk -v role="${agent%-*}" -v row="${agent#*-}" '
        $1 == "user" { login = $2 }
        login != "users" || $1 != "topic" || $3 ~ /-host/ { next }
        $2 ~ /write/ {
            own = $3
            if (sub("/" role "/[+]/", "/" role "/" row "/", own)) print "topic write", own
        }
        $2 ~ /read/ {
            if (sub("/#$", "", $3)) print "topic read", $3 "/" role "/" row
            print "topic read", $3
        }
    ' "$acl"
done
