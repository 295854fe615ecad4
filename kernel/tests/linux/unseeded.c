/* Without a seed programs run, but get no random bytes that they would take for secret. */
//@ only = true
//@ card = "windows"
//@ withhold_seed = true
//@ expect = ['^started$', '^no random seed on the card']
#define _GNU_SOURCE
#include "../c/support/check.h"

#include <sys/random.h>

int main(void)
{
    char first[16] = "", second[16] = "";
    FAILS(getrandom(first, sizeof first, GRND_NONBLOCK), EAGAIN);
    OK(puts("started") < 0 || fflush(stdout));
    FAILS(getrandom(first, sizeof first, 0), EIO);
    EQUAL(getrandom(first, sizeof first, GRND_INSECURE), sizeof first);
    EQUAL(getrandom(second, sizeof second, GRND_INSECURE), sizeof second);
    assert(memcmp(first, second, sizeof first) != 0);
}
