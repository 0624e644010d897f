#!/usr/bin/env bash
# Run a command in the Debian root that holds Wine. wine.py starts this as root, in private mount and process
# namespaces, so every mount and every Wine process ends with it.
# Usage: enter.sh ROOT USER:GROUP [FOLDER PLACE]... -- COMMAND...
set -euo pipefail
root=$1
user=$2
shift 2

mount -t proc proc "$root/proc"
mount -t tmpfs tmpfs "$root/tmp"
mount -t tmpfs tmpfs "$root/dev/shm"
while [ "$1" != -- ]; do
    mkdir -p "$root$2"
    mount --bind "$1" "$root$2"
    shift 2
done
shift

# Not exec: the first process of a namespace must stay, to reap the processes that Wine detaches.
chroot --userspec="$user" "$root" "$@"
