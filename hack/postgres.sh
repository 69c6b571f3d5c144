#!/bin/sh
# Usage: postgres.sh postgres|pgbouncer
#
# Prints the folder that holds the program, and on a second line the search path for libraries that
# the system lacks, if any. POSTGRES_BIN and PGBOUNCER_BIN name the folders. Otherwise it takes an
# installed one, or on Debian and Ubuntu unpacks their packages into a cache. That needs no root,
# installs nothing and starts no service. Progress goes to stderr.
set -eu

oldest=15
program=${1:-}
case $program in
postgres)
	variable=POSTGRES_BIN chosen=${POSTGRES_BIN:-} wanted="PostgreSQL $oldest or later" brew=postgresql@17
	source="(Ubuntu 22.04 has it from apt.postgresql.org)"
	;;
pgbouncer) variable=PGBOUNCER_BIN chosen=${PGBOUNCER_BIN:-} wanted=PgBouncer brew=pgbouncer source="with apt" ;;
*) echo "usage: $0 postgres|pgbouncer" >&2 && exit 2 ;;
esac

fail() { echo "$*" >&2 && exit 1; }

# Under root the servers run as the user nobody, who must be able to reach them.
reachable() {
	[ "$(id -u)" != 0 ] || [ "$1" = / ] || { [ -n "$(find "$1" -maxdepth 0 -perm -001)" ] && reachable "$(dirname "$1")"; }
}

# offer FOLDER prints the folder and ends the script, if the program in it will do.
offer() {
	[ -x "$1/$program" ] || return 0
	folder=$(CDPATH='' cd "$1" && pwd -P)
	reachable "$folder" || return 0
	if [ "$program" = postgres ]; then
		[ -x "$folder/initdb" ] && [ -x "$folder/pg_basebackup" ] || return 0
		major=$("$folder/postgres" --version | sed -n 's/^[^0-9]*\([0-9][0-9]*\).*/\1/p')
		[ "${major:-0}" -ge $oldest ] || return 0
	fi
	echo "$folder"
	exit
}

if [ -n "$chosen" ]; then
	offer "$chosen"
	fail "$variable=$chosen does not hold $wanted, complete and where an unprivileged user can run it; correct or unset the variable"
fi
if found=$(command -v "$program"); then offer "$(dirname "$found")"; fi
if found=$(pg_config --bindir 2>/dev/null); then offer "$found"; fi
for found in $(printf '%s\n' /usr/lib/postgresql/*/bin /usr/pgsql-*/bin /opt/homebrew/opt/postgresql*/bin /usr/local/opt/postgresql*/bin | sort -r) /usr/sbin; do
	offer "$found"
done

command -v apt-get >/dev/null && command -v dpkg-deb >/dev/null ||
	fail "Install $wanted (on macOS: brew install $brew), or set $variable to the folder that holds $program."

cache=${XDG_CACHE_HOME:-$HOME/.cache}/outhook
[ "$(id -u)" != 0 ] || cache=/var/cache/outhook # Root's home is closed to the user nobody.
# shellcheck disable=SC1091
dir=$cache/$program-$(. /etc/os-release && echo "$ID-${VERSION_ID:-rolling}")-$(dpkg --print-architecture)

# fetch unpacks the packages, and those of their dependencies that are not installed, into $dir. It
# keeps package lists of its own, as the system's may be empty and only root can update them.
fetch() {
	echo "Unpacking $wanted from this system's package sources into $dir; this happens once." >&2
	stage=$(mktemp -d "$cache/.fetch.XXXXXX")
	trap 'rm -rf "$stage"' EXIT
	trap 'exit 130' HUP INT TERM
	chmod 755 "$stage"
	mkdir -p "$stage/lists/partial" "$stage/archives/partial"
	cat >"$stage/apt.conf" <<CONFIG
Dir::State::Lists "$stage/lists";
Dir::Cache "$stage";
Debug::NoLocking "true";
Acquire::Languages "none";
Acquire::Retries "3";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
CONFIG
	# A source that fails may be one that is not needed.
	apt-get -c "$stage/apt.conf" -qq update >&2 || true

	packages=pgbouncer
	if [ "$program" = postgres ]; then
		major=$(apt-cache -c "$stage/apt.conf" search --names-only '^postgresql-[0-9]+$' | sed 's/^postgresql-\([0-9]*\).*/\1/' | sort -n | tail -n 1)
		[ "${major:-0}" -ge $oldest ] || fail "apt offers no $wanted. Install it $source, or set $variable to the folder that holds $program."
		packages="postgresql-$major postgresql-client-$major"
	fi
	# shellcheck disable=SC2086 # One word a package.
	apt-get -c "$stage/apt.conf" -qq install --download-only --reinstall --no-install-recommends $packages >&2 ||
		fail "apt could not download $packages. Install $wanted $source, or set $variable to the folder that holds $program."
	for package in "$stage"/archives/*.deb; do
		dpkg-deb --extract "$package" "$stage/root"
	done
	# An upgraded C library would not suit the system's loader, and the installed one will do.
	for package in "$stage"/archives/libc6_*.deb; do
		[ ! -f "$package" ] || dpkg-deb --fsys-tarfile "$package" | tar -t | grep -v '/$' | (cd "$stage/root" && xargs rm -f)
	done
	mv -T "$stage/root" "$dir"
}

if [ ! -d "$dir" ]; then
	umask 022
	mkdir -p "$cache"
	exec 9>"$cache/.$program.lock"
	flock 9
	[ -d "$dir" ] || fetch
fi

libraries=
for found in "$dir"/usr/lib/*-linux-* "$dir"/lib/*-linux-*; do
	[ ! -d "$found" ] || libraries=$libraries${libraries:+:}$found
done
for found in "$dir"/usr/lib/postgresql/*/bin "$dir/usr/sbin"; do
	[ ! -x "$found/$program" ] || { printf '%s\n' "$found" "$libraries" && exit; }
done
fail "$dir holds no $program; remove that folder to fetch it again."
