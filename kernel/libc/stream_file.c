/* Streams on file descriptors, with a buffer. A large block goes past it.
 * The kernel watches the buffer of a file on the card, and writes it if the program does not.
 */
#include "stream.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

enum { BUFFER_SIZE = 4096, PATIENCE_AT_EXIT_MS = 1000, ANYONE_MAY_READ_AND_WRITE = 0666 };

/* As `StreamBuffer` in posix/files/streams.rs. */
struct file {
    /* What is not yet handed to the caller, or to the descriptor if `writing`.
     * While the buffer is lent, only the kernel moves `start`.
     */
    size_t start, end;
    /* Where the last whole call ended. The kernel goes no further, and so splits no line. */
    atomic_size_t whole;
    unsigned refused_at;
    /* The kernel is going to look again. */
    atomic_bool is_watched;
    bool is_lent, writing;
    char bytes[BUFFER_SIZE];
};

bool __pepita_lend_buffer(int descriptor, struct file *);
void __pepita_reclaim_buffer(struct file *);

static void lend(struct stream *stream)
{
    struct file *file = stream->state;
    if (!file->writing || file->end == 0)
        return;
    file->whole = file->end;
    if (!file->is_watched)
        file->is_lent |= __pepita_lend_buffer(stream->descriptor, file);
}

/* Empties the buffer, so that the descriptor's position is the stream's. */
static int flush_file(struct stream *stream)
{
    struct file *file = stream->state;
    if (file->is_lent) {
        __pepita_reclaim_buffer(file);
        file->is_lent = file->is_watched = false;
    }
    while (file->writing && file->start < file->end) {
        ssize_t count = __stream_write_direct(stream, file->bytes + file->start, file->end - file->start);
        if (count == TRY_AGAIN)
            return flush_file(stream);
        if (count <= 0)
            return -1;
        file->start += count;
    }
    off_t unread = file->end - file->start;
    if (unread > 0 && lseek(stream->descriptor, -unread, SEEK_CUR) < 0)
        return errno == ESPIPE ? 0 : -1;
    file->start = file->end = 0;
    return 0;
}

static bool turn(struct stream *stream, bool writing)
{
    struct file *file = stream->state;
    if (file->writing != writing) {
        if (flush_file(stream) != 0)
            return false;
        file->start = file->end = 0;
        file->writing = writing;
    }
    return true;
}

static ssize_t read_file(struct stream *stream, void *buffer, size_t size)
{
    struct file *file = stream->state;
    if (!turn(stream, false))
        return -1;
    if (file->start == file->end) {
        if (size >= BUFFER_SIZE)
            return __stream_read_direct(stream, buffer, size);
        ssize_t count = __stream_read_direct(stream, file->bytes, BUFFER_SIZE);
        if (count <= 0)
            return count;
        file->start = 0;
        file->end = count;
    }
    if (size > file->end - file->start)
        size = file->end - file->start;
    memcpy(buffer, file->bytes + file->start, size);
    file->start += size;
    return size;
}

static ssize_t write_file(struct stream *stream, const void *bytes, size_t length)
{
    struct file *file = stream->state;
    if ((file->end == BUFFER_SIZE && flush_file(stream) != 0) || !turn(stream, true))
        return -1;
    if (file->end == 0 && length >= BUFFER_SIZE)
        return __stream_write_direct(stream, bytes, length);
    if (length > BUFFER_SIZE - file->end)
        length = BUFFER_SIZE - file->end;
    memcpy(file->bytes + file->end, bytes, length);
    file->end += length;
    return length;
}

static off_t seek_file(struct stream *stream, off_t offset, int whence)
{
    return flush_file(stream) == 0 ? lseek(stream->descriptor, offset, whence) : -1;
}

static int close_file(struct stream *stream)
{
    free(stream->state);
    return 0;
}

static const struct stream_kind buffered = {
    read_file, write_file, seek_file, flush_file, close_file, lend,
};

/* Each stream that has had a file. Its lock comes before any stream's. */
static struct stream *listed;
static struct __lock list_lock;

static struct stream **place_in_list(struct stream *stream)
{
    struct stream **place = &listed;
    while (*place && *place != stream)
        place = &(*place)->next;
    return place;
}

static int flush_all(bool exiting)
{
    /* A thread that keeps a lock must not keep the application from ending. */
    int patience = exiting ? PATIENCE_AT_EXIT_MS : -1, result = 0;
    if (!__pepita_lock_try_hold(&list_lock, patience))
        return EOF;
    for (struct stream *stream = listed; stream; stream = stream->next) {
        if (!(stream->file.flags & __SWR) || !__pepita_lock_try_hold(&stream->lock, patience))
            continue;
        result |= __stream_flush_whole(&stream->file);
        /* No one would hear of a failure. The kernel tries once more, and tells of a loss. */
        if (exiting && stream->kind == &buffered)
            lend(stream);
        __pepita_lock_release(&stream->lock);
    }
    __pepita_lock_release(&list_lock);
    return result;
}

static void unlist_and_free(struct stream *stream)
{
    __pepita_lock_enter(&list_lock);
    struct stream **place = place_in_list(stream);
    if (*place)
        *place = stream->next;
    __pepita_lock_leave(&list_lock);
    free(stream);
}

/* Closes what `stream` had, and gives it the file of `descriptor`. As on Linux, a stream keeps its
 * number, so that stdout stays 1. A failure changes nothing.
 */
static bool attach(struct stream *stream, int descriptor, int flags)
{
    struct file *file = calloc(1, sizeof *file);
    if (!file)
        return false;
    int saved = errno;
    __stream_flush_all = flush_all;
    __pepita_lock_enter(&list_lock);
    *place_in_list(stream) = stream;
    __pepita_lock_leave(&list_lock);

    __stream_enter(&stream->file);
    __stream_flush(&stream->file);
    if (stream->kind->close)
        stream->kind->close(stream);
    stream->file.put = __stream_put;
    stream->file.get = __stream_get;
    stream->file.flags = __stream_access(flags);
    stream->file.unget = 0;
    stream->kind = &buffered;
    stream->state = file;
    if (stream->descriptor != descriptor && dup2(descriptor, stream->descriptor) >= 0)
        close(descriptor);
    else
        stream->descriptor = descriptor;
    stream->unbuffered |= isatty(stream->descriptor);
    errno = saved;
    if (stream->dispose)
        stream->dispose = unlist_and_free;
    __stream_leave(&stream->file);
    return true;
}

REPLACEMENT FILE *fdopen(int descriptor, const char *mode)
{
    int flags = __stream_parse_mode(mode), saved = errno;
    int status = flags < 0 ? -1 : fcntl(descriptor, F_GETFL);
    if (status < 0)
        return NULL;
    if (__stream_access(flags) & ~__stream_access(status)) {
        errno = EINVAL;
        return NULL;
    }
    if (flags & ~status & O_APPEND && fcntl(descriptor, F_SETFL, status | O_APPEND) < 0)
        return NULL;
    /* As on Linux, "a+" reads from the start. */
    bool only_writes = (flags & O_ACCMODE) == O_WRONLY;
    if (only_writes && flags & O_APPEND)
        lseek(descriptor, 0, SEEK_END);
    errno = saved;

    bool is_console = only_writes && __pepita_is_console(descriptor);
    struct stream *stream = __stream_new(&__stream_direct_output, O_WRONLY, 0);
    if (!stream)
        return NULL;
    stream->descriptor = descriptor;
    if (is_console || attach(stream, descriptor, flags))
        return &stream->file;
    free(stream);
    return NULL;
}

static int open_as(const char *path, const char *mode)
{
    int flags = __stream_parse_mode(mode);
    return flags < 0 ? -1 : open(path, flags, ANYONE_MAY_READ_AND_WRITE);
}

REPLACEMENT FILE *fopen(const char *path, const char *mode)
{
    int descriptor = open_as(path, mode);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, mode);
    if (descriptor >= 0 && !file)
        close(descriptor);
    return file;
}

REPLACEMENT FILE *freopen(const char *path, const char *mode, FILE *file)
{
    if (!path || !stream_of(file)) {
        errno = EINVAL;
        return NULL;
    }
    fflush(file);
    /* As closing would, which comes later here: `path` may be the same file, to be emptied. */
    int saved = errno;
    if (stream_of(file)->descriptor >= 0)
        fsync(stream_of(file)->descriptor);
    errno = saved;
    int descriptor = open_as(path, mode);
    if (descriptor < 0)
        return NULL;
    if (attach(stream_of(file), descriptor, __stream_parse_mode(mode)))
        return file;
    close(descriptor);
    return NULL;
}
