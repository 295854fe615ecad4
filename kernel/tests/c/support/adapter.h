/* /dev/ttyUSB0 by POSIX's calls, for linked C and for a process. Its TX is joined to its RX, and
 * the script unplugs it, plugs it in, and unplugs it again. */
#pragma once

#include "check.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

static int listed(void)
{
    int count = 0;
    DIR *folder = opendir("/dev");
    for (struct dirent *entry; (entry = readdir(folder));)
        count += !strncmp(entry->d_name, "ttyUSB", 6) || !strncmp(entry->d_name, "ttyACM", 6);
    closedir(folder);
    return count;
}

static int outputs(int port)
{
    int lines;
    OK(ioctl(port, TIOCMGET, &lines));
    EQUAL(lines & TIOCM_CTS, TIOCM_CTS);
    return lines & (TIOCM_DTR | TIOCM_RTS);
}

static int open_raw(void)
{
    struct termios settings;
    int port = open("/dev/ttyUSB0", O_RDWR | O_NOCTTY);
    OK(tcgetattr(port, &settings));
    EQUAL(cfgetospeed(&settings), B9600);
    EQUAL(settings.c_cflag & HUPCL, HUPCL);
    settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
    cfsetospeed(&settings, B110);
    FAILS(tcsetattr(port, TCSANOW, &settings), EINVAL);
    cfsetospeed(&settings, B921600);
    OK(tcsetattr(port, TCSANOW, &settings));
    return port;
}

static void use_adapter(void)
{
    static char bytes[4096];
    int port = open_raw();
    EQUAL(listed(), 1);
    FAILS(open("/dev/ttyACM0", O_RDWR), ENOENT);
    OK(strcmp(ttyname(port), "/dev/ttyUSB0"));

    EQUAL(outputs(port), TIOCM_DTR | TIOCM_RTS);
    OK(ioctl(port, TIOCMBIC, &(int){TIOCM_DTR}));
    EQUAL(outputs(port), TIOCM_RTS);
    OK(ioctl(port, TIOCMSET, &(int){TIOCM_DTR}));
    EQUAL(outputs(port), TIOCM_DTR);
    OK(ioctl(port, TIOCMBIS, &(int){TIOCM_RTS}));
    EQUAL(outputs(port), TIOCM_DTR | TIOCM_RTS);

    struct pollfd watch = {port, POLLIN, 0};
    EQUAL(poll(&watch, 1, 0), 0);
    EQUAL(write(port, "a\nb", 3), 3);
    OK(tcdrain(port));
    EQUAL(poll(&watch, 1, 1000), 1);
    EQUAL(read(port, bytes, sizeof bytes), 3);
    OK(memcmp(bytes, "a\nb", 3));

    /* It is unplugged in this read. */
    EQUAL(read(port, bytes, 1), 0);
    EQUAL(listed(), 0);
    FAILS(open("/dev/ttyUSB0", O_RDWR), ENOENT);
    EQUAL(open("/dev/ttyUSB0", O_WRONLY | O_CREAT, 0666), -1);
    while (access("/dev/ttyUSB0", F_OK))
        usleep(20000);

    /* The new one starts afresh, and the old descriptor neither uses it nor closes it. */
    int again = open_raw();
    FAILS(write(port, "x", 1), EIO);
    FAILS(ioctl(port, TIOCMSET, &(int){0}), EIO);
    EQUAL(poll(&watch, 1, 0), 1);
    EQUAL(watch.revents, POLLIN | POLLERR | POLLHUP);
    OK(close(port));
    EQUAL(write(again, "y", 1) + read(again, bytes, sizeof bytes), 2);
    EQUAL(bytes[0], 'y');

    /* And in one of these writes. */
    while (write(again, bytes, sizeof bytes) > 0) {}
    EQUAL(errno, EIO);
    OK(close(again));
}
