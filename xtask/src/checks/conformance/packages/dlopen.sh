#!/bin/sh
# A library is loaded from each kind of file system.

cp /opt/plugin.so /tmp
cp /opt/plugin.so ~
gives "loaded 3" /opt/loader /opt/plugin.so /tmp/plugin.so ~/plugin.so
