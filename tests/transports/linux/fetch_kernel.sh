#!/usr/bin/env bash
# Unpack Debian's kernel package into .cache/kernel, without installing it, for the i2c-stub test.
set -euo pipefail
cache="$(dirname "$0")/../../../.cache"
[ ! -d "$cache/kernel" ] || exit 0
mkdir -p "$cache"
cd "$cache"
package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ {print $2}')
apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package"
dpkg-deb -x "$package"_*.deb kernel.partial
rm "$package"_*.deb
/sbin/depmod -b kernel.partial "$(ls kernel.partial/lib/modules)"
mv kernel.partial kernel
