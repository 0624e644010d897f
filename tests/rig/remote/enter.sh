#!/bin/sh
# Usage: unshare --mount enter.sh BOARD KIT COMMAND...
# Run a command with the board's own /dev, /etc, /run, /sys/class and /usr/sbin. The machine is not changed.
set -eu
board=$1 kit=$2
shift 2
mount -t tmpfs run /run
mkdir /run/board /run/kit /run/sshd /run/dev /run/dev/pts /run/tools
mount --bind "$board" /run/board
mount --bind "$kit" /run/kit
mount --bind /usr/sbin /run/tools
for node in null zero tty urandom ptmx; do
    : >/run/dev/$node
    mount --bind /dev/$node /run/dev/$node
done
mount --bind /dev/pts /run/dev/pts
cp -a /run/board/dev/. /run/dev
mount --rbind /run/dev /dev
mount --bind /run/board/class /sys/class
mount --bind /run/board/sbin /usr/sbin
[ ! -e /usr/bin/busybox ] || mount --bind /dev/null /usr/bin/busybox
[ ! -e /usr/bin/sudo ] || mount --bind /dev/null /usr/bin/sudo
[ ! -e /run/board/setpriv ] || install -m 4755 /run/board/setpriv /run/setpriv
mount --bind /run/board/etc /etc
cd /
exec env -i PATH=/run/board/bin:/usr/bin:/bin HOME=/run TERM=vt100 "$@"
