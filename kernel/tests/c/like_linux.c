/* The C library gives what glibc gives. This file passes on a PC too, with the same input. */
//@ input = "7 x\nlast"
//@ expect = [
//@     '^dprintf 5\nopen: Cannot allocate memory\nlike.linux: 3 tries: Connection timed out\n',
//@     '^40 handlers ran\n',
//@ ]
#define _GNU_SOURCE
#include "support/check.h"

#include <ctype.h>
#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <strings.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SAME(found, wanted) EQUAL(strcmp(found, wanted) && printf("got `%s`\n", found), 0)
#define PRINTS(wanted, ...)                                                                       \
    do {                                                                                          \
        char text_[80];                                                                           \
        snprintf(text_, sizeof text_, __VA_ARGS__);                                               \
        SAME(text_, wanted);                                                                      \
    } while (0)
#define SETS(call, error) EQUAL((errno = 0, sink = (call), errno), error)

static void types_are_a_pcs(void)
{
    enum { ONLY } small;
    char c = EOF;
    EQUAL(c, EOF);
    EQUAL(sizeof small, sizeof(int));
    EQUAL(_Generic((int32_t)0, int: 1, default: 0), 1);
    PRINTS("4294967295 7", "%" PRIu32 " %u", UINT32_MAX, UINT32_C(7));
    int letters = 0, marks = 0, spaces = 0, printable = 0;
    for (int i = -128; i < 256; i++) {
        letters += !!isalpha(i), marks += !!ispunct(i);
        spaces += !!isspace(i), printable += !!isprint(i);
    }
    PRINTS("52 32 6 95", "%d %d %d %d", letters, marks, spaces, printable);
}

static void formats(void)
{
    PRINTS("1.50|0x10|   7|7   |ab", "%.2Lf|%p|%*d|%-*d|%.*s", 1.5L, (void *)16, 4, 7, 4, 7, 2, "abc");
    PRINTS("b 1", "%2$s %1$d", 1, "b");
    PRINTS("2.67 0.1 1e+06 1.000000e-05 2 4", "%.2f %g %g %e %.0f %.0f", 2.675, .1, 1e6, 1e-5, 2.5, 3.5);
    char word[8], letter;
    int number, used;
    double real;
    EQUAL(sscanf("ab c,-2.5e1 z", "%7[^,],%lf%n %c", word, &real, &used, &letter), 3);
    PRINTS("ab c -25 11 z", "%s %g %d %c", word, real, used, letter);
    EQUAL(sscanf("x", "%d", &number), 0);
    EQUAL(sscanf("  ", "%d", &number), EOF);
    EQUAL(sscanf("", "%7[a-z]", word), EOF);
    EQUAL(sscanf("0x1f", "%i %d", &number, &used), 1);
    EQUAL(number, 31);
    EQUAL((unsigned)atoi("4000000000"), 4000000000);
}

static void console(void)
{
    int number;
    char line[16];
    EQUAL(scanf("%d", &number), 1);
    EQUAL(scanf("%d", &number), 0);
    assert(fgets(line, sizeof line, stdin) == line);
    SAME(line, "x\n");
    assert(fgets(line, sizeof line, stdin) == line);
    SAME(line, "last");
    EQUAL(feof(stdin), 1);
    EQUAL(scanf("%d", &number), EOF);
    EQUAL(fileno(stderr), 2);
    OK(fflush(NULL));
    OK(setvbuf(stdout, NULL, _IONBF, 0));
    EQUAL(dprintf(1, "dprintf %d\n", 5), 10);
    errno = ENOMEM;
    perror("open");
    errno = ETIMEDOUT;
    warn("%d tries", 3);
    SAME(strerror(-5), "Unknown error -5");
    SAME(strerror(EPROTO), "Protocol error");
    SAME(strsignal(SIGCHLD), "Child exited");
    SAME(strsignal(SIGRTMIN + 2), "Real-time signal 2");
}

static void memory_streams(void)
{
    char text[] = "one\n\0two", *line = NULL;
    size_t room = 0, length;
    FILE *in = fmemopen(text, sizeof text - 1, "r");
    EQUAL(getline(&line, &room, in), 4);
    EQUAL(ungetc('!', in), '!');
    EQUAL(ftell(in), 3);
    EQUAL(getline(&line, &room, in), 5);
    OK(memcmp(line, "!\0two", 6));
    FAILS(getline(&line, &room, in), 0);
    EQUAL(feof(in) && !ferror(in), 1);
    FAILS(fputc('x', in), EBADF);
    OK(fclose(in));
    free(line);

    FILE *out = open_memstream(&line, &length);
    for (int i = 0; i < 100; i++)
        fprintf(out, "%03d,", i);
    OK(fclose(out));
    EQUAL(length, 400);
    SAME(line + 392, "098,099,");

    out = fmemopen(text, sizeof text, "a");
    fputs("+", out);
    OK(fclose(out));
    SAME(text, "one\n+");
}

static void *continue_mains_sequences(void *unused)
{
    EQUAL(rand(), 71876166);
    EQUAL(lrand48(), 1598855263);
    SAME(strtok(NULL, " "), "b");
    EQUAL(syscall(SYS_gettid) == getpid(), 0);
    return unused;
}

static void state_is_the_programs(void)
{
    char words[] = "a b";
    pthread_t thread;
    EQUAL(rand(), 1804289383);
    EQUAL(rand_r(&(unsigned){ 1 }), 476707713);
    srand(42);
    srand48(42);
    strtok(words, " ");
    OK(pthread_create(&thread, NULL, continue_mains_sequences, NULL));
    OK(pthread_join(thread, NULL));
    EQUAL(syscall(SYS_gettid), getpid());
    lcong48((unsigned short[]){ 1, 2, 3, 4, 5, 6, 7 });
    EQUAL(lrand48(), 917510);
    srand48(1);
    EQUAL(lrand48(), 89400484);
    PRINTS("0.45449244472862915", "%.17g", drand48());
    EQUAL(mrand48(), -709454646);
}

struct ranked {
    int key, arrival;
};

static int by_key(const void *one, const void *other)
{
    return ((const struct ranked *)one)->key - ((const struct ranked *)other)->key;
}

/* Never negative, which a merge sort forgives. */
static int is_later_letter(const void *one, const void *other)
{
    return *(const char *)one > *(const char *)other;
}

static void sorting_keeps_equal_items_in_order(void)
{
    static struct ranked items[3001];
    unsigned seed = 1;
    long long arrivals = 0;
    for (int i = 0; i < COUNT(items); i++)
        items[i] = (struct ranked){ rand_r(&seed) % 50, i };
    qsort(items, COUNT(items), sizeof *items, by_key);
    for (int i = 0; i < COUNT(items); i++) {
        int order = i == 0 ? -1 : by_key(&items[i - 1], &items[i]);
        assert(order < 0 || (order == 0 && items[i - 1].arrival < items[i].arrival));
        arrivals += items[i].arrival;
    }
    EQUAL(arrivals, 3000 * 3001 / 2);
    char words[] = "d1 b2 d3 a4 b5 c6 a7 d8 b9 ";
    qsort(words, 9, 3, is_later_letter);
    SAME(words, "a4 a7 b2 b5 b9 c6 d1 d3 d8 ");
}

static void mathematics(void)
{
    volatile double sink, one = 1;
    SETS(sqrt(-one), EDOM);
    SETS(acos(2 * one), EDOM);
    SETS(log(one - 1), ERANGE);
    SETS(exp(1000 * one), ERANGE);
    SETS(logf(-one), EDOM);
    SETS(sqrt(2 * one), 0);
    PRINTS("1.414214", "%f", sink);
}

static void atomics(void)
{
    typedef struct { long long a, b, c; } triple;
    static _Atomic triple big;
    static _Atomic long long wide = 0xffffffff;
    static _Atomic double real;
    triple expected = { 0, 0, 1 }, next = { 1, 2, 3 };
    EQUAL(atomic_compare_exchange_strong(&big, &expected, next), 0);
    EQUAL(atomic_compare_exchange_strong(&big, &expected, next), 1);
    EQUAL(atomic_exchange(&big, ((triple){ 4, 5, 6 })).c, 3);
    EQUAL(atomic_load(&big).b, 5);
    EQUAL(atomic_is_lock_free(&big), 0);
    EQUAL(++wide, 1ll << 32);
    EQUAL(2 * (real += 1.5), 3);
}

static void surroundings(void)
{
    char *arguments[] = { "x", "file", "-n3", "-v", NULL }, text[40];
    EQUAL(getopt(4, arguments, "vn:"), 'n');
    SAME(optarg, "3");
    EQUAL(getopt(4, arguments, "vn:"), 'v');
    EQUAL(getopt(4, arguments, "vn:"), -1);
    SAME(arguments[optind], "file");
    OK(setenv("TZ", "EST5", 1));
    SAME(getenv("TZ"), "EST5");
    tzset();
    strftime(text, sizeof text, "%a %F %T %Z", localtime(&(time_t){ 1000000000 }));
    SAME(text, "Sat 2001-09-08 20:46:40 EST");
}

#define DATE_IS(wanted, format, date)                                                             \
    do {                                                                                          \
        char text_[80];                                                                           \
        EQUAL(strftime(text_, sizeof text_, format, date), strlen(wanted));                       \
        SAME(text_, wanted);                                                                      \
    } while (0)

static void dates_know_their_zone(void)
{
    time_t summer = 1719997445;
    OK(unsetenv("TZ"));
    DATE_IS("09:04 +0000", "%R %z", gmtime(&summer));
    OK(setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1));
    DATE_IS("09:04 GMT +0000", "%R %Z %z", gmtime(&summer));
    DATE_IS("11:04 CEST +0200 1719997445", "%R %Z %z %s", localtime(&summer));
    DATE_IS("3/7| 4|03|0185|WED|am", "%-d/%-m|%_M|%0e|%4j|%^a|%#p", localtime(&summer));
    EQUAL(strftime((char[4]){ 0 }, 4, "%Y", gmtime(&summer)), 0);
    struct tm date = *gmtime(&summer);
    date.tm_mon = 0;
    mktime(&date);
    DATE_IS("CET +0100", "%Z %z", &date);
    EQUAL(date.tm_gmtoff, 3600);
}

static void dates_are_read(void)
{
    static const struct { const char *text, *format, *date; } rows[] = {
        { "20240305070809", "%Y%m%d%H%M%S", "Tue 2024-03-05 07:08:09 065 +0000" },
        { "1999-12-31T23:59:59-03:30", "%FT%T%z", "Fri 1999-12-31 23:59:59 365 -0330" },
        { "pm 12:30 july 4 69", "%p %I:%M %b %d %y", "Fri 1969-07-04 12:30:00 185 +0000" },
        { "2024 060 UTC", "%Y %j %Z", "Thu 2024-02-29 00:00:00 060 +0000" },
        { "2025 10 7", "%Y %W %u", "Sun 2025-03-16 00:00:00 075 +0000" },
        { "25:00", "%R", NULL },
        { "2024-13-01", "%F", NULL },
        { "2024-01--1", "%F", NULL },
    };
    for (int i = 0; i < COUNT(rows); i++) {
        struct tm date = { 0 };
        const char *end = strptime(rows[i].text, rows[i].format, &date);
        assert(end == (rows[i].date ? rows[i].text + strlen(rows[i].text) : NULL));
        if (end)
            DATE_IS(rows[i].date, "%a %F %T %j %z", &date);
    }
}

static int handlers_run;
static void count(void) { handlers_run++; }
static void report(void) { printf("%d handlers ran\n", handlers_run); }

int main(void)
{
    types_are_a_pcs();
    formats();
    console();
    memory_streams();
    state_is_the_programs();
    sorting_keeps_equal_items_in_order();
    mathematics();
    atomics();
    surroundings();
    dates_know_their_zone();
    dates_are_read();
    OK(atexit(report));
    for (int i = 0; i < 40; i++)
        OK(atexit(count));
    return 0;
}
