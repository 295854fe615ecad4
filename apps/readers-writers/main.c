/* Writers move money between two accounts while readers audit them. Readers share the lock and a
 * writer has it alone, so no audit sees a transfer half done.
 * On Linux: gcc -pthread main.c */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

enum { READERS = 3, WRITERS = 2, ROUNDS = 4, AMOUNT = 10 };

static pthread_rwlock_t books = PTHREAD_RWLOCK_INITIALIZER;
static int current = 100, savings;

static void *audit(void *name)
{
    for (int round = 0; round < ROUNDS; round++) {
        pthread_rwlock_rdlock(&books);
        printf("%s sees %d + %d = %d\n", (char *)name, current, savings, current + savings);
        pthread_rwlock_unlock(&books);
        usleep(15000);
    }
    return NULL;
}

static void *transfer(void *name)
{
    for (int round = 0; round < ROUNDS; round++) {
        pthread_rwlock_wrlock(&books);
        current -= AMOUNT;
        usleep(5000); /* the money is in neither account */
        savings += AMOUNT;
        printf("%s moved %d\n", (char *)name, AMOUNT);
        pthread_rwlock_unlock(&books);
        usleep(10000);
    }
    return NULL;
}

int main(void)
{
    char *names[READERS + WRITERS] = { "reader A", "reader B", "reader C", "writer X", "writer Y" };
    pthread_t threads[READERS + WRITERS];

    for (int i = 0; i < READERS + WRITERS; i++)
        pthread_create(&threads[i], NULL, i < READERS ? audit : transfer, names[i]);
    for (int i = 0; i < READERS + WRITERS; i++)
        pthread_join(threads[i], NULL);
    printf("in the end: %d + %d\n", current, savings);
    return 0;
}
