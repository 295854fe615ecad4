//@ only = true
//@ config = "[usb]\n[hdmi]"
//@ stick = "new"
//@ script = ["6s stick unplug", "+1s stick plug"]
//@ expect = ['^Pepita: no stick: plug one in', '^Pepita: what was stored in a mapping of /usb/old is lost$']
//@ reject = ['^line']
//@ on_stick = [['uImage', '^moved\n$'], ['mapped', '^timer$'], ['old', '^fresh$']]
//@ card = "new"
//@ on_card = [['usb/own', '^card\n$']]
/* Processes have a USB stick at /usb, and nothing of one stick reaches the next. */
#include "support/expect.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>

static char *map(int file)
{
    char *start = mmap(NULL, 5, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    EXPECT(start != MAP_FAILED, 1);
    return start;
}

static int make(const char *path)
{
    int file = open(path, O_RDWR | O_CREAT, 0666);
    EXPECT(write(file, "first", 5), 5);
    EXPECT(fsync(file), 0);
    return file;
}

static void mounted(const char *self)
{
    struct stat card, stick;
    struct statfs before, after;
    EXPECT(system("grep -q ' /usb ' /proc/mounts"), 0);
    EXPECT(system("mkdir /card/usb && echo card > /card/usb/own && ! test -e /usb/own"), 0);
    EXPECT(stat("/card/usb/own", &card) | stat("/usb/../usb", &stick), 0);
    EXPECT(card.st_dev != stick.st_dev, 1);
    FAILS(rename("/card/usb/own", "/usb/own"), EXDEV);
    FAILS(rmdir("/usb"), EBUSY);
    /* Only the card hides this name. */
    EXPECT(statfs("/usb", &before), 0);
    EXPECT(system("echo moved > /card/a && mv /card/a /usb/uImage && ls /usb | grep -q uImage"), 0);
    EXPECT(statfs("/usb", &after), 0);
    BETWEEN(before.f_bfree - after.f_bfree, 1, 2);
    setenv("SELF", self, 1);
    EXPECT(system("cp \"$SELF\" /usb/program && sync && /usb/program child"), 7 << 8);
}

static void replugged(void)
{
    int old = make("/usb/old");
    char *stale = map(old), path[32];
    EXPECT(stale[0], 'f');
    EXPECT(flock(old, LOCK_EX), 0);
    while (access("/usb/old", F_OK) == 0 || errno != ENODEV)
        usleep(100000);
    EXPECT(system("ls -l / > /dev/null && ! grep -q /usb /proc/mounts"), 0);
    while (access("/usb/old", F_OK) != 0)
        usleep(100000);

    /* It is the very same file, which nothing that was open can know. */
    int new = open("/usb/old", O_RDWR);
    EXPECT(flock(new, LOCK_EX | LOCK_NB), 0);
    EXPECT(pwrite(new, "fresh", 5, 0), 5);
    memcpy(stale, "stale", 5);
    FAILS(msync(stale, 5, MS_SYNC), EIO);
    FAILS(write(old, "stale", 5), EIO);
    FAILS(fchmod(old, 0444), EIO);
    sprintf(path, "/proc/self/fd/%d", old);
    FAILS(open(path, O_WRONLY | O_TRUNC), EIO);
    EXPECT(memcmp(map(new), "fresh", 5), 0);
    munmap(stale, 5);
}

int main(int count, char **arguments)
{
    (void)arguments;
    if (count > 1) return 7;
    char self[64] = "";
    EXPECT(readlink("/proc/self/exe", self, sizeof self - 1) > 0, 1);
    mounted(self);
    /* No call asks for this to be written before the stick goes. */
    memcpy(map(make("/usb/mapped")), "timer", 5);
    replugged();
    return failures;
}
