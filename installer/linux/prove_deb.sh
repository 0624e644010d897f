#!/usr/bin/env bash
# Install the .deb in a minimal Debian with no Python, use it there, and remove it again.
# Usage, as root: installer/prove_deb.sh dist/backlit_*.deb [SCREENSHOT.png]
# It needs debootstrap, xvfb, xdotool and imagemagick on the host.
set -euo pipefail
package=$(realpath "$1")
screenshot=$(realpath -m "${2:-build/proof.png}")
if [ -z "${PROOF_HAS_SCREEN:-}" ]; then
    # The X server stays outside the root, so that it cannot supply a library that the package forgot.
    # The private mount namespace takes /proc away again, whatever happens.
    PROOF_HAS_SCREEN=1 exec unshare --mount xvfb-run -a -s "-screen 0 1366x768x24" "$0" "$package" "$screenshot"
fi

root=$(mktemp -d)
chmod 755 "$root"
trap 'umount "$root/proc" 2>/dev/null || true; rm -rf --one-file-system "$root"' EXIT
inside() { chroot "$root" env HOME=/root XAUTHORITY=/root/.Xauthority DEBIAN_FRONTEND=noninteractive "$@"; }
fail() { echo "FAILED: $*" >&2; exit 1; }

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Release: $suite" | head -n 1)
debootstrap --variant=minbase "$suite" "$root" "$mirror" >/dev/null
mount -t proc proc "$root/proc"
cp "$package" "$root/tmp/backlit.deb"
cp "$XAUTHORITY" "$root/root/.Xauthority"
inside apt-get -qq update
inside apt-get -qq -y --no-install-recommends install /tmp/backlit.deb >/dev/null
if inside sh -c 'ls /usr/bin/python* 2>/dev/null'; then fail "the root has a Python"; fi
inside dpkg-query -L backlit | grep backlit >"$root/tmp/files"

inside backlit doctor
inside backlit set SLOPE_SEL=256ms -d rtq4554 -b sim:/tmp/board.json
inside backlit mtp program --yes --power-cycle -d rtq4554 -b sim:/tmp/board.json
inside backlit run /usr/lib/backlit/examples/brightness_sweep.py /tmp/sweep.csv
[ "$(wc -l <"$root/tmp/sweep.csv")" = 22 ] || fail "the sweep is not whole"

chroot "$root" env HOME=/root XAUTHORITY=/root/.Xauthority backlit --demo &
window=$!
timeout 60 xdotool search --sync --name Backlit >/dev/null || fail "no window opened"
sleep 5
import -window root "$screenshot"
kill -TERM "$window"
wait "$window" || fail "the window did not close cleanly"
[ ! -e "$root/root/.local/share/backlit/errors.log" ] || fail "the window logged an error"

inside apt-get -qq -y purge backlit >/dev/null
while read -r file; do
    if [ -e "$root$file" ] || [ -L "$root$file" ]; then fail "$file was left behind"; fi
done <"$root/tmp/files"
echo "The package installed, ran and was removed cleanly. Look at $screenshot."
