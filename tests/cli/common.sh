# What the checks of the command start with: an empty folder, and the first argument on the PATH.
set -Eeuo pipefail
PATH=$(dirname "$1"):$PATH
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'kill -9 $(jobs -p) 2>/dev/null || true; rm -rf "$work"' EXIT
trap '((BASH_SUBSHELL)) || echo "failed on line $LINENO" >&2' ERR
cd "$work"
export LC_ALL=C

# gives OUTPUT ARGUMENT...: in OUTPUT, a space ends a line. There must be no message.
gives() {
  outcore "${@:2}" >got 2>said || true
  if [ "$(tr '\n' ' ' <got)" != "${1:+$1 }" ] || [ -s said ]; then
    echo "outcore ${*:2}: wanted '$1'" && cat got said && exit 1
  fi
}

# says STATUS MESSAGE ARGUMENT...
says() {
  local status=0
  outcore "${@:3}" >got 2>said || status=$?
  if [ "$status" != "$1" ] || ! grep -qF -- "$2" said; then
    echo "outcore ${*:3}: wanted $1 and '$2', got $status" && cat said && exit 1
  fi
}

# prints GREP_ARGUMENT...: reads all of its input. `grep -q` would stop at the first match, and the
# writer might then die of the closed pipe.
prints() {
  grep "$@" >/dev/null
}

numbered_rows() {
  awk -v rows="$1" 'BEGIN { print "id,key"; for (i = 0; i < rows; ++i) print i "," i * 7919 % 50021 }'
}
