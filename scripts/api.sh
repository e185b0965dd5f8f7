#!/usr/bin/env bash
# Compares the API of package cascade with the released one:
#
#   scripts/api.sh check    # lists the changes, and fails if one breaks a program
#   scripts/api.sh record   # at a release, makes the present API the released one
#
# apidiff is run at a fixed version, outside this module's dependencies.
set -euo pipefail
cd "$(dirname "$0")/.."

readonly tool=golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
readonly package=github.com/gorm-cascade/cascade
readonly released=tests/released/testdata/api.export

bin=$(mktemp -d)
trap 'rm -r "$bin"' EXIT

apidiff() {
	[[ -x $bin/apidiff ]] || GOBIN=$bin go install "$tool"
	GOFLAGS=-trimpath "$bin/apidiff" "$@"
}

case $* in
check)
	changes=$(apidiff "$released" "$package")
	echo "$changes"
	[[ $changes != *'Incompatible changes:'* ]] # apidiff itself succeeds either way
	;;
record) apidiff -w "$released" "$package" ;;
*)
	echo "usage: $0 check | record" >&2
	exit 2
	;;
esac
