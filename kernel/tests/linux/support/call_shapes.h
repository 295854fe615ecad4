/* The arguments that system calls take, a letter for each.
 *
 * f a descriptor     d a folder's, or AT_FDCWD   p a path           b a buffer of random words
 * n a length         a an address of a page      l some pages       z zero
 * i a process's id   g a signal                  8 a sigset's size  c a clock
 * s a small number   x a few bits                o flags of open    m a mode
 * t two short times  v an array of iovec         P one of pollfd    A one of strings
 * M flags of mmap    C flags of clone            I an ioctl         U a Unix socket's address
 * H a msghdr         r a regular file            k a socket         F a folder
 * S statfs64's size  1 one                       O an operation     L a record lock
 * T a terminal       E an epoll
 */
#pragma once
#include <sys/syscall.h>

#define CALL(name, shape) { __NR_##name, shape }

static const struct { long number; const char *shape; } shapes[] = {
    /* Paths. */
    CALL(open, "pom"), CALL(open, "pom"), CALL(openat, "dpom"), CALL(openat, "dpom"), CALL(creat, "pm"),
    CALL(mkdir, "pm"), CALL(mkdirat, "dpm"), CALL(mknodat, "dpmn"), CALL(rmdir, "p"), CALL(unlink, "p"),
    CALL(unlinkat, "dpx"), CALL(link, "pp"), CALL(linkat, "dpdpx"), CALL(symlink, "pp"), CALL(symlinkat, "pdp"),
    CALL(rename, "pp"), CALL(renameat2, "dpdps"), CALL(readlink, "pbn"), CALL(readlinkat, "dpbn"),
    CALL(chdir, "p"), CALL(fchdir, "F"), CALL(chroot, "p"), CALL(getcwd, "bn"), CALL(umask, "m"),
    CALL(access, "ps"), CALL(faccessat, "dps"), CALL(stat64, "pb"), CALL(lstat64, "pb"), CALL(fstat64, "fb"),
    CALL(fstatat64, "dpbx"), CALL(statx, "dpxxb"), CALL(statfs64, "pSb"), CALL(fstatfs64, "fSb"),
    CALL(chmod, "pm"), CALL(fchmod, "fm"), CALL(fchownat, "dpssx"), CALL(utimensat, "dptx"), CALL(utimes, "pt"),
    CALL(truncate, "pn"), CALL(truncate64, "pznz"), CALL(getdents64, "Fbn"), CALL(getdents, "Fbn"),
    CALL(getxattr, "ppbn"), CALL(setxattr, "ppbns"), CALL(listxattr, "pbn"), CALL(memfd_create, "ps"),
    /* Descriptors. */
    CALL(read, "fbn"), CALL(read, "fbn"), CALL(write, "fbn"), CALL(write, "fbn"), CALL(readv, "fvs"),
    CALL(writev, "fvs"), CALL(pread64, "rbnznz"), CALL(pwrite64, "rbnznz"), CALL(preadv2, "rvsnzx"),
    CALL(pwritev2, "rvsnzx"), CALL(lseek, "fns"), CALL(_llseek, "fznbs"), CALL(close, "f"),
    CALL(close_range, "ffs"), CALL(dup, "f"), CALL(dup2, "ff"), CALL(dup3, "ffx"), CALL(pipe, "b"),
    CALL(pipe2, "bx"), CALL(fcntl64, "fOs"), CALL(fcntl64, "rOL"), CALL(flock, "fs"), CALL(ioctl, "fIb"), CALL(ioctl, "TIb"),
    CALL(ftruncate, "rn"), CALL(ftruncate64, "rznz"), CALL(fallocate, "rsnznz"), CALL(fsync, "f"),
    CALL(sendfile64, "frzn"), CALL(sendfile, "frtn"), CALL(copy_file_range, "rzrznz"), CALL(poll, "Pss"),
    CALL(ppoll, "Pstb8"), CALL(_newselect, "stttt"), CALL(pselect6, "sbbztz"),
    CALL(splice, "fzfzns"), CALL(tee, "ffns"), CALL(vmsplice, "fvss"), CALL(openat2, "dptn"),
    /* Events. */
    CALL(inotify_init1, "z"), CALL(inotify_add_watch, "fpx"),
    CALL(epoll_create1, "x"), CALL(epoll_ctl, "Esfb"), CALL(epoll_ctl, "E1fb"), CALL(epoll_pwait, "Ebssb8"),
    CALL(eventfd2, "sx"), CALL(timerfd_create, "sx"), CALL(timerfd_settime, "fstb"), CALL(signalfd4, "ib8x"),
    CALL(pidfd_open, "ix"), CALL(capget, "bb"), CALL(sched_setattr, "ibz"),
    /* Sockets. */
    CALL(socket, "1sz"), CALL(socketpair, "1szb"), CALL(bind, "kUn"), CALL(connect, "kUn"), CALL(listen, "ks"),
    CALL(accept4, "kbtx"), CALL(sendto, "kbnxzz"), CALL(recvfrom, "kbnxbt"), CALL(sendmsg, "kHx"),
    CALL(recvmsg, "kHx"), CALL(shutdown, "ks"), CALL(getsockname, "kbt"), CALL(setsockopt, "k1Obn"),
    CALL(getsockopt, "k1Obt"),
    /* Memory. */
    CALL(mmap2, "alsMfs"), CALL(mmap2, "alsMfz"), CALL(munmap, "al"), CALL(mprotect, "als"),
    CALL(mremap, "allsa"), CALL(madvise, "als"), CALL(msync, "als"), CALL(mincore, "alb"), CALL(mlock, "al"),
    CALL(munlock, "al"), CALL(brk, "a"), { __ARM_NR_cacheflush, "aaz" },
    /* Processes. */
    CALL(fork, ""), CALL(vfork, ""), CALL(clone, "Czbbb"), CALL(execve, "pAA"), CALL(execveat, "dpAAx"),
    CALL(wait4, "ibsb"), CALL(waitid, "sibsb"), CALL(setpgid, "ii"), CALL(setsid, ""), CALL(getsid, "i"),
    CALL(prlimit64, "istb"), CALL(setrlimit, "sb"), CALL(getrusage, "sb"), CALL(prctl, "Obzzz"),
    CALL(futex, "bsntbn"), CALL(set_tid_address, "b"), CALL(getrandom, "bns"), CALL(sysinfo, "b"),
    CALL(sched_setscheduler, "isb"), CALL(sched_setaffinity, "inb"), CALL(setpriority, "sis"),
    /* Signals and time. */
    CALL(kill, "ig"), CALL(tgkill, "iig"), CALL(rt_sigqueueinfo, "igb"), CALL(rt_sigaction, "gbb8"),
    CALL(rt_sigprocmask, "sbb8"), CALL(rt_sigpending, "b8"), CALL(rt_sigsuspend, "b8"), CALL(sigaltstack, "bb"),
    CALL(rt_sigtimedwait, "bbt8"), CALL(clock_gettime64, "cb"), CALL(clock_settime, "cb"),
    CALL(clock_nanosleep, "cstb"), CALL(nanosleep, "tb"), CALL(setitimer, "stb"), CALL(getitimer, "sb"),
    CALL(timer_create, "czb"), CALL(timer_settime, "sstb"), CALL(timer_getoverrun, "s"), CALL(timer_delete, "s"),
};
