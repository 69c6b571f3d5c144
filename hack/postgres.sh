#!/bin/sh
# Usage: postgres.sh postgres|pgbouncer
#
# Prints the folder that holds the program, and on a second line the search path for libraries that
# the system lacks, if any. POSTGRES_BIN and PGBOUNCER_BIN name the folders. Otherwise it takes an
# installed one, or on Debian and Ubuntu unpacks their packages into a cache. Progress goes to stderr.
set -eu
# shellcheck source=hack/packages.sh
. "$(dirname "$0")/packages.sh"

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

has_apt || fail "Install $wanted (on macOS: brew install $brew), or set $variable to the folder that holds $program."

advice="Install $wanted $source, or set $variable to the folder that holds $program."
choose() {
	packages=pgbouncer
	[ "$program" = postgres ] || return 0
	major=$(apt-cache -c "$apt_conf" search --names-only '^postgresql-[0-9]+$' | sed 's/^postgresql-\([0-9]*\).*/\1/' | sort -n | tail -n 1)
	[ "${major:-0}" -ge $oldest ] || fail "apt offers no $wanted. $advice"
	packages="postgresql-$major postgresql-client-$major"
}
unpack "$program" "$wanted" "$advice"

for found in "$dir"/usr/lib/postgresql/*/bin "$dir/usr/sbin"; do
	[ ! -x "$found/$program" ] || { echo "$found" && libraries && exit; }
done
fail "$dir holds no $program; remove that folder to fetch it again."
