/* System V's objects, splice, inotify, openat2, clone3 and a few rarer calls. */
//@ cores = [4]
//@ reject = ['not implemented']
#include "support/expect.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <linux/openat2.h>
#include <linux/sched.h>
#include <poll.h>
#include <pthread.h>
#include <stdint.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/resource.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/xattr.h>

#define KEY 0x5eed
#define PAGE 4096
#define UNTIL(condition) while (!(condition)) usleep(1000)

static void segments(void)
{
    struct shmid_ds status;
    FAILS(shmget(KEY, 1, 0), ENOENT);
    FAILS(shmget(KEY, 0, IPC_CREAT), EINVAL);
    int id = shmget(KEY, 3 * PAGE - 1, IPC_CREAT | 0640);
    FAILS(shmget(KEY, 1, IPC_CREAT | IPC_EXCL), EEXIST);
    FAILS(shmget(KEY, 3 * PAGE, 0), EINVAL);
    EXPECT(reap(CHILD(strcpy((char *)shmat(shmget(KEY, 0, 0), NULL, 0) + PAGE, "left"))), 0);
    char *first = shmat(id, NULL, 0), *second = shmat(id, NULL, SHM_RDONLY);
    EXPECT(strcmp(first + PAGE, "left"), 0);
    EXPECT((*first = 7, *(volatile char *)second), 7);
    FAILS(mprotect(second, PAGE, PROT_WRITE), EACCES);
    FAILS((long)shmat(id, first, 0), EINVAL);
    EXPECT(reap(CHILD(shmctl(id, IPC_STAT, &status), EXPECT(status.shm_nattch, 4))), 0);

    EXPECT(shmctl(id, IPC_RMID, NULL) || shmctl(id, IPC_STAT, &status), 0);
    EXPECT(status.shm_perm.mode, SHM_DEST | 0640);
    EXPECT(status.shm_nattch == 2 && status.shm_segsz == 3 * PAGE - 1 && status.shm_cpid == getpid(), 1);
    FAILS(shmget(KEY, 0, 0), ENOENT);
    FAILS(shmdt(first + PAGE), EINVAL);
    FAILS(shmdt(first + 1), EINVAL);
    EXPECT(munmap(first + PAGE, PAGE) || shmdt(first) || shmctl(id, IPC_STAT, &status), 0);
    EXPECT(status.shm_nattch == 1 && *second == 7 && shmdt(second) == 0, 1);
    FAILS(shmctl(id, IPC_STAT, &status), EINVAL);
}

static int change(int id, unsigned short number, short by, short flags)
{
    return semop(id, &(struct sembuf){ number, by, flags }, 1);
}

static void semaphores(void)
{
    int id = semget(IPC_PRIVATE, 2, 0600);
    unsigned short values[2] = { 1, 0 };
    struct semid_ds status;
    EXPECT(semctl(id, 0, SETALL, values) || semctl(id, 0, IPC_STAT, &status), 0);
    EXPECT(status.sem_nsems == 2 && status.sem_otime == 0, 1);
    FAILS(change(id, 2, 1, 0), EFBIG);
    FAILS(change(id, 0, 32767, 0), ERANGE);
    FAILS(semctl(id, 0, SETVAL, -1), ERANGE);
    struct sembuf both[] = { { 0, -1, SEM_UNDO }, { 1, -1, 0 } };
    FAILS(semtimedop(id, both, 2, &(struct timespec){ 0, MS }), EAGAIN);
    EXPECT(semctl(id, 0, GETVAL), 1);

    /* A zero that does not last ends the wait for it, and a death undoes what it was asked to. */
    pid_t watcher = CHILD(EXPECT(change(id, 0, 0, 0), 0)), holder = CHILD(semop(id, both, 2), pause());
    UNTIL(semctl(id, 0, GETZCNT) == 1 && semctl(id, 1, GETNCNT) == 1);
    EXPECT(kill(watcher, 0) || change(id, 0, -1, 0) || change(id, 0, 1, 0) || reap(watcher), 0);
    EXPECT(change(id, 1, 1, 0) || semctl(id, 0, GETVAL), 0);
    FAILS(change(id, 0, -1, IPC_NOWAIT), EAGAIN);
    EXPECT(kill(holder, SIGKILL) == 0 && reap(holder) == -SIGKILL && semctl(id, 0, GETALL, values) == 0, 1);
    EXPECT(values[0] == 1 && values[1] == 0 && semctl(id, 0, GETPID) == holder, 1);

    watcher = CHILD(FAILS(change(id, 1, -1, 0), EIDRM));
    UNTIL(semctl(id, 1, GETNCNT) == 1);
    EXPECT(semctl(id, 0, IPC_RMID) || reap(watcher), 0);
    FAILS(change(id, 0, 1, 0), EINVAL);
}

static void messages(void)
{
    int id = msgget(IPC_PRIVATE, 0600);
    struct { long type; char text[4]; } message = { 0, "abc" };
    struct msqid_ds status;
    FAILS(msgsnd(id, &message, 4, 0), EINVAL);
    for (message.type = 4; message.type > 0; message.type--) EXPECT(msgsnd(id, &message, 4, 0), 0);
    EXPECT(msgctl(id, IPC_STAT, &status) == 0 && status.msg_qnum == 4 && status.msg_lspid == getpid(), 1);
    EXPECT(msgctl(msgctl(0, MSG_INFO, &(struct msqid_ds){ 0 }), MSG_STAT, &status), id);
    status.msg_qbytes = 16;
    EXPECT(msgctl(id, IPC_SET, &status), 0);
    FAILS(msgsnd(id, (message.type = 9, &message), 4, IPC_NOWAIT), EAGAIN);
    pid_t sender = CHILD(EXPECT(msgsnd(id, &message, 4, 0), 0));
    FAILS(msgrcv(id, &message, 4, 5, IPC_NOWAIT), ENOMSG);
    FAILS(msgrcv(id, &message, 3, 0, 0), E2BIG);
    EXPECT(msgrcv(id, &message, 3, -3, MSG_NOERROR) == 3 && message.type == 1, 1);
    EXPECT(msgrcv(id, &message, 4, 4, MSG_EXCEPT) == 4 && message.type == 3, 1);
    EXPECT(msgrcv(id, memset(&message, 0, sizeof message), 4, 9, 0) == 4 && !strcmp(message.text, "abc"), 1);
    EXPECT(reap(sender) || msgctl(id, IPC_RMID, NULL), 0);
    FAILS(msgrcv(id, &message, 4, 0, 0), EINVAL);
}

/* What the kernel keeps for processes. */
static long heap_kilobytes(void)
{
    char text[1024] = "";
    int file = open("/proc/meminfo", O_RDONLY);
    EXPECT(read(file, text, sizeof text - 1) > 0 && close(file) == 0, 1);
    return atol(strstr(text, "Slab:") + strlen("Slab:"));
}

/* The one item that is left does not keep the room of all the others. */
static void lists_shrink(void)
{
    enum { MANY = 257 };
    int id = msgget(IPC_PRIVATE, 0600), file = creat("/tmp/marked", 0600);
    long type, before = heap_kilobytes();
    for (type = 1; type <= MANY; type++) EXPECT(msgsnd(id, &type, 0, 0), 0);
    for (int i = 1; i < MANY; i++) EXPECT(msgrcv(id, &type, 0, 0, 0) == 0 && type == i, 1);
    BETWEEN(heap_kilobytes(), 0, before + 4);

    char name[24];
    before = heap_kilobytes();
    for (int i = 0; i < MANY; i++) EXPECT((sprintf(name, "user.%d", i), fsetxattr(file, name, "", 0, 0)), 0);
    for (int i = 1; i < MANY; i++) EXPECT((sprintf(name, "user.%d", i), fremovexattr(file, name)), 0);
    BETWEEN(heap_kilobytes(), 0, before + 4);
    EXPECT(fgetxattr(file, "user.0", NULL, 0) || unlink("/tmp/marked") || msgctl(id, IPC_RMID, NULL), 0);
}

static int holds(int file, const char *text)
{
    char found[16] = "";
    return read(file, found, sizeof found) >= 0 && strcmp(found, text) == 0;
}

static void splices(void)
{
    int one[2], two[2], pair[2], file = open("/tmp/spliced", O_RDWR | O_CREAT, 0600);
    loff_t at = 2;
    EXPECT(pipe(one) || pipe(two) || socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
    FAILS(splice(one[0], NULL, two[1], NULL, 1, SPLICE_F_NONBLOCK), EAGAIN);
    FAILS(splice(one[0], &at, two[1], NULL, 1, 0), ESPIPE);
    FAILS(splice(one[0], NULL, one[1], NULL, 1, 0), EINVAL);
    FAILS(splice(file, NULL, pair[0], NULL, 1, 0), EINVAL);
    EXPECT(vmsplice(one[1], (struct iovec[]){ { "abc", 3 }, { "def", 3 } }, 2, 0), 6);
    EXPECT(tee(one[0], two[1], 4, 0) == 4 && holds(two[0], "abcd"), 1);

    /* What the target does not take stays in the pipe. */
    EXPECT(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 6, 6 }), 0);
    EXPECT(splice(one[0], NULL, file, &at, 5, 0) == 4 && at == 6, 1);
    EXPECT(splice(one[0], NULL, pair[0], NULL, 9, 0), 2);
    EXPECT(splice(pair[1], NULL, two[1], NULL, 9, 0), 2);
    EXPECT(lseek(file, 3, SEEK_SET) == 3 && splice(file, NULL, two[1], NULL, 9, 0) == 3, 1);
    EXPECT(lseek(file, 0, SEEK_CUR) == 6 && holds(two[0], "efbcd"), 1);
    EXPECT(close(one[1]) || splice(one[0], NULL, two[1], NULL, 1, 0) || close(two[0]), 0);
    EXPECT(reap(CHILD(splice(file, &(loff_t){ 0 }, two[1], NULL, 1, 0))), -SIGPIPE);
}

static int inbox;

/* Takes the next event, and gives its cookie. */
#define TOLD(watch, event, text)                                                                  \
    ({                                                                                            \
        union { struct inotify_event it; char bytes[32]; } got_ = { 0 };                          \
        EXPECT(read(inbox, &got_, *text ? 32 : 16), *text ? 32 : 16);                             \
        EXPECT(got_.it.mask, event);                                                              \
        EXPECT(got_.it.wd == watch && strcmp(got_.it.name, text) == 0, 1);                        \
        got_.it.cookie;                                                                           \
    })

static void watches_in(const char *folder)
{
    EXPECT(mkdir(folder, 0700) || chdir(folder), 0);
    inbox = inotify_init1(IN_NONBLOCK);
    int all = inotify_add_watch(inbox, ".", IN_ALL_EVENTS), file = creat("a", 0600), unread;
    EXPECT(write(file, "1", 1) + write(file, "2", 1) + close(file), 2);
    EXPECT(ioctl(inbox, FIONREAD, &unread) == 0 && unread == 4 * 32, 1);
    FAILS(read(inbox, &unread, sizeof unread), EINVAL);
    TOLD(all, IN_CREATE, "a"), TOLD(all, IN_OPEN, "a"), TOLD(all, IN_MODIFY, "a"), TOLD(all, IN_CLOSE_WRITE, "a");
    EXPECT(holds(file = open("a", O_RDONLY), "12") && close(file) == 0, 1);
    TOLD(all, IN_OPEN, "a"), TOLD(all, IN_ACCESS, "a"), TOLD(all, IN_CLOSE_NOWRITE, "a");

    FAILS(inotify_add_watch(inbox, "a", IN_MODIFY | IN_ONLYDIR), ENOTDIR);
    EXPECT(inotify_add_watch(inbox, ".", IN_MOVE | IN_CREATE | IN_DELETE), all);
    int own = inotify_add_watch(inbox, "a", IN_MODIFY | IN_MOVE_SELF | IN_DELETE_SELF);
    pid_t child = CHILD(usleep(2000), EXPECT(rename("a", "b") || truncate("b", 1), 0));
    EXPECT(poll(&(struct pollfd){ inbox, POLLIN, 0 }, 1, -1) == 1 && reap(child) == 0, 1);
    uint32_t cookie = TOLD(all, IN_MOVED_FROM, "a");
    EXPECT(cookie != 0 && cookie == TOLD(all, IN_MOVED_TO, "b"), 1);
    TOLD(own, IN_MOVE_SELF, ""), TOLD(own, IN_MODIFY, "");
    EXPECT(unlink("b") || mkdir("c", 0700), 0);
    TOLD(own, IN_DELETE_SELF, ""), TOLD(own, IN_IGNORED, ""), TOLD(all, IN_DELETE, "b");
    TOLD(all, IN_CREATE | IN_ISDIR, "c");
    FAILS(inotify_rm_watch(inbox, own), EINVAL);

    /* As an editor saves a file. */
    EXPECT(inotify_rm_watch(inbox, all) || close(creat("c/old", 0600)) || close(creat("new", 0600)), 0);
    own = inotify_add_watch(inbox, "c/old", IN_MODIFY);
    int once = inotify_add_watch(inbox, "c", IN_MOVED_TO | IN_DELETE | IN_ONESHOT);
    EXPECT(rename("new", "c/old"), 0);
    TOLD(all, IN_IGNORED, ""), TOLD(once, IN_MOVED_TO, "old"), TOLD(once, IN_IGNORED, ""), TOLD(own, IN_IGNORED, "");
    EXPECT(unlink("c/old"), 0);
    FAILS(read(inbox, &unread, sizeof unread), EAGAIN);
}

static void watches(void)
{
    watches_in("/tmp/watched"), watches_in("/card/watched");
}

static long open_under(int folder, const char *path, uint64_t rules)
{
    return syscall(SYS_openat2, folder, path, &(struct open_how){ .resolve = rules }, sizeof(struct open_how));
}

static void confined_paths(void)
{
    EXPECT(mkdir("/tmp/jail", 0700) || chdir("/tmp/jail") || symlink("/inner", "link"), 0);
    EXPECT(write(creat("inner", 0600), "in", 2), 2);
    int jail = open(".", O_PATH);
    EXPECT(chdir("/") == 0 && holds(open_under(jail, "../../link", RESOLVE_IN_ROOT), "in"), 1);
    EXPECT(holds(open_under(jail, "./inner", RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS), "in"), 1);
    FAILS(open_under(jail, "link", 0), ENOENT);
    FAILS(open_under(jail, "link", RESOLVE_BENEATH), EXDEV);
    FAILS(open_under(jail, "link", RESOLVE_NO_SYMLINKS), ELOOP);
    FAILS(open_under(jail, "../jail/inner", RESOLVE_BENEATH), EXDEV);
    FAILS(open_under(jail, "../..", RESOLVE_NO_XDEV), EXDEV);
    FAILS(open_under(jail, "/proc/self/fd/1", RESOLVE_NO_MAGICLINKS), ELOOP);
    FAILS(open_under(jail, "inner", 1 << 6), EINVAL);
    FAILS(syscall(SYS_openat2, jail, "inner", (uint64_t[]){ 0, 0600, 0 }, 24), EINVAL);
    FAILS(syscall(SYS_openat2, jail, "inner", (uint64_t[]){ 0, 0, 0, 1 }, 32), E2BIG);
}

static void on_signal(int number) { (void)number; }

static void clones(void)
{
    int process = -1, ends[2];
    struct clone_args wish = { .flags = CLONE_PIDFD | CLONE_CLEAR_SIGHAND, .pidfd = (uintptr_t)&process, .exit_signal = SIGCHLD };
    EXPECT(signal(SIGUSR1, on_signal) == SIG_ERR || pipe(ends), 0);
    FAILS(syscall(SYS_clone3, &wish, 8), EINVAL);
    pid_t child = syscall(SYS_clone3, &wish, sizeof wish);
    if (child == 0) pause(), _exit(1);
    EXPECT(write(syscall(SYS_pidfd_getfd, process, ends[1], 0), "its", 3) == 3 && holds(ends[0], "its"), 1);
    EXPECT(syscall(SYS_pidfd_send_signal, process, SIGUSR1, NULL, 0) == 0 && reap(child) == -SIGUSR1, 1);
}

static volatile int words[2];

static void *sleep_on(void *word)
{
    EXPECT(syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, *(int *)word, NULL), 0);
    return NULL;
}

static void *spin(void *unused)
{
    while (!words[0]) spin_briefly();
    return unused;
}

static void futexes_and_barriers(void)
{
    pthread_t threads[3];
    EXPECT(pthread_create(threads, NULL, sleep_on, (void *)words) || pthread_create(threads + 1, NULL, sleep_on, (void *)(words + 1)), 0);
    usleep(20000);
    EXPECT(syscall(SYS_futex, words, FUTEX_WAKE_OP_PRIVATE, 1, 1, words + 1, FUTEX_OP(FUTEX_OP_ADD, -3, FUTEX_OP_CMP_NE, 0)), 1);
    EXPECT(syscall(SYS_futex, words, FUTEX_WAKE_OP_PRIVATE, 1, 1, words + 1, FUTEX_OP(FUTEX_OP_XOR, 1, FUTEX_OP_CMP_LT, -2)), 1);
    EXPECT(words[1] == -4 && !pthread_join(threads[0], NULL) && !pthread_join(threads[1], NULL), 1);

    EXPECT(pthread_create(threads + 2, NULL, spin, NULL) || usleep(1000), 0);
    EXPECT(syscall(SYS_membarrier, MEMBARRIER_CMD_QUERY, 0) & MEMBARRIER_CMD_PRIVATE_EXPEDITED, MEMBARRIER_CMD_PRIVATE_EXPEDITED);
    EXPECT(syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0), 0);
    for (int i = 0; i < 5; i++) EXPECT(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0), 0);
    FAILS(syscall(SYS_membarrier, 3, 0), EINVAL);
    EXPECT((words[0] = 1, pthread_join(threads[2], NULL)), 0);
}

int main(void)
{
    APART(segments), APART(semaphores), APART(messages), APART(lists_shrink), APART(splices), APART(watches);
    APART(confined_paths), APART(clones), APART(futexes_and_barriers);
    return failures;
}
