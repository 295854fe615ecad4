/* Five philosophers share five forks, and each needs two to eat. All take the lower-numbered
 * fork first, so they can never wait for each other in a circle.
 * On Linux: gcc -pthread main.c */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

enum { SEATS = 5, MEALS = 3 };

static pthread_mutex_t forks[SEATS];
static int uses[SEATS]; /* each guarded by its fork */

static void *dine(void *argument)
{
    int seat = *(int *)argument, next = (seat + 1) % SEATS;
    int first = seat < next ? seat : next, second = seat < next ? next : seat;

    for (int meal = 1; meal <= MEALS; meal++) {
        usleep(10000); /* think */
        pthread_mutex_lock(&forks[first]);
        pthread_mutex_lock(&forks[second]);
        printf("philosopher %d eats meal %d\n", seat, meal);
        uses[first]++;
        uses[second]++;
        usleep(20000);
        pthread_mutex_unlock(&forks[second]);
        pthread_mutex_unlock(&forks[first]);
    }
    return NULL;
}

int main(void)
{
    pthread_t philosophers[SEATS];
    int seats[SEATS], total = 0;

    for (int i = 0; i < SEATS; i++)
        pthread_mutex_init(&forks[i], NULL);
    for (int i = 0; i < SEATS; i++) {
        seats[i] = i;
        pthread_create(&philosophers[i], NULL, dine, &seats[i]);
    }
    for (int i = 0; i < SEATS; i++)
        pthread_join(philosophers[i], NULL);
    for (int i = 0; i < SEATS; i++)
        total += uses[i];
    printf("forks were used %d times\n", total);
    return 0;
}
