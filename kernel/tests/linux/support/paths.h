/* What the tests of the file tree share. A failed check names its line, and the test goes on. */
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

static int failures;

static inline void judge(int holds, int line, const char *text) {
    if (!holds) {
        printf("FAILED line %d: %s (errno %d)\n", line, text, errno);
        fflush(stdout);
        failures++;
    }
}

#define CHECK(condition) judge(!!(condition), __LINE__, #condition)
#define OK(call) judge((call) == 0, __LINE__, #call)
#define FAILS(call, error) judge((errno = 0, (call) == -1 && errno == (error)), __LINE__, #call)

static inline int put(const char *path, const char *text) {
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    if (file < 0) return -1;
    return write(file, text, strlen(text)) < 0 ? (close(file), -1) : close(file);
}

static inline int holds(const char *path, const char *text) {
    char bytes[256];
    int file = open(path, O_RDONLY);
    ssize_t count = read(file, bytes, sizeof bytes);
    close(file);
    return count == (ssize_t)strlen(text) && !memcmp(bytes, text, count);
}

static inline int leads_to(const char *path, const char *target) {
    char text[256] = "";
    return readlink(path, text, sizeof text - 1) > 0 && !strcmp(text, target);
}

/* Zeros, if there is no such file. */
static inline struct stat about(const char *path) {
    struct stat status = {0};
    lstat(path, &status);
    return status;
}

static inline struct stat about_open(int file) {
    struct stat status = {0};
    fstat(file, &status);
    return status;
}

static inline int lists(const char *folder, const char *wanted) {
    char names[512] = "";
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, alphasort);
    for (int index = 0; index < count; index++)
        strcat(strcat(names, index ? " " : ""), entries[index]->d_name);
    if (strcmp(names, wanted)) printf("%s has: %s\n", folder, names);
    return !strcmp(names, wanted);
}

static inline int stands_in(const char *tail) {
    char path[256];
    if (!getcwd(path, sizeof path) || strlen(path) < strlen(tail)) return 0;
    return !strcmp(path + strlen(path) - strlen(tail), tail);
}

/* Removes entries while it lists them, as `rm` does, and returns how many. */
static inline int empty_out(const char *path) {
    int count = 0;
    DIR *folder = opendir(path);
    for (struct dirent *entry; (entry = readdir(folder));)
        count += unlinkat(dirfd(folder), entry->d_name, 0) == 0;
    closedir(folder);
    return count;
}

/* Its exit status, or 128 and the error of `execve`. */
static inline int run(const char *path, const char *argument) {
    int status;
    if (!fork()) {
        execl(path, path, argument, NULL);
        _exit(128 + errno);
    }
    wait(&status);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static inline int copy(const char *from, const char *to) {
    static char bytes[32768];
    int source = open(from, O_RDONLY), target = open(to, O_WRONLY | O_CREAT | O_TRUNC, 0777);
    ssize_t count;
    while ((count = read(source, bytes, sizeof bytes)) > 0)
        if (write(target, bytes, count) != count) return -1;
    return close(source) || close(target) || count ? -1 : 0;
}
