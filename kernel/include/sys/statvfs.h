/* The room in a file system. */
#pragma once
#include <sys/cdefs.h>
#include <sys/types.h>

_BEGIN_STD_C

struct statvfs {
    unsigned long f_bsize, f_frsize;
    fsblkcnt_t f_blocks, f_bfree, f_bavail;
    /* FAT has no limit on the number of files, so these are 0. */
    fsfilcnt_t f_files, f_ffree, f_favail;
    unsigned long f_fsid, f_flag, f_namemax;
};

#define ST_RDONLY 1
#define ST_NOSUID 2

int statvfs(const char *, struct statvfs *);
int fstatvfs(int, struct statvfs *);

_END_STD_C
