/* A USB keyboard is the controlling terminal's, and /dev/input/mice speaks PS/2. */
//@ only = true
//@ config = '''
//@ [usb]
//@ [hdmi]
//@ [part.keys]
//@ kind = "usb-keyboard"
//@ [part.mouse]
//@ kind = "usb-mouse"
//@ '''
//@ script = [
//@     '1500ms keys type ab', '+0 keys press backspace enter', '2s keys press ctrl+c',
//@     '2500ms mouse move -200 3', '+50ms mouse hold right', '3s mouse scroll 1',
//@ ]
#include "../c/support/check.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

static volatile sig_atomic_t caught;

static void note(int number)
{
    caught = number;
}

#define READS(descriptor, ...)                                                                    \
    do {                                                                                          \
        unsigned char wanted[] = {__VA_ARGS__}, found[8];                                         \
        EQUAL(read(descriptor, found, sizeof found), (int)sizeof wanted);                         \
        OK(memcmp(found, wanted, sizeof wanted));                                                 \
    } while (0)

int main(void)
{
    signal(SIGINT, note);
    READS(STDIN_FILENO, 'a', '\n');
    FAILS(pause(), EINTR);
    EQUAL(caught, SIGINT);

    struct pollfd mice = {open("/dev/input/mice", O_RDWR), POLLIN, 0};
    EQUAL(poll(&mice, 1, 0), 0);
    EQUAL(poll(&mice, 1, -1), 1);
    READS(mice.fd, 0x38, 0x81, 0xfd);
    READS(mice.fd, 0x18, 0xb7, 0);
    READS(mice.fd, 0x0a, 0, 0);
    EQUAL(write(mice.fd, "\xf3\xc8\xf3\x64\xf3\x50\xf2", 7), 7);
    READS(mice.fd, 0xfa, 3);
    READS(mice.fd, 0x0a, 0, 0, 0xff);
    return 0;
}
