/* Streams in memory: fmemopen and open_memstream. */
#include "stream.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>

enum { LONGEST = INT_MAX };

struct memory {
    char *bytes;
    size_t position, length, room;
    bool appends;
    /* Where the caller of open_memstream finds the text. */
    char **shown_bytes;
    size_t *shown_length;
};

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

static ssize_t read_memory(struct stream *stream, void *buffer, size_t size)
{
    struct memory *memory = stream->state;
    size = least(size, memory->length - least(memory->position, memory->length));
    memcpy(buffer, memory->bytes + memory->position, size);
    memory->position += size;
    return size;
}

static ssize_t write_memory(struct stream *stream, const void *bytes, size_t length)
{
    struct memory *memory = stream->state;
    if (memory->appends)
        memory->position = memory->length;
    length = least(length, memory->room - memory->position);
    if (length == 0) {
        errno = ENOSPC;
        return -1;
    }
    memcpy(memory->bytes + memory->position, bytes, length);
    memory->position += length;
    if (memory->position > memory->length) {
        memory->length = memory->position;
        /* Text that fills the buffer gives up its last byte, as on Linux. */
        if (memory->length < memory->room || !(stream->file.flags & __SRD))
            memory->bytes[least(memory->length, memory->room - 1)] = '\0';
    }
    return length;
}

static off_t seek_memory(struct stream *stream, off_t offset, int whence)
{
    struct memory *memory = stream->state;
    long long base = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? memory->position : memory->length;
    long long limit = memory->shown_bytes ? LONGEST : memory->room;
    if (offset < -base || offset > limit - base) {
        errno = EINVAL;
        return -1;
    }
    return memory->position = base + offset;
}

REPLACEMENT FILE *fmemopen(void *buffer, size_t size, const char *mode)
{
    static const struct stream_kind kind = { read_memory, write_memory, .seek = seek_memory };
    int flags = __stream_parse_mode(mode);
    if (flags < 0)
        return NULL;
    size_t own = buffer ? 0 : least(size, LONGEST);
    struct stream *stream = __stream_new(&kind, flags, sizeof(struct memory) + own);
    if (!stream)
        return NULL;

    struct memory *memory = stream->state;
    memory->bytes = buffer ? buffer : (char *)(memory + 1);
    memory->room = size;
    memory->appends = flags & O_APPEND;
    if (memory->appends)
        memory->position = memory->length = strnlen(memory->bytes, size);
    else if (!(flags & O_TRUNC))
        memory->length = size;
    else if (size > 0)
        memory->bytes[0] = '\0';
    return &stream->file;
}

static int show(struct stream *stream)
{
    struct memory *memory = stream->state;
    *memory->shown_bytes = memory->bytes;
    *memory->shown_length = least(memory->position, memory->length);
    return 0;
}

static ssize_t write_growing(struct stream *stream, const void *bytes, size_t length)
{
    struct memory *memory = stream->state;
    length = least(length, LONGEST);
    size_t needed = memory->position + length + 1;
    if (needed > memory->room) {
        char *larger = realloc(memory->bytes, needed);
        if (!larger)
            return -1;
        memset(larger + memory->room, 0, needed - memory->room);
        memory->bytes = larger;
        memory->room = needed;
    }
    ssize_t count = write_memory(stream, bytes, length);
    /* At once, so that fflush(NULL) need not know of this stream. */
    show(stream);
    return count;
}

REPLACEMENT FILE *open_memstream(char **text, size_t *length)
{
    static const struct stream_kind kind = { NULL, write_growing, seek_memory, .flush = show };
    char *bytes = calloc(1, 1);
    struct stream *stream = bytes ? __stream_new(&kind, O_WRONLY, sizeof(struct memory)) : NULL;
    if (!stream) {
        free(bytes);
        return NULL;
    }
    *(struct memory *)stream->state =
        (struct memory){ bytes, .room = 1, .shown_bytes = text, .shown_length = length };
    show(stream);
    return &stream->file;
}
