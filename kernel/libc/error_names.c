/* What an error number means, in the words that Linux uses. */
#include "runtime.h"

#include <errno.h>

/* Not from <string.h>, which declares one or the other strerror_r. */
size_t strlcpy(char *, const char *, size_t);
char *itoa(int, char *, int base);

static const struct {
    int number;
    char *text;
} meanings[] = {
    { 0, "Success" },
    { EPERM, "Operation not permitted" },
    { ENOENT, "No such file or directory" },
    { ESRCH, "No such process" },
    { EINTR, "Interrupted system call" },
    { EIO, "Input/output error" },
    { ENXIO, "No such device or address" },
    { E2BIG, "Argument list too long" },
    { ENOEXEC, "Exec format error" },
    { EBADF, "Bad file descriptor" },
    { ECHILD, "No child processes" },
    { EAGAIN, "Resource temporarily unavailable" },
    { ENOMEM, "Cannot allocate memory" },
    { EACCES, "Permission denied" },
    { EFAULT, "Bad address" },
    { EBUSY, "Device or resource busy" },
    { EEXIST, "File exists" },
    { EXDEV, "Invalid cross-device link" },
    { ENODEV, "No such device" },
    { ENOTDIR, "Not a directory" },
    { EISDIR, "Is a directory" },
    { EINVAL, "Invalid argument" },
    { ENFILE, "Too many open files in system" },
    { EMFILE, "Too many open files" },
    { ENOTTY, "Inappropriate ioctl for device" },
    { EFBIG, "File too large" },
    { ENOSPC, "No space left on device" },
    { ESPIPE, "Illegal seek" },
    { EROFS, "Read-only file system" },
    { EPIPE, "Broken pipe" },
    { EDOM, "Numerical argument out of domain" },
    { ERANGE, "Numerical result out of range" },
    { EDEADLK, "Resource deadlock avoided" },
    { ENAMETOOLONG, "File name too long" },
    { ENOSYS, "Function not implemented" },
    { ENOTEMPTY, "Directory not empty" },
    { ENOMSG, "No message of desired type" },
    { EBADMSG, "Bad message" },
    { EOVERFLOW, "Value too large for defined data type" },
    { EILSEQ, "Invalid or incomplete multibyte or wide character" },
    { EMSGSIZE, "Message too long" },
    { ENOTSUP, "Operation not supported" },
    { EOPNOTSUPP, "Operation not supported" },
    { EADDRINUSE, "Address already in use" },
    { EADDRNOTAVAIL, "Cannot assign requested address" },
    { EAFNOSUPPORT, "Address family not supported by protocol" },
    { EPROTONOSUPPORT, "Protocol not supported" },
    { ENOPROTOOPT, "Protocol not available" },
    { ENOTSOCK, "Socket operation on non-socket" },
    { EDESTADDRREQ, "Destination address required" },
    { EISCONN, "Transport endpoint is already connected" },
    { EALREADY, "Operation already in progress" },
    { ENETDOWN, "Network is down" },
    { ENETUNREACH, "Network is unreachable" },
    { ECONNRESET, "Connection reset by peer" },
    { ENOTCONN, "Transport endpoint is not connected" },
    { ETIMEDOUT, "Connection timed out" },
    { ECONNREFUSED, "Connection refused" },
    { EHOSTUNREACH, "No route to host" },
    { EINPROGRESS, "Operation now in progress" },
    { ECANCELED, "Operation canceled" },
    { EOWNERDEAD, "Owner died" },
    { ENOTRECOVERABLE, "State not recoverable" },
    { ETXTBSY, "Text file busy" },
    { EMLINK, "Too many links" },
    { ENOLCK, "No locks available" },
    { ELOOP, "Too many levels of symbolic links" },
    { EIDRM, "Identifier removed" },
    { ENOSTR, "Device not a stream" },
    { ENODATA, "No data available" },
    { ETIME, "Timer expired" },
    { ENOSR, "Out of streams resources" },
    { ENOLINK, "Link has been severed" },
    { EPROTO, "Protocol error" },
    { EMULTIHOP, "Multihop attempted" },
    { EPROTOTYPE, "Protocol wrong type for socket" },
    { ENETRESET, "Network dropped connection on reset" },
    { ECONNABORTED, "Software caused connection abort" },
    { ENOBUFS, "No buffer space available" },
    { ESTALE, "Stale file handle" },
    { EDQUOT, "Disk quota exceeded" },
    { EHOSTDOWN, "Host is down" },
    { ETOOMANYREFS, "Too many references: cannot splice" },
    { EPFNOSUPPORT, "Protocol family not supported" },
};

#define UNKNOWN "Unknown error "

static char *known(int number)
{
    for (size_t i = 0; i < sizeof meanings / sizeof *meanings; i++)
        if (meanings[i].number == number)
            return meanings[i].text;
    return NULL;
}

static char *meaning(int number)
{
    static _Thread_local char numbered[sizeof UNKNOWN "-2147483648"];
    if (known(number))
        return known(number);
    itoa(number, numbered + strlcpy(numbered, UNKNOWN, sizeof numbered), 10);
    return numbered;
}

REPLACEMENT char *strerror(int number)
{
    return meaning(number);
}

/* POSIX's strerror_r. */
REPLACEMENT int __xpg_strerror_r(int number, char *buffer, size_t size)
{
    bool fits = strlcpy(buffer, meaning(number), size) < size;
    return !known(number) ? EINVAL : fits ? 0 : ERANGE;
}

/* GNU's. */
REPLACEMENT char *strerror_r(int number, char *buffer, size_t size)
{
    if (known(number))
        return known(number);
    strlcpy(buffer, meaning(number), size);
    return buffer;
}
