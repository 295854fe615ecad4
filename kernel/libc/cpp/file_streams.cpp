/* Moves the bytes of <fstream> by descriptor. The library's own calls would lose the position, keep
 * flushed bytes in a second buffer, and take `struct stat` to be smaller than it is.
 */
#include <cerrno>
#include <ios>
#include <bits/basic_file.h>
#include <sys/stat.h>
#include <unistd.h>

using File = std::__basic_file<char>;
using std::streamoff, std::streamsize;

/* Each stands for a member of File. */
#define WRAPS(member) __asm__("__wrap__ZNSt12__basic_fileIcE" member)

streamsize read_some(File &, char *, streamsize) WRAPS("6xsgetnEPci");
streamsize write_all(File &, const char *, streamsize) WRAPS("6xsputnEPKci");
streamsize write_both(File &, const char *, streamsize, const char *, streamsize)
    WRAPS("8xsputn_2EPKciS2_i");
streamoff seek(File &, streamoff, std::ios::seekdir) WRAPS("7seekoffExSt12_Ios_Seekdir");
streamsize available(File &) WRAPS("9showmanycEv");

streamsize read_some(File &file, char *buffer, streamsize size)
{
    ssize_t count;
    do
        count = read(file.fd(), buffer, size);
    while (count < 0 && errno == EINTR);
    return count;
}

streamsize write_all(File &file, const char *bytes, streamsize length)
{
    streamsize done = 0;
    while (done < length) {
        ssize_t count = write(file.fd(), bytes + done, length - done);
        if (count > 0)
            done += count;
        else if (count == 0 || errno != EINTR)
            break;
    }
    return done;
}

streamsize write_both(File &file, const char *first, streamsize first_length, const char *second,
                      streamsize second_length)
{
    streamsize done = write_all(file, first, first_length);
    return done < first_length ? done : done + write_all(file, second, second_length);
}

streamoff seek(File &file, streamoff offset, std::ios::seekdir from)
{
    int whence = from == std::ios::beg ? SEEK_SET : from == std::ios::cur ? SEEK_CUR : SEEK_END;
    return lseek(file.fd(), offset, whence);
}

/* 0 if it is not known. */
streamsize available(File &file)
{
    struct stat status;
    if (fstat(file.fd(), &status) != 0 || !S_ISREG(status.st_mode))
        return 0;
    off_t left = status.st_size - lseek(file.fd(), 0, SEEK_CUR);
    return left < 0 ? 0 : std::min<off_t>(left, __PTRDIFF_MAX__);
}
