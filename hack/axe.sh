#!/bin/sh
# Usage: axe.sh
#
# Prints the path of axe-core's script, with which the browser tests check accessibility. The first
# time, it fetches the package into a cache. Progress goes to stderr.
set -eu
# shellcheck source=hack/packages.sh
. "$(dirname "$0")/packages.sh"

version=4.14.1
# As "npm view axe-core@$version dist.integrity" prints it.
integrity=sha512-FHfa+lmNjQZfJz1q8wKqIDwC6DExcHt/pkjNQb09a3NPjCKg2rhu5qb2S4r76ASyFNNtuFooJpZe37OgudVGtQ==

script=$cache/axe-core-$version.js
if [ ! -f "$script" ]; then
	echo "Fetching axe-core $version into $cache; this happens once." >&2
	make_stage
	archive=axe-core-$version.tgz
	if command -v npm >/dev/null; then
		(cd "$stage" && npm pack --loglevel error --ignore-scripts "axe-core@$version" >/dev/null)
	else
		registry=${npm_config_registry:-https://registry.npmjs.org}
		curl --fail --silent --show-error --location --retry 3 --output "$stage/$archive" "${registry%/}/axe-core/-/$archive"
	fi
	[ "sha512-$(openssl dgst -sha512 -binary "$stage/$archive" | openssl base64 -A)" = $integrity ] ||
		fail "$archive does not have the checksum that $0 pins; check which registry npm is set to use."
	tar -xzf "$stage/$archive" -C "$stage" package/axe.min.js
	mv "$stage/package/axe.min.js" "$script"
fi
echo "$script"
