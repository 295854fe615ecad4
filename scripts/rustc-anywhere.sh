#!/bin/sh
# A RUSTC_WRAPPER that makes a crate compile to the same bytes in any folder.
#
# Cargo salts symbol names with a hash of the crate's absolute path, and the
# names decide the order of the code. Name and version tell crates apart as well.
for argument; do
    shift
    case $argument in
    metadata=*) argument="metadata=$CARGO_PKG_NAME-$CARGO_PKG_VERSION" ;;
    esac
    set -- "$@" "$argument"
done
exec "$@"
