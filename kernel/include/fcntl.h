/* As on Linux, the modes for open() come with it. */
#pragma once
#include_next <fcntl.h>

#include <sys/stat.h>
#include <sys/types.h>
