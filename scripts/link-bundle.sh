#!/bin/sh
# Remakes xtask/bundle: links to all that an installed `cargo pepita` carries.
# Run it after adding or removing an example.
#
# `cargo package` follows links, but leaves out any folder with a Cargo.toml.
# So a crate is linked piece by piece, and cargo's own files get the ending `.in`.
set -eu
cd "$(dirname "$0")/.."

link() {
    [ -e "$1" ] || return 0
    case $1 in
    *Cargo.*) name=xtask/bundle/$1.in ;;
    *) name=xtask/bundle/$1 ;;
    esac
    mkdir -p "${name%/*}"
    ln -s "$(echo "${name%/*}" | sed 's|[^/][^/]*|..|g')/$1" "$name"
}

rm -rf xtask/bundle
for path in Cargo.toml Cargo.lock CHANGELOG.md CONTRIBUTING.md LICENSE-* boot docs linker scripts \
    kernel/Cargo.toml kernel/build.rs kernel/src kernel/include kernel/libc kernel/benches \
    kernel/tests/conformance.txt; do
    link "$path"
done
for app in apps/*; do
    if [ -e "$app/Cargo.toml" ]; then
        link "$app/Cargo.toml"
        link "$app/src"
        link "$app/config.toml"
        link "$app/config.lock"
        link "$app/root"
        link "$app/broker.sh"
    else
        link "$app"
    fi
done
