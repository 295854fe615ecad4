/* The console as a controlling terminal: its keys, its jobs and its hang-up. */
//@ cores = [4]
//@ typed = [
//@     ['^edit$', "one tw\u0017x\u007fo\r"],
//@     ['^raw$', "\u0003\r"],
//@     ['^spinning$', "lost\u0003"],
//@     ['sleeping$', "\u001a"],
//@     ['continued$', "\u001c"],
//@     ['reading$', "mine\r"],
//@     ['^hold$', "\u0013go\r"],
//@ ]
//@ expect = ['^one tw\x08 \x08\x08 \x08x\x08 \x08o$', '\^Csleeping', '^\^Zcontinued', '^held$', '^done$']
#define _GNU_SOURCE
#include "support/children.h"

#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <termios.h>

static char text[32];
static struct termios usual;
static volatile sig_atomic_t caught;

static void note(int signal)
{
    caught = signal;
}

static void reads(const char *wanted)
{
    EQUAL(read(0, text, sizeof text), strlen(wanted));
    OK(memcmp(text, wanted, strlen(wanted)));
}

/* As a shell does it, for whom SIGTTOU would be the end. */
static void bring_forward(pid_t group)
{
    signal(SIGTTOU, SIG_IGN);
    OK(tcsetpgrp(0, group));
    signal(SIGTTOU, SIG_DFL);
}

#define JOB(...) CHILD(OK(setpgid(0, 0)); __VA_ARGS__)
#define FOREGROUND_JOB(...) JOB(bring_forward(getpid()); __VA_ARGS__)

static void settings(void)
{
    struct termios raw = usual, found;
    struct winsize size;
    EQUAL(usual.c_lflag & (ISIG | ICANON | ECHO | IEXTEN), ISIG | ICANON | ECHO | IEXTEN);
    puts("edit");
    reads("one o\n");
    cfmakeraw(&raw);
    raw.c_oflag = usual.c_oflag;
    raw.c_iflag |= IMAXBEL;
    raw.c_cc[VMIN] = 2;
    OK(tcsetattr(0, TCSAFLUSH, &raw));
    OK(tcgetattr(0, &found));
    EQUAL(found.c_iflag, raw.c_iflag);
    puts("raw");
    reads("\3\r");
    OK(tcsetattr(0, TCSADRAIN, &usual));

    signal(SIGWINCH, note);
    OK(ioctl(0, TIOCSWINSZ, &(struct winsize){ 50, 132, 0, 0 }));
    OK(ioctl(1, TIOCGWINSZ, &size));
    EQUAL(size.ws_col == 132 && caught == SIGWINCH, 1);
    FAILS(ioctl(0, TCGETS, NULL), EFAULT);
}

static void signal_keys(void)
{
    pid_t job = FOREGROUND_JOB(
        OK(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ sched_get_priority_max(SCHED_FIFO) }));
        puts("spinning");
        for (;;) __asm__ volatile("yield"));
    EQUAL(outcome(job), -SIGINT);
    job = FOREGROUND_JOB(puts("sleeping"); pause());
    EQUAL(outcome(job), -SIGTSTP);
    OK(kill(job, SIGCONT));
    puts("continued");
    EQUAL(outcome(job), -SIGQUIT);
    bring_forward(getpid());
}

static void background(void)
{
    pid_t job = JOB(reads("mine\n"));
    EQUAL(outcome(job), -SIGTTIN);
    bring_forward(job);
    OK(kill(job, SIGCONT));
    puts("reading");
    OK(outcome(job));
    bring_forward(getpid());

    OK(outcome(JOB(signal(SIGTTIN, SIG_IGN); FAILS(read(0, text, 1), EIO))));
    job = JOB(tcsetattr(0, TCSANOW, &usual));
    EQUAL(outcome(job), -SIGTTOU);
    OK(kill(job, SIGKILL));
    EQUAL(outcome(job), -SIGKILL);

    struct termios strict = usual;
    strict.c_lflag |= TOSTOP;
    OK(tcsetattr(0, TCSANOW, &strict));
    job = JOB(EQUAL(write(1, "\n", 1), 1));
    EQUAL(outcome(job), -SIGTTOU);
    OK(tcsetattr(0, TCSANOW, &usual));
    OK(kill(job, SIGCONT));
    OK(outcome(job));
    FAILS(tcsetpgrp(0, job), ESRCH);
}

static void flow(void)
{
    struct pollfd output = { 1, POLLOUT, 0 };
    puts("hold");
    reads("go\n");
    int ready = poll(&output, 1, 0);
    OK(tcflow(1, TCOON));
    OK(ready);
    puts("held");
    OK(tcflow(1, TCOOFF));
    OK(fcntl(1, F_SETFL, O_NONBLOCK));
    int count = write(1, "x", 1);
    OK(tcflow(1, TCOON) || fcntl(1, F_SETFL, 0));
    EQUAL(count, -1);
}

static void sessions(void)
{
    OK(outcome(CHILD(OK(ioctl(0, TIOCNOTTY)); FAILS(open("/dev/tty", O_RDWR), ENXIO))));
    OK(outcome(CHILD(setsid();
        FAILS(tcgetpgrp(0), ENOTTY);
        FAILS(ioctl(0, TIOCSCTTY, 0), EPERM);
        FAILS(open("/dev/tty", O_RDWR), ENXIO))));
    EQUAL(tcgetsid(open("/dev/tty", O_RDWR)), getpid());

    /* A leader takes the terminal, leaves it raw and ends. Its foreground job is told, and a
       read in progress ends. What an outsider has opened is not hung up. */
    int news[2];
    OK(pipe(news));
    pid_t reader = CHILD(reads(""));
    pid_t outsider = CHILD(setsid();
        int own = open("/dev/console", O_RDONLY | O_NONBLOCK);
        OK(raise(SIGSTOP));
        FAILS(read(own, text, 1), EAGAIN));
    EQUAL(outcome(outsider), -SIGSTOP);
    await_sleep(reader);
    OK(outcome(CHILD(setsid();
        OK(ioctl(0, TIOCSCTTY, 1));
        OK(tcsetattr(0, TCSANOW, &(struct termios){ .c_cflag = usual.c_cflag, .c_cc[VMIN] = 1 }));
        signal(SIGHUP, note);
        await_sleep(FOREGROUND_JOB(pause(); text[0] = caught; EQUAL(write(news[1], text, 1), 1))))));
    EQUAL(read(news[0], text, 1), 1);
    EQUAL(text[0], SIGHUP);
    OK(outcome(reader));
    OK(kill(outsider, SIGCONT));
    OK(outcome(outsider));

    /* The next leader that opens it has it, as it was. */
    struct termios found;
    FAILS(tcgetpgrp(open("/dev/ttyS0", O_RDWR | O_NOCTTY)), ENOTTY);
    FAILS(tcgetpgrp(open("/dev/ttyS0", O_WRONLY)), ENOTTY);
    FAILS(tcgetpgrp(open("/dev/console", O_RDWR)), ENOTTY);
    EQUAL(tcgetpgrp(open("/dev/ttyS0", O_RDWR)), getpid());
    OK(tcgetattr(0, &found));
    EQUAL(found.c_lflag, usual.c_lflag);
}

/* A port stays open for as long as any process has it. */
static void serial_port(void)
{
    struct termios line;
    int port = open("/dev/ttyS1", O_RDWR);
    if (port < 0) {
        EQUAL(errno, ENOENT); /* The board has none. */
        return;
    }
    OK(outcome(CHILD(int again = open("/dev/ttyS1", O_RDWR);
        OK(tcgetattr(again, &line) || cfsetspeed(&line, B57600) || tcsetattr(again, TCSANOW, &line)))));
    OK(tcgetattr(port, &line));
    EQUAL(cfgetospeed(&line), B57600);
    EQUAL(write(port, "x", 1), 1);
    FAILS(tcgetpgrp(port), ENOTTY);
    OK(tcdrain(port) || close(port));
    OK(close(open("/dev/ttyS1", O_RDWR)));
}

int main(void)
{
    EQUAL(tcgetpgrp(0), getpid());
    OK(tcgetattr(0, &usual));
    settings();
    signal_keys();
    background();
    flow();
    serial_port();
    sessions();
    puts("done");
}
