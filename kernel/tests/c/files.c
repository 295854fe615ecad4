/* Files on the card, through descriptors and streams. */
//@ [[run]]
//@ name = "calls"
//@ card = "new"
//@ input = "calls"
//@ expect = ['^Pepita: a name cannot have']
//@ on_card = [['año/数据.csv', '^1,2\.50\n3,4\n$'], ['unclosed', '^flushed at exit$']]
//@ [[run]]
//@ name = "large"
//@ card = "camera"
//@ input = "large"
//@ [[run]]
//@ name = "no-card"
//@ input = "refused"
//@ expect = ['^Pepita: no card: put one in the slot.*\nfopen: No such device$']
//@ [[run]]
//@ name = "crash"
//@ card = "new"
//@ input = "crash"
//@ status = 101
//@ expect = ['^fault: read of an unmapped', ': pepita::fs::volume::', ': main at \S+:{@crash}\nPepita']
//@ [[run]]
//@ name = "idle-stream"
//@ card = "new"
//@ input = "idle"
//@ endless = true
//@ expect = ['^cut$']
//@ on_card = [['log', '^first\nsecond\n$']]
//@ [[run]]
//@ name = "fault"
//@ card = "new"
//@ input = "fault"
//@ status = 101
//@ on_card = [['log', '^in the buffer$'], ['settings', '^old$']]
//@ [[run]]
//@ name = "lost-at-exit"
//@ card = "fat16"
//@ input = "full"
//@ status = 1
//@ expect = ['^Pepita: the last writes to log are lost: the card or the directory is full']
#include "support/check.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static void descriptors(void)
{
    OK(clock_settime(CLOCK_REALTIME, &(struct timespec){ .tv_sec = time(NULL) }));
    char text[16] = "";
    struct stat status;
    int file = open("a", O_RDWR | O_CREAT | O_EXCL, 0644);
    EQUAL(file, 3);
    EQUAL(write(file, "0123456789", 10), 10);
    EQUAL(lseek(file, -4, SEEK_END), 6);
    EQUAL(read(file, text, sizeof text), 4);
    OK(strcmp(text, "6789"));
    FAILS(lseek(file, -11, SEEK_CUR), EINVAL);
    OK(ftruncate(file, 7) | fsync(file) | fstat(file, &status));
    assert(S_ISREG(status.st_mode) && status.st_size == 7);
    assert(status.st_mtime <= time(NULL) && status.st_mtime > time(NULL) - 3);
    assert(!isatty(file) && errno == ENOTTY);
    FAILS(open("A", O_WRONLY | O_CREAT | O_EXCL, 0644), EEXIST);
    int removed = open("removed", O_RDWR | O_CREAT, 0644);
    OK(unlink("removed"));
    FAILS(access("removed", F_OK), ENOENT);
    EQUAL(write(removed, "x", 1), 1);
    OK(close(removed));
    OK(close(file));
    FAILS(close(file), EBADF);
    FAILS(read(file, text, 1), EBADF);

    file = open("a", O_WRONLY | O_APPEND | O_SYNC);
    EQUAL(write(file, "x", 1), 1);
    FAILS(read(file, text, 1), EBADF);
    OK(close(file) | stat("/a", &status) | access("a", R_OK | W_OK));
    EQUAL(status.st_size, 8);
    OK(fstat(STDOUT_FILENO, &status));
    assert(S_ISCHR(status.st_mode));
    FAILS(fsync(STDOUT_FILENO), EINVAL);
    FAILS(open("missing", O_RDONLY), ENOENT);
    FAILS(open("\xff", O_RDONLY), EILSEQ);
    FAILS(open("a/b", O_RDONLY), ENOTDIR);
    FAILS(open("a/", O_RDONLY), ENOTDIR);
    FAILS(unlink("a/"), ENOTDIR);
    FAILS(rename("a", "b/"), ENOTDIR);
    FAILS(open("/", O_WRONLY), EISDIR);
    FAILS(creat("12:30.csv", 0644), EINVAL);
}

static int entries(const char *path)
{
    DIR *directory = opendir(path);
    int count = 0;
    while (readdir(directory))
        count++;
    OK(closedir(directory));
    return count;
}

static void directories(void)
{
    char here[4];
    OK(strcmp(getcwd(here, sizeof here), "/"));
    OK(mkdir("año", 0777) | mkdir("año/sub", 0777) | rename("a", "año/数据.csv"));
    FAILS(mkdir("año", 0777), EEXIST);
    FAILS(rmdir("año"), ENOTEMPTY);
    assert(!opendir("año/数据.csv") && errno == ENOTDIR);
    DIR *directory = opendir("año");
    for (int round = 0; round < 2; round++, rewinddir(directory)) {
        struct dirent *entry = readdir(directory);
        assert(strcmp(entry->d_name, "sub") == 0 && entry->d_type == DT_DIR);
        entry = readdir(directory);
        assert(strcmp(entry->d_name, "数据.csv") == 0 && entry->d_type == DT_REG);
        assert(!readdir(directory));
    }
    OK(closedir(directory));
    directory = opendir("año/sub/");
    OK(remove("año/sub/"));
    errno = 0;
    assert(!readdir(directory) && errno == 0);
    OK(closedir(directory));
    EQUAL(entries("año"), 1);
}

static int is_not_c(const struct dirent *entry)
{
    return entry->d_name[0] != 'c';
}

static void sorted_entries(void)
{
    struct dirent **list;
    for (const char *name = "ecbfad"; *name; name++)
        OK(mkdir((char[]){ *name, 0 }, 0777));
    EQUAL(scandir("/", &list, is_not_c, alphasort), 5);
    for (int i = 0; i < 5; i++) {
        EQUAL(list[i]->d_name[0], "abdef"[i]);
        OK(rmdir(list[i]->d_name));
        free(list[i]);
    }
    free(list);
    OK(rmdir("c"));
    FAILS(scandir("c", &list, NULL, NULL), ENOENT);
}

static void streams(void)
{
    int first, second;
    FILE *file = fopen("año/数据.csv", "w");
    fprintf(file, "%d,%.2f\n", 1, 2.5);
    OK(fclose(file));
    file = fopen("año/数据.csv", "a+");
    EQUAL(getc(file), '1');
    OK(fseek(file, 0, SEEK_CUR));
    fputs("3,4\n", file);
    OK(fseek(file, 7, SEEK_SET));
    EQUAL(fscanf(file, "%d,%d", &first, &second), 2);
    EQUAL(first * 10 + second, 34);
    OK(fclose(file));

    file = tmpfile();
    fputs("x", file);
    rewind(file);
    EQUAL(getc(file), 'x');
    EQUAL(entries("/"), 1);
    OK(fclose(file));
    EQUAL(entries("/"), 1);
    fputs("flushed at exit", fopen("unclosed", "w"));
}

static void *write_for_ever(void *descriptor)
{
    for (;; sched_yield())
        EQUAL(write(*(int *)descriptor, "0123456", 7), 7);
    return NULL;
}

static void cancelled_writers(void)
{
    int file = creat("shared", 0644);
    pthread_t threads[3];
    for (int i = 0; i < COUNT(threads); i++)
        OK(pthread_create(&threads[i], NULL, write_for_ever, &file));
    while (lseek(file, 0, SEEK_CUR) < 2000)
        sched_yield();
    for (int i = 0; i < COUNT(threads); i++)
        OK(pthread_cancel(threads[i]) | pthread_join(threads[i], NULL));
    EQUAL(lseek(file, 0, SEEK_END) % 7, 0);
    OK(close(file));
}

static _Noreturn void idle_without_flushing(void)
{
    FILE *log = fopen("log", "a");
    fputs("first\n", log);
    sleep(1);
    fputs("second\n", log);
    sleep(1);
    /* Nothing else runs from here on, as after a power cut. */
    struct sched_param most = { .sched_priority = sched_get_priority_max(SCHED_FIFO) };
    OK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &most));
    puts("cut");
    for (;;) {}
}

static void fault_in_a_rewrite(void)
{
    FILE *settings = fopen("settings", "w");
    fputs("old", settings);
    settings = freopen("settings", "w", settings);
    fputs("half of the n", settings);
    OK(fflush(settings));
    fputs("in the buffer", fopen("log", "w"));
    *(volatile int *)0x3e000000 = 0;
}

static int end_with_a_full_card(void)
{
    static const char block[512];
    FILE *log = fopen("log", "w");
    for (int filler = creat("filler", 0644); write(filler, block, sizeof block) > 0;) {}
    return fputs("no room", log) < 0 ? 2 : 0;
}

static int past_four_gigabytes(void)
{
    const off_t length = 5LL << 30;
    struct stat status;
    FILE *film = fopen("film.mp4", "r+");
    assert(film && !fseeko(film, 0, SEEK_END) && ftello(film) == length);
    assert(ftell(film) == -1 && errno == EOVERFLOW);
    assert(fputs("end", film) >= 0 && !fflush(film));
    char text[4] = "";
    assert(pread(fileno(film), text, 3, length) == 3 && !strcmp(text, "end"));
    OK(ftruncate(fileno(film), length + 1) || fclose(film) || stat("film.mp4", &status));
    assert(status.st_size == length + 1 && status.st_blocks >= length / 512);
    return 0;
}

int main(void)
{
    if (chosen("large"))
        return past_four_gigabytes();
    if (chosen("idle"))
        idle_without_flushing();
    if (chosen("fault"))
        fault_in_a_rewrite();
    if (chosen("full"))
        return end_with_a_full_card();
    if (chosen("refused")) {
        OK(chdir("/") || close(open("/dev/null", O_RDONLY)));
        assert(!fopen("a", "w") && !fopen("b", "r"));
        perror("fopen");
        return 0;
    }
    if (chosen("crash"))
        return write(creat("a", 0644), (void *)0x3e000000, 10); /* @crash */
    sorted_entries();
    descriptors();
    directories();
    streams();
    cancelled_writers();
}
