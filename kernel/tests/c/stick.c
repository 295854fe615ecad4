//@ only = true
//@ config = "[usb]\n[hdmi]"
//@ stick = "new"
//@ card = "new"
//@ script = ["3s stick unplug", "+1s stick plug"]
//@ expect = ['^Pepita: no stick: plug one in']
//@ on_stick = [['logs/stream', '^in time$'], ['logs/mapped', '^fresh$'], ['at exit', '^flushed$']]
/* A USB stick is a second file system, at /usb. */
#include "support/check.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

static int make(const char *path, const char *text)
{
    int file = open(path, O_RDWR | O_CREAT, 0666);
    EQUAL(write(file, text, strlen(text)), strlen(text));
    OK(fsync(file));
    return file;
}

static char *map(int file)
{
    char *start = mmap(NULL, 5, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    assert(start != MAP_FAILED);
    return start;
}

int main(void)
{
    char path[32];
    struct stat card, stick;
    struct statvfs before, after;
    OK(mkdir("/usb/logs", 0777));
    FAILS(mkdir("/usb", 0777), EEXIST);
    OK(chdir("USB/logs"));
    OK(strcmp(getcwd(path, sizeof path), "/usb/logs"));
    OK(close(make("../../on card", "card")));
    FAILS(rename("/on card", "moved"), EXDEV);
    OK(statvfs("/usb", &before));
    int old = make("mapped", "first");
    OK(fstatvfs(old, &after));
    EQUAL(before.f_bfree - after.f_bfree, 1);
    OK(stat("/on card", &card));
    OK(fstat(old, &stick));
    assert(card.st_dev != stick.st_dev);

    FILE *stream = fopen("draft", "w");
    fputs("in time", stream);
    OK(rename("draft", "/usb/logs/stream"));
    sleep(1);
    OK(stat("stream", &stick));
    EQUAL(stick.st_size, 7);
    OK(fclose(stream));

    /* What is stored for one stick never reaches the next, though it has the very same file. */
    char *stale = map(old);
    memcpy(stale, "stale", 5);
    while (stat("/usb", &stick) == 0 || errno != ENODEV)
        usleep(50000);
    while (stat("mapped", &stick) != 0)
        usleep(50000);
    FAILS(write(old, "old", 3), EIO);
    char *fresh = map(open("mapped", O_RDWR));
    OK(memcmp(fresh, "first", 5));
    memcpy(fresh, "fresh", 5);
    FAILS(msync(stale, 5, MS_SYNC), EIO);
    fputs("flushed", fopen("/usb/at exit", "w"));
    return 0;
}
