# shellcheck shell=bash
# Installs programs from conda-forge, for the scripts that source this file.

# PostgreSQL refuses to run as root. Root runs it as nobody, who cannot read root's home or temporary folder.
if ((EUID == 0)); then
  cache=${ARTERY_SERVER_CACHE:-/var/cache/artery-servers}
  temporary=/tmp
else
  cache=${ARTERY_SERVER_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/artery-servers}
  temporary=${TMPDIR:-/tmp}
fi
[[ $cache == /* ]] || cache=$PWD/$cache

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

install_package() {
  local prefix=$cache/$1 package=$2
  # The mark is written last, so an install that was cut short is done again.
  [[ -f $prefix/.installed ]] && return
  command -v micromamba >/dev/null || fail "$1 comes from conda-forge, and micromamba is not on the PATH." \
    'Install micromamba (https://mamba.readthedocs.io), then run this again. Plain `npm test` needs only Node.'
  echo "Installing $package in $prefix"
  rm -rf "$prefix"
  (umask 022 && micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "$package")
  touch "$prefix/.installed"
}
