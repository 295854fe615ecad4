/* Uses the parts of a C library in which musl makes other calls than glibc. */
#include <assert.h>
#include <dirent.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { THREADS = 4, LARGE = 1 << 20 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int waiting, released;
static _Thread_local int own = 1;
static volatile sig_atomic_t caught;

static void *await_release(void *result)
{
    pthread_mutex_lock(&mutex);
    waiting += own++;
    pthread_cond_broadcast(&changed);
    while (!released) pthread_cond_wait(&changed, &mutex);
    pthread_mutex_unlock(&mutex);
    return result;
}

static void *sleep_for_ever(void *unused)
{
    for (;;) pause();
    return unused;
}

static void threads(void)
{
    pthread_t all[THREADS];
    void *result;
    for (int i = 0; i < THREADS; i++) assert(!pthread_create(all + i, NULL, await_release, &own));
    pthread_mutex_lock(&mutex);
    while (waiting < THREADS) pthread_cond_wait(&changed, &mutex);
    /* musl stops every thread with a signal for this. */
    assert(setuid(0) == 0);
    released = 1;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&mutex);
    for (int i = 0; i < THREADS; i++) assert(!pthread_join(all[i], &result) && result == &own);
    assert(waiting == THREADS && own == 1);

    /* Its handler looks at where the call was interrupted. */
    assert(!pthread_create(all, NULL, sleep_for_ever, NULL) && !usleep(1000));
    assert(!pthread_cancel(*all) && !pthread_join(*all, &result) && result == PTHREAD_CANCELED);
}

static void catch(int signal) { caught = signal; }

static void timers(void)
{
    timer_t timer;
    signal(SIGALRM, catch);
    assert(!timer_create(CLOCK_MONOTONIC, NULL, &timer));
    assert(!timer_settime(timer, 0, &(struct itimerspec){ .it_value.tv_nsec = 50000000 }, NULL));
    assert(sleep(10) > 0 && caught == SIGALRM);
}

static void files_and_children(void)
{
    struct stat status;
    char line[8];
    int count = 0, ending;
    assert(!mkdir("folder", 0777) && system("echo 42 >folder/file") == 0);
    assert(!stat("folder/file", &status) && status.st_size == 3 && labs((long)(time(NULL) - status.st_mtime)) < 5);
    for (DIR *folder = opendir("folder"); readdir(folder);) count++;
    assert(count == 3);
    FILE *cat = popen("cat folder/file", "r");
    assert(fgets(line, sizeof line, cat) && !strcmp(line, "42\n") && !pclose(cat));

    char *block = memset(malloc(LARGE), 7, LARGE);
    block = realloc(block, 8 * LARGE);
    if (fork() == 0) _exit(block[LARGE - 1]);
    assert(wait(&ending) > 0 && WEXITSTATUS(ending) == 7);
}

int main(void)
{
    threads();
    timers();
    files_and_children();
    puts("all done");
}
