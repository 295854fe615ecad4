//@ only = true
//@ expect = ['the change to /etc/passwd will not last: only files under /card']
//@ reject = ['FAILED']
//@ config = 'linux.memory = "32M"'
/* The files of the root's image can be changed like any others, up to the limits on files in RAM. */
#include "support/paths.h"

static void mounts(void) {
    struct statfs room;
    CHECK(stands_in("/card/home"));
    CHECK(about("/tmp").st_mode == (S_IFDIR | 01777) && about("/dev/shm").st_mode == (S_IFDIR | 01777));
    CHECK(about("/tmp").st_dev != about("/").st_dev && about("/tmp/..").st_dev == about("/").st_dev);
    CHECK(statfs("/", &room) == 0 && room.f_blocks > room.f_bfree && room.f_namelen == NAME_MAX);
    CHECK(about("/dev/tty").st_rdev == makedev(5, 0) && about("/dev/urandom").st_rdev == makedev(1, 9));
    CHECK(about_open(1).st_rdev == makedev(5, 1) && !strcmp(ttyname(1), "/dev/console"));
    OK(put("/tmp/quiet", "") || put("/dev/shm/quiet", "") || put("/dev/stdout", "through /dev\n"));
    FAILS(rename("/tmp", "/temp"), EBUSY);
    FAILS(rmdir("/proc"), EBUSY);
    FAILS(link("/tmp/quiet", "/dev/twin"), EXDEV);
    FAILS(rename("/tmp/quiet", "/moved"), EXDEV);
    FAILS(mkdir("/proc/mine", 0777), ENOENT);
    FAILS(setxattr("/proc", "user.a", "b", 1, 0), EOPNOTSUPP);
}

static void overlay(void) {
    char before[8], after[8];
    struct stat old = about("/etc/passwd");
    int reader = open("/etc/passwd", O_RDONLY), writer = open("/etc/passwd", O_WRONLY);
    CHECK(read(reader, before, 8) == 8 && !memcmp(before, "root:", 5));
    CHECK(pwrite(writer, "B", 1, 1) == 1 && pread(reader, after, 8, 0) == 8);
    CHECK(!memcmp(after, "rBot:", 5) && about("/etc/passwd").st_ino == old.st_ino);
    CHECK(about("/etc/passwd").st_size == old.st_size);

    /* What was cut off is not read from the image again. */
    OK(truncate("/etc/group", 2) || truncate("/etc/group", 8) || close(reader) || close(writer));
    reader = open("/etc/group", O_RDONLY);
    CHECK(read(reader, after, 8) == 8 && !memcmp(after, "ro\0\0\0\0\0\0", 8) && close(reader) == 0);
    OK(unlink("/etc/group"));
    FAILS(access("/etc/group", F_OK), ENOENT);

    /* A folder that has not been read yet keeps its files when it moves. */
    FAILS(rmdir("/var"), ENOTEMPTY);
    OK(rename("/usr/bin", "/tools") || mkdir("/usr/bin", 0777));
    CHECK(lists("/bin", ". ..") && about("/tools/..").st_ino == about("/").st_ino);
    CHECK(run("/tools/busybox", "true") == 0 && run("/tools/busybox", "false") == 1);
}

static void limits(void) {
    static char page[4096];
    char name[32];
    struct statfs before, after;
    OK(statfs("/tmp", &before) || mkdir("/tmp/full", 0777) || chdir("/tmp/full"));
    int big = open("big", O_WRONLY | O_CREAT, 0666);
    unsigned pages = 0, files = 0;
    while (write(big, page, sizeof page) > 0) pages++;
    CHECK(errno == ENOSPC && pages > 0 && pages <= before.f_bfree && close(big) == 0);
    while (sprintf(name, "%u", files), put(name, "") == 0) files++;
    CHECK(errno == ENOSPC && files + 2 == before.f_ffree);
    FAILS(link("0", "alias"), ENOSPC);
    FAILS(symlink("0", "alias"), ENOSPC);
    CHECK(run("/tools/busybox", "true") == 0);
    CHECK(empty_out(".") == (int)files + 1);
    OK(chdir("/") || rmdir("/tmp/full") || statfs("/tmp", &after));
    CHECK(after.f_bfree == before.f_bfree && after.f_ffree == before.f_ffree);
}

int main(void) {
    mounts(), overlay(), limits();
    return failures != 0;
}
