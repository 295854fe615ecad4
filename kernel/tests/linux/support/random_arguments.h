/* Seeded arguments for system calls: mostly of the right kind, and often at an edge. */
#pragma once
#include "expect.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PICK(array) (array)[below(COUNT(array))]
#define ONE_OF(...) ({ const long choices_[] = { __VA_ARGS__ }; PICK(choices_); })

enum { PAGE = 4096, DESCRIPTORS = 16, BUFFER_PAGES = 3, PLAYGROUND_PAGES = 600 };

static uint64_t state;
/* The buffers lie between a page that cannot be written and one that cannot be read. */
static char *buffers;
/* The calls that map and unmap work here, across several page tables. */
static char *const playground = (char *)0x20000000 - PLAYGROUND_PAGES / 2 * PAGE;

static uint32_t below(uint32_t limit)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((state >> 32) * limit >> 32);
}

static long bits(void) { return (long)((uint32_t)below(4) / 2 << below(32) | (uint32_t)below(2) << below(13)); }

static long edge(void)
{
    return ONE_OF(0, 1, -1, -2, -PAGE, PAGE - 1, PAGE, 0x7fff, 0x8000, 0x10000, 0x01c28000, 0x09000000, 999999999,
                  1000000000, 0x3ffff000, 0x3ffffffe, 0x40000000, 0x40008000, INT32_MAX, INT32_MIN, -65536);
}

static long page(void) { return (long)playground + PAGE * (long)(below(2) ? below(PLAYGROUND_PAGES) : 296 + below(8)); }

static long address(void)
{
    if (below(8) == 0) return below(2) ? page() + (long)below(PAGE) : (long)buffers - (long)below(64);
    return (long)buffers + (below(8) ? 8 * (long)below(128) : BUFFER_PAGES * PAGE - (long)below(200));
}

static long path(void)
{
    static const char *const starts[] = { "", "", "", "", "", "", "/tmp/", "/card/", "/", "/dev/", "../", "a/", "b/", "./a/../" };
    static const char *const names[] = { "a", "a", "b", "b", "c", "c", "d", "d", "A", "a/", "b/.", ".", "..", "", "\xff\n:" };
    /* Links that the supervisor makes, so that renaming and removing do not reach what they name. */
    static const char *const links[] = { "zero", "null", "script", "serial", "self/", "self/fd/3", "self/fd/9", "self/fd",
        "self/cwd/a", "self/root/tmp/a", "self/maps", "self/stat", "self/status", "self/cmdline", "self/task" };
    static char texts[4][5000];
    static int turn;
    char *text = texts[turn++ % 4];
    if (below(4) == 0) return strcat(strcpy(text, "/tmp/links/"), PICK(links)), (long)text;
    strcat(strcpy(text, PICK(starts)), PICK(names));
    if (below(40) == 0) {
        size_t length = (size_t)ONE_OF(254, 255, 256, 4095, 4096);
        memset(text, (int)ONE_OF('n', '/'), length);
        text[length] = 0;
    }
    return (long)text;
}

static long argument(char kind);

static long anything(void)
{
    switch (below(8)) {
    case 0: return (long)below(UINT32_MAX);
    case 1: return edge();
    case 2: return address();
    case 3: return bits();
    default: return argument(PICK("zzssfnapig"));
    }
}

/* Fills a structure: each letter makes a word. */
static long structure(const char *kinds, int times)
{
    static long words[8][64];
    static int turn;
    long *start = words[turn++ % 8], *word = start;
    while (times--)
        for (const char *kind = kinds; *kind; kind++) *word++ = below(24) ? argument(*kind) : edge();
    return (long)start;
}

static long argument(char kind)
{
    static struct sockaddr_un socket_name = { .sun_family = AF_UNIX };
    long *words;
    switch (kind) {
    case 'f': return (long)below(DESCRIPTORS);
    /* A worker starts with these. */
    case 'F': return below(4) ? ONE_OF(0, 9) : argument('f');
    case 'k': return below(4) ? ONE_OF(5, 6) : argument('f');
    case 'r': return below(4) ? ONE_OF(7, 8) : argument('f');
    case 'E': return below(4) ? 10 : argument('f');
    case 'T': return 12;
    case 'd': return below(2) ? AT_FDCWD : argument('F');
    case 'p': return path();
    case 'n': return below(4) ? (long)below(100) : ONE_OF(PAGE, PAGE + 1, 3 * PAGE, 65536, 88, 1 << 20);
    case 'a': return below(8) ? page() : 0;
    case 'l': return PAGE * (long)(below(8) ? 1 + below(6) : below(PLAYGROUND_PAGES));
    case 'i': return ONE_OF(0, -1, getpid(), getpid() + 1, getpid() + 2, -getpid() - 1, getppid());
    case 'g': return below(3) ? ONE_OF(SIGUSR1, SIGCONT, SIGCHLD, SIGALRM, 40) : (long)below(66);
    case '1': case '8': return kind - '0';
    case 'S': return 84;
    case 'O': return (long)below(below(2) ? 17 : 40);
    case 'L': return structure("sznznzz", 1);
    case 'c': return below(4) ? (long)below(4) : ~argument('i') * 8 + (long)below(8);
    case 's': return (long)below(below(3) ? 4 : 17);
    case 'x': return below(3) ? 0 : bits();
    case 'o': return (long)below(3) | ONE_OF(0, O_CREAT, O_CREAT, O_DIRECTORY, O_PATH, O_TMPFILE) | argument('x');
    case 'm': return ONE_OF(0777, 0777, 0644, 010666, 020666, 0140666);
    case 't': return structure("zn", 2);
    case 'v': return structure("bn", 17);
    case 'P': return structure("fs", 17);
    case 'H': return structure(below(2) ? "zzvszzz" : "Unvsbnz", 1);
    case 'A': return words = (long *)structure("p", 3), words[below(4)] = 0, (long)words;
    case 'M': return ONE_OF(MAP_PRIVATE, MAP_SHARED) | ONE_OF(0, MAP_ANONYMOUS) | ONE_OF(0, MAP_FIXED) | argument('x');
    case 'C': return ONE_OF(SIGCHLD, SIGCHLD | CLONE_VM, CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD) | argument('x');
    case 'I': return ONE_OF(FIONREAD, FIONBIO, FIOCLEX, TCGETS + (long)below(48));
    case 'U': return memcpy(socket_name.sun_path, (char *)path(), 20), (long)&socket_name;
    case 'b':
        for (int i = 0; i < 4; i++) ((long *)buffers)[below(280)] = below(2) ? argument(PICK("zzsn")) : ONE_OF(edge(), bits(), address());
        return address();
    default: return 0;
    }
}
