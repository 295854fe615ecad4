//@ expect = ['^done$']
//@ features = ["files"] # So that it needs no kernel of its own.
/* getentropy, getrandom and arc4random. xtask/tests/random.rs also runs it without a seed. */
#include "support/check.h"

#include <stdint.h>
#include <sys/random.h>
#include <unistd.h>

int main(void)
{
    static unsigned char first[1000], second[1000];
    if (getentropy(first, 256) != 0) {
        EQUAL(errno, EIO);
        FAILS(getrandom(first, 1, 0), EIO);
        puts("both failed");
        arc4random();
        return 1;
    }
    EQUAL(first[256], 0);
    EQUAL(getrandom(second, sizeof second, GRND_NONBLOCK), sizeof second);
    assert(memcmp(first, second, 16) != 0 && memcmp(first + 984, second + 984, 16) != 0);

    FAILS(getentropy(first, 257), EIO);
    FAILS(getrandom(first, 1, 0x100), EINVAL);
    FAILS(getrandom(NULL, 1, 0), EFAULT);
    EQUAL(getrandom(NULL, 0, 0), 0);

    /* A plain remainder would put half of these in the lowest third. */
    int low = 0;
    for (int draw = 0; draw < 600; draw++) {
        uint32_t value = arc4random_uniform(0xc0000000);
        assert(value < 0xc0000000);
        low += value < 0x40000000;
    }
    assert(low > 150 && low < 250);
    EQUAL(arc4random_uniform(0) | arc4random_uniform(1), 0);
    puts("done");
}
