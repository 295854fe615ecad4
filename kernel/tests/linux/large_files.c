//@ reject = ['FAILED']
//@ board = "orangepi-pc"
//@ only = true
//@ card = "camera"
/* On exFAT, a process has files of more than 4 GiB. */
#include "support/paths.h"
#include <sys/mman.h>
#include <sys/statfs.h>

#define GIB (1LL << 30)
#define EXFAT_MAGIC 0x2011bab0

int main(void) {
    struct stat64 status;
    char text[8] = "";
    int film = open64("/card/film.mp4", O_RDWR);
    CHECK(!fstat64(film, &status) && status.st_size == 5 * GIB);
    CHECK(pwrite64(film, "across", 6, 4 * GIB - 3) == 6);
    CHECK(lseek64(film, 0, SEEK_END) == 5 * GIB && write(film, "end", 3) == 3);
    CHECK(pread64(film, text, 5, 0) == 5 && !strcmp(text, "start"));
    char *page = mmap64(NULL, 4096, PROT_READ, MAP_SHARED, film, 4 * GIB);
    CHECK(page != MAP_FAILED && !strcmp(page, "oss"));

    /* The zeros take no time until something is written after them. */
    int other = open64("/card/other", O_RDWR | O_CREAT, 0644);
    OK(ftruncate64(other, 50 * GIB));
    CHECK(pwrite64(other, "late", 5, 100000) == 5);
    CHECK(pread64(other, text, 6, 99999) == 6 && !memcmp(text, "\0late", 6));
    CHECK(pread64(other, text, 8, 50 * GIB - 2) == 2);
    FAILS(ftruncate64(other, 64 * GIB), ENOSPC);

    struct statfs room;
    char mounts[1024] = "";
    CHECK(!statfs("/card", &room) && room.f_type == EXFAT_MAGIC);
    CHECK(read(open("/proc/mounts", O_RDONLY), mounts, sizeof mounts - 1) > 0);
    CHECK(strstr(mounts, " /card exfat ") != NULL);
    return failures != 0;
}
