//@ reject = ['FAILED']
//@ board = "orangepi-pc"
//@ only = true
//@ [[run]]
//@ name = "throwaway"
//@ expect = ['^unchanged$', 'the change to /card/home/first will not last: .*--card', 'no links']
//@ [[run]]
//@ name = "kept"
//@ card = "new"
//@ reject = ['FAILED', 'will not last']
//@ on_card = [['home/kept', '^for good$']]
/* `/card` behaves as Linux's `vfat` does, runs programs, and hides the files that boot the board. */
#include "support/paths.h"
#include <time.h>

static void hidden(void) {
    static const char *const names[] = {
        "root.ext4", "ROOT.EXT4", "ROOT~1.EXT", "root.ext4.", "root.ext4 ", "home/../Root.Ext4",
        "uImage",    "uımage",    "boot.scr",   "boot.ſcr",   "THROWAWAY",  ".pepita-rename",
        "PEPITA~1",  "root.ext4.new",
    };
    OK(chdir("/card") || put("mine", "mine"));
    CHECK(lists(".", ". .. home mine"));
    for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
        const char *name = names[index];
        int before = failures;
        FAILS(access(name, F_OK), ENOENT);
        FAILS(open(name, O_RDWR), ENOENT);
        FAILS(truncate(name, 0), ENOENT);
        FAILS(unlink(name), ENOENT);
        FAILS(rename(name, "taken"), ENOENT);
        FAILS(put(name, "spoilt"), EPERM);
        FAILS(rename("mine", name), EPERM);
        FAILS(mkdir(name, 0777), EPERM);
        if (failures > before) printf("as %s\n", name);
    }
    OK(put("home/uImage", "") || unlink("home/uImage") || put("uImages", ""));
    CHECK(empty_out(".") == 2 && chdir("home") == 0);
    FAILS(rmdir("/card"), EBUSY);
}

static void as_vfat(void) {
    struct timeval times[2] = {{0, 0}, {1000000000, 0}};
    struct statfs room;
    CHECK(about("FIRST").st_ino == about("first").st_ino && about("first").st_mode == (S_IFREG | 0755));
    OK(chmod("first", 0700) || chown("first", 0, 0) || utimes("first", times) || chmod("first", 0444));
    CHECK(about("first").st_mode == (S_IFREG | 0555) && about("first").st_mtime == 1000000000);
    OK(access("first", W_OK) || put("first", "1"));
    CHECK(about("first").st_mode == (S_IFREG | 0555));
    OK(chmod("first", 0644) || access("first", W_OK | X_OK));

    /* As `cp -p` goes, for a new file and for one that it replaces. */
    for (int round = 0; round < 2; round++) {
        int file = open("copy", O_WRONLY | O_CREAT | O_TRUNC, 0600);
        CHECK(write(file, "copied", 6) == 6);
        OK(futimes(file, times) || fchown(file, 0, 0) || fchmod(file, round ? 0444 : 0644) || close(file));
        CHECK(holds("copy", "copied") && about("copy").st_mtime == 1000000000);
    }
    CHECK(about("copy").st_mode == (S_IFREG | 0555));
    OK(rename("copy", "moved") || put("copy", "") || rename("copy", "moved"));
    OK(chmod("moved", 0400) || unlink("moved"));
    FAILS(chmod("first", 04755), EPERM);
    FAILS(chown("first", 1000, 0), EPERM);
    FAILS(symlink("first", "link"), EPERM);
    FAILS(link("first", "link"), EPERM);
    FAILS(mkfifo("fifo", 0666), EPERM);

    char last = 1;
    int file = open("gap", O_RDWR | O_CREAT, 0666);
    FAILS(ftruncate(file, 1 << 30), ENOSPC);
    CHECK(about("gap").st_size == 0 && truncate("gap", 100000) == 0 && about("gap").st_size == 100000);
    CHECK(pwrite(file, "x", 1, 200000) == 1 && pread(file, &last, 1, 199999) == 1 && last == 0);
    CHECK(fcntl(file, F_SETFL, O_APPEND) == 0 && lseek(file, 900000, SEEK_SET) > 0);
    CHECK(write(file, "x", 1) == 1 && about("gap").st_size == 200002);
    OK(close(file) || unlink("gap"));
    FAILS(put("a:b", ""), EINVAL);
    FAILS(put("\xff", ""), EINVAL);
    FAILS(access("\xff", F_OK), ENOENT);
    FAILS(rename("first", "/tmp/first"), EXDEV);
    OK(rename("first", "First"));
    CHECK(lists(".", ". .. First") && holds("first", "1") && unlink("first") == 0);
    CHECK(statfs(".", &room) == 0 && room.f_bfree > 0 && room.f_bfree < room.f_blocks);
}

/* No date is set here. Python must still be able to tell by its date that a file was edited. */
static void dates(void) {
    OK(put("module", "x = 1"));
    time_t first = about("module").st_mtime;
    CHECK(labs(first - time(NULL)) <= 2);
    OK(put("module", "x = 2"));
    time_t second = about("module").st_mtime;
    int file = open("module", O_RDWR);
    CHECK(second > first && close(open("module", O_RDWR)) == 0 && about("module").st_mtime == second);
    CHECK(write(file, "x = 3", 5) == 5 && close(file) == 0 && about("module").st_mtime > second);

    struct timeval times[2] = {{0, 0}, {first, 0}};
    OK(put("draft", "x = 4") || utimes("draft", times) || utimes("module", times));
    CHECK(rename("draft", "module") == 0 && about("module").st_mtime > first && unlink("module") == 0);
}

static void names(void) {
    char bytes[32];
    OK(mkdir("a", 0777) || mkdir("a/b", 0777) || put("a/b/c", "sea") || chdir("a/b"));
    OK(rename("/card/home/a", "/card/home/z"));
    CHECK(stands_in("/card/home/z/b") && holds("c", "sea") && holds("../../z/b/c", "sea"));
    FAILS(rename("/card/home/z", "inside"), EINVAL);
    FAILS(rmdir("../b"), ENOTEMPTY);
    int file = open("c", O_RDWR), folder = open(".", O_RDONLY);
    OK(fsync(folder) || unlink("c") || put("c", "another"));
    CHECK(about_open(file).st_size == 3 && !about_open(file).st_nlink);
    CHECK(about_open(file).st_ino != about("c").st_ino && read(file, bytes, 8) == 3);
    for (int index = 0; index < 80; index++) sprintf(bytes, "a long name %d", index), OK(put(bytes, ""));
    CHECK(empty_out(".") == 81 && rmdir("../b") == 0);
    FAILS(put("ghost", ""), ENOENT);
    OK(close(file) || close(folder) || chdir("/card/home") || rmdir("z"));
}

static void programs(void) {
    OK(copy("/proc/self/exe", "program"));
    CHECK(run("./program", "leave") == 7 && run("./PROGRAM", "leave") == 7);
    OK(put("program", "#!/bin/sh\nexit 8\n"));
    CHECK(run("./program", NULL) == 8);
    OK(put("draft", "#!/bin/sh\nexit 9\n") || rename("draft", "program"));
    CHECK(run("./program", NULL) == 9);

    int file = open("program", O_RDWR);
    const char *mapped = mmap(NULL, 4096, PROT_READ, MAP_SHARED, file, 0);
    CHECK(mapped[0] == '#' && write(file, "?", 1) == 1 && mapped[0] == '?');
    OK(munmap((void *)mapped, 4096) || close(file));

    int count = 0, first = open("program", O_RDONLY);
    while (open("program", O_RDONLY) >= 0) count++;
    CHECK(errno == ENFILE && count + 1 == 48 && lists(".", ". .. program"));
    OK(close_range(first, ~0u, 0) || unlink("program"));
}

int main(int count, char **arguments) {
    if (count > 1 && !strcmp(arguments[1], "leave")) return 7;
    CHECK(lists(".", ". .."));
    puts("unchanged");
    fflush(stdout);
    OK(put("first", "1"));
    hidden(), as_vfat(), dates(), names(), programs();
    OK(put("kept", "for good"));
    return failures != 0;
}
