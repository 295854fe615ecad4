/* Says that it has begun, and then computes for ever, as urgently as a process can. */
#include <assert.h>
#include <fenv.h>
#include <sched.h>
#include <unistd.h>

int main(void)
{
    assert(sched_setscheduler(0, SCHED_FIFO, &(struct sched_param) { 99 }) == 0);
    fesetround(FE_DOWNWARD);
    assert(write(STDOUT_FILENO, ".", 1) == 1);
    for (volatile double count = 0;; count++)
        assert(fegetround() == FE_DOWNWARD);
}
