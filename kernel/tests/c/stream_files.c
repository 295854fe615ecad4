/* Streams on files. This application stands in for the file system, with one file in memory. */
//@ expect = ['^flushed at exit$']
#include "support/check.h"

#include <fcntl.h>
#include <time.h>
#include <unistd.h>

enum { DESCRIPTOR = 3, SIZE = 1 << 16, PIECE = 128 };
static char disk[SIZE], data[SIZE], back[SIZE];
static size_t position, length, writes;

int open(const char *path, int flags, ...)
{
    if (strcmp(path, "file") != 0) {
        errno = ENOENT;
        return -1;
    }
    position = 0;
    length = flags & O_TRUNC ? 0 : length;
    return DESCRIPTOR;
}

ssize_t write(int descriptor, const void *bytes, size_t count)
{
    EQUAL(descriptor, DESCRIPTOR);
    if (count > SIZE - position) {
        errno = ENOSPC;
        return -1;
    }
    if (memcmp(bytes, "flushed", 7) == 0)
        fwrite(bytes, 1, count, stderr);
    memcpy(disk + position, bytes, count);
    position += count;
    length = position > length ? position : length;
    writes++;
    return count;
}

ssize_t read(int descriptor, void *buffer, size_t count)
{
    EQUAL(descriptor, DESCRIPTOR);
    count = count < length - position ? count : length - position;
    memcpy(buffer, disk + position, count);
    position += count;
    return count;
}

off_t lseek(int descriptor, off_t offset, int whence)
{
    EQUAL(descriptor, DESCRIPTOR);
    return position = offset + (whence == SEEK_SET ? 0 : whence == SEEK_CUR ? position : length);
}

int close(int descriptor)
{
    return descriptor == DESCRIPTOR ? 0 : -1;
}

/* On the deterministic clock, an instruction is a nanosecond. */
static long long instructions(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000ll + now.tv_nsec;
}

static void blocks_are_cheap(void)
{
    for (int i = 0; i < SIZE; i++)
        data[i] = i % 251;
    FILE *file = fopen("file", "w+");
    long long start = instructions();
    for (int at = 0; at < SIZE; at += PIECE)
        EQUAL(fwrite(data + at, PIECE, 1, file), 1);
    rewind(file);
    for (int at = 0; at < SIZE; at += PIECE)
        EQUAL(fread(back + at, 1, PIECE, file), PIECE);
    double each = (instructions() - start) / (2.0 * SIZE);
    printf("%.1f instructions a byte\n", each);
    EQUAL(each < 10, 1);
    OK(memcmp(data, back, SIZE));
    EQUAL(fgetc(file), EOF);
    EQUAL(fputc('x', file), 'x');
    FAILS(fclose(file), ENOSPC);
}

int main(void)
{
    blocks_are_cheap();
    EQUAL(fopen("other", "r") == NULL && errno == ENOENT, 1);

    int number;
    FILE *file = fopen("file", "w+");
    writes = 0;
    fprintf(file, "%d %d\n", 12, 34);
    EQUAL(writes, 0);
    OK(fflush(NULL));
    EQUAL(writes, 1);
    rewind(file);
    EQUAL(fscanf(file, "%d", &number), 1);
    EQUAL(ftell(file), 2);
    OK(fseek(file, 0, SEEK_CUR));
    fputc('5', file);
    OK(fclose(file));

    EQUAL(freopen("file", "r", stdin) == stdin, 1);
    EQUAL(scanf("%d", &number), 1);
    EQUAL(number, 12534);
    OK(fclose(stdin));

    fputs("flushed at exit\n", fopen("file", "a"));
    return 0;
}
