#!/usr/bin/env bash
# Fetch what the tests of a board's shell run against. Clients are installed. Servers are only unpacked, into
# .cache/board: installing would start them, and adbd lets in anyone who can reach it.
set -euo pipefail
cache="$(cd "$(dirname "$0")/../../.." && pwd)/.cache"
as_root=$([ "$(id -u)" = 0 ] || echo sudo)
$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -y --no-install-recommends -o DPkg::Lock::Timeout=300 install \
    iproute2 libwrap0 openssh-client util-linux >/dev/null
[ ! -x "$cache/board/usr/sbin/dropbear" ] || exit 0

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/lists/partial" "$work/archives/partial" "$work/root" "$cache"

# adbd is only in backports. That suite is read from this machine's own mirror, into lists that only this script sees.
release=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Identifier: Packages" "Release: $release" | sed -n 1p)
for suite in "$release" "$release-backports"; do
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
done >"$work/sources.list"
backports=(apt-get -qq -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1 -o Dir::Cache="$work"
    -o Dir::State::Lists="$work/lists" -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts=-)
"${backports[@]}" update
"${backports[@]}" -y --download-only --reinstall --no-install-recommends -t "$release-backports" install adb adbd

cd "$work/archives"
apt-get -qq -o APT::Sandbox::User="$(id -un)" download \
    busybox dropbear-bin libtomcrypt1 libtommath1 mksh openssh-server toybox u-boot-qemu
for package in *.deb; do
    dpkg-deb -x "$package" "$work/root"
done
rm -rf "$cache/board"
mv "$work/root" "$cache/board"
