//@ reject = ['FAILED', 'lost']
//@ board = "orangepi-pc"
//@ only = true
//@ card = "new"
//@ endless = true
//@ expect = ['^cut$']
//@ on_card = [['home/msync', '^msync$'], ['home/fsync', '^fsync$'], ['home/sync', '^sync$'], ['home/exit', '^exit$'], ['home/timer', '^timer$']]
//@ config = 'linux.memory = "16M"'
//@ cores = [4]
/* A file on the card can be written through a shared mapping, which agrees with `read` and `write`. */
#include "support/paths.h"

enum { PAGE = 4096 };

static char *map(int file, size_t length) {
    char *start = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    CHECK(start != MAP_FAILED);
    return start;
}

static int make(const char *name, off_t length) {
    int file = open(name, O_RDWR | O_CREAT, 0666);
    OK(ftruncate(file, length));
    return file;
}

static int has(int file, off_t at, const char *text) {
    char bytes[16];
    ssize_t length = strlen(text);
    return pread(file, bytes, length, at) == length && !memcmp(bytes, text, length);
}

static void agreement(void) {
    int file = make("both", 6), other = open("BOTH", O_RDWR | O_APPEND);
    char *first = map(file, 2 * PAGE);
    memcpy(first, "stored", 6);
    char *second = map(other, 2 * PAGE);
    CHECK(!memcmp(second, "stored", 6));

    /* Neither a write nor a new length undoes a store that the card lacks. */
    CHECK(pwrite(file, "S", 1, 0) == 1 && write(other, "!", 1) == 1 && !strcmp(first, "Stored!"));
    OK(ftruncate(file, PAGE + 2));
    CHECK(lseek(file, PAGE - 1, SEEK_SET) > 0 && write(file, "ab", 2) == 2);
    CHECK(second[PAGE - 1] == 'a' && second[PAGE] == 'b' && has(other, 0, "Stored!"));

    /* A page that was written back notices the next store, even the kernel's. */
    second[1] = 'T';
    CHECK(has(file, 0, "STored!") && getcwd(first + 8, 16) && has(file, 8, "/card/home"));

    first[PAGE + 1] = 'c', first[PAGE + 2] = 'd';
    OK(msync(first, 2 * PAGE, MS_SYNC));
    CHECK(about("both").st_size == PAGE + 2 && has(file, PAGE, "bc"));
    first[PAGE] = 'x';
    OK(ftruncate(file, 2) || close(file) || close(other));
    first[0] = 's';
    OK(munmap(first, 2 * PAGE) || munmap(second, 2 * PAGE));
    CHECK(holds("both", "sT"));

    file = make("removed", PAGE);
    CHECK(unlink("removed") == 0 && write(file, "gone", 4) == 4);
    first = map(file, PAGE);
    first[0] = 'b';
    CHECK(!strcmp(first, "bone") && has(file, 0, "bone"));
    FAILS((long)mmap(first, PAGE, PROT_WRITE, MAP_SHARED | MAP_FIXED_NOREPLACE, file, 0), EEXIST);
    OK(munmap(first, PAGE) || close(file));
}

/* No store is missed while another process writes the pages back. */
static void race(void) {
    enum { PAGES = 40, ROUNDS = 12 };
    struct statfs before, after;
    int file = make("race", PAGES * PAGE);
    OK(statfs("/tmp", &before));
    volatile char *pages = map(file, PAGES * PAGE);
    if (!fork()) {
        for (int store = 0; store < PAGES * ROUNDS; store++) {
            pages[store % PAGES * PAGE + store / PAGES] = 'x';
            if (store % 16 == 0) usleep(100);
        }
        _exit(0);
    }
    while (!waitpid(-1, NULL, WNOHANG)) {
        OK(msync((char *)pages, PAGES * PAGE, MS_ASYNC));
        usleep(50);
    }
    for (int page = 0; page < PAGES; page++) CHECK(has(file, page * PAGE, "xxxxxxxxxxxx"));
    CHECK(statfs("/tmp", &after) == 0 && after.f_bfree == before.f_bfree);
    OK(munmap((char *)pages, PAGES * PAGE) || close(file));
}

/* With the files in RAM as full as they may be, a mapping can still be changed all over. */
static void crowded(void) {
    enum { PAGES = 20 };
    int filler = make("/tmp/filler", 0), file = make("large", PAGES * PAGE);
    static char block[16 * PAGE];
    while (write(filler, block, sizeof block) > 0) continue;
    char *pages = map(file, PAGES * PAGE);
    for (int page = 0; page < PAGES; page++) pages[page * PAGE] = 'x';
    for (int page = 0; page < PAGES; page++) CHECK(has(file, page * PAGE, "x"));
    OK(munmap(pages, PAGES * PAGE) || close(file) || close(filler) || unlink("/tmp/filler"));
}

/* Stores a file's name in it, and leaves it mapped. */
static char *store_name(const char *name, int *file) {
    *file = make(name, strlen(name));
    return memcpy(map(*file, PAGE), name, strlen(name));
}

static long room_in_ram(void) {
    struct statfs room;
    OK(statfs("/tmp", &room));
    return room.f_bfree;
}

/* A changed page counts as a file in RAM until it is written back, which no call has to ask for. */
static void unasked(void) {
    long room = room_in_ram();
    int file;
    volatile char *stored = store_name("timer", &file);
    for (const char *first = "?t"; *first; first++) {
        *stored = *first;
        CHECK(room_in_ram() == room - 1 && sleep(1) == 0 && room_in_ram() == room);
    }
}

int main(void) {
    int file;
    agreement(), race(), crowded(), unasked();
    store_name("sync", &file), sync();
    if (!fork()) _exit(!store_name("exit", &file) || close(file));
    CHECK(wait(NULL) > 0);
    store_name("fsync", &file);
    OK(fsync(file) || msync(store_name("msync", &file), PAGE, MS_SYNC));
    puts("cut");
    fflush(stdout);
    pause();
}
