#!/bin/sh
# ntread: the Deno runtime and the program follow this script, as a tar archive. They are unpacked on the first run.
cache=${NTREAD_CACHE_DIR:-${XDG_CACHE_HOME:-${HOME:+$HOME/.cache}}}
[ -n "${NTREAD_CACHE_DIR:-}" ] || cache=${cache:+$cache/ntread}
program=$cache/@BUILD@

fail() {
  echo "ntread: $1" >&2
  exit 1
}

unpack() (
  PATH=$PATH:/usr/bin:/bin
  umask 077
  staging=$(mktemp -d "$cache/unpacking.XXXXXX") || exit 1
  trap 'rm -rf "$staging"' EXIT
  trap 'exit 1' HUP INT TERM
  tail -c +@ARCHIVE_START@ "$0" | tar -xzof - -C "$staging" || exit 1
  # Unlike mv, a rename fails if another run has finished first, and never moves one folder into the other.
  DENO_DIR=$staging/cache DENO_NO_UPDATE_CHECK=1 "$staging/deno" eval --no-config \
    'try { Deno.renameSync(...Deno.args) } catch {}' "$staging" "$program" </dev/null
  [ -x "$program/deno" ]
)

if [ -z "$cache" ] || [ ! -x "$program/deno" ]; then
  if ! (PATH=$PATH:/usr/bin:/bin && umask 077 && mkdir -p "$cache" && [ -w "$cache" ]) 2>/dev/null; then
    [ -z "${NTREAD_CACHE_DIR:-}" ] || fail "cannot write to NTREAD_CACHE_DIR, $cache"
    cache=${TMPDIR:-/tmp}/ntread-$(PATH=$PATH:/usr/bin:/bin id -u)
    program=$cache/@BUILD@
    (PATH=$PATH:/usr/bin:/bin && umask 077 && mkdir -p "$cache")
    [ -O "$cache" ] && [ ! -L "$cache" ] || fail "$cache is not yours; set NTREAD_CACHE_DIR to a private folder"
  fi
  [ -x "$program/deno" ] || unpack ||
    fail "cannot unpack into $cache; set NTREAD_CACHE_DIR to a folder with 120 MB free from which programs may run"
fi
[ -O "$program" ] && [ ! -L "$program" ] || fail "$program is not yours; set NTREAD_CACHE_DIR to a private folder"

permissions="@READING@"
case ${1:-} in @READ_ONLY_COMMANDS@) ;; *) permissions="@WRITING@" ;; esac
for word; do
  case $word in @WRITING_FLAGS@) permissions="@WRITING@" ;; esac
done
# Deno demands everything for any path under these folders, /dev/shm among them.
for word in "$@" "$PWD/" "${TMPDIR:-}/"; do
  case $word in --*=*) word=${word#*=} ;; esac
  case $word in /dev/* | /proc/* | /sys/*) permissions=--allow-all ;; esac
  if [ -b "$word" ] || [ -c "$word" ]; then permissions=--allow-all; fi
done
# To keep its output off an image that is attached or mounted, the program has to read /sys and /proc.
if [ "$permissions" = "@WRITING@" ] && [ -r /proc/self/mounts ]; then
  check() {
    attached=$1
    shift
    for word; do
      if [ "${word#--*=}" -ef "$attached" ] && [ -f "$attached" ]; then permissions=--allow-all; fi
    done
  }
  for file in /sys/block/loop*/loop/backing_file; do
    if [ -r "$file" ] && IFS= read -r source <"$file"; then check "$source" "$@"; fi
  done
  while read -r source _; do
    case $source in /*\\*) check "$(printf %b "$source")" "$@" ;; /*) check "$source" "$@" ;; esac
  done </proc/self/mounts
fi
if [ "${1:-}" = devices ] || [ -n "${NTREAD_ALLOW_ALL:-}" ]; then permissions=--allow-all; fi

export DENO_DIR="$program/cache" DENO_NO_UPDATE_CHECK=1
# Left to itself, glibc soon stops giving large freed blocks back to the system.
export MALLOC_MMAP_THRESHOLD_=131072
# shellcheck disable=SC2086
exec "$program/deno" run @RUN_FLAGS@ $permissions "$program/main.js" "$@"
