#!/bin/sh
# Usage: chromium.sh
#
# Prints the path of Chromium, and on further lines the environment variables that it needs, if any.
# CHROMIUM_BIN names the program. Otherwise it takes an installed Chromium or Chrome, or on Debian
# unpacks its packages and fonts into a cache. Progress goes to stderr.
set -eu
# shellcheck source=hack/packages.sh
. "$(dirname "$0")/packages.sh"

advice="Install Chromium or Google Chrome, or set CHROMIUM_BIN to the program."

# offer PROGRAM prints the program and ends the script, if it runs. Ubuntu's chromium-browser is a
# script that only asks for a snap to be installed.
offer() {
	[ -f "$1" ] && "$1" --version 2>/dev/null | grep -q 'Chrom.* [0-9]' || return 0
	echo "$1"
	exit
}

if [ -n "${CHROMIUM_BIN:-}" ]; then
	offer "$CHROMIUM_BIN"
	fail "CHROMIUM_BIN=$CHROMIUM_BIN is not a Chromium that runs; correct or unset the variable"
fi
for name in google-chrome google-chrome-stable chromium chromium-browser; do
	if found=$(command -v $name); then offer "$found"; fi
done
offer "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
offer /Applications/Chromium.app/Contents/MacOS/Chromium

has_apt || fail "$advice"
choose() {
	# Only Debian's real build has chromium-common.
	apt-cache -c "$apt_conf" show chromium-common 2>/dev/null | grep -q '^Version:' ||
		fail "apt offers no Chromium; on Ubuntu it is a snap. $advice"
	packages="chromium chromium-common fonts-inter fonts-dejavu-core"
}
unpack chromium Chromium "$advice"

program=$dir/usr/lib/chromium/chromium
[ -x "$program" ] || fail "$dir holds no Chromium; remove that folder to fetch it again."

# The system may have no fonts, and screenshots should not depend on those that it has.
fonts=$dir/fonts.conf
if [ ! -f "$fonts" ]; then
	cat >"$fonts.$$" <<CONFIG
<fontconfig>
  <dir>$dir/usr/share/fonts</dir>
  <cachedir>$dir/fontcache</cachedir>
  <alias><family>system-ui</family><prefer><family>Inter</family></prefer></alias>
  <alias><family>sans-serif</family><prefer><family>Inter</family></prefer></alias>
  <alias><family>sans</family><prefer><family>Inter</family></prefer></alias>
  <alias><family>monospace</family><prefer><family>DejaVu Sans Mono</family></prefer></alias>
</fontconfig>
CONFIG
	mv "$fonts.$$" "$fonts"
fi
printf '%s\n' "$program" "LD_LIBRARY_PATH=$(libraries)" "FONTCONFIG_FILE=$fonts"
