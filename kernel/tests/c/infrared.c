/* The keys of a remote, from C. */
//@ script = ['100ms remote hold nec-extended 0x1234 7', '250ms remote press rc6 4 12']
#include "support/devices.h"

static void hears(int protocol, int address, int command, int is_repeat)
{
    struct infrared_key key;
    OK(infrared_read(&key, PEPITA_FOREVER));
    EQUAL(key.protocol, protocol);
    EQUAL(key.address, address);
    EQUAL(key.command, command);
    EQUAL(key.is_repeat, is_repeat);
}

int main(void)
{
    struct infrared_key key;
    REFUSED(infrared_read(&key, 0), EPERM, "use infrared_open");
    OK(infrared_open());
    REFUSED(infrared_open(), EBUSY, "has it as a receiver");
    REFUSED(infrared_read(NULL, 0), EINVAL, "NULL");
    REFUSED(infrared_read(&key, 0), EAGAIN, "no key");
    REFUSED(infrared_read(&key, 10), ETIMEDOUT, "no key");
    hears(INFRARED_NEC_EXTENDED, 0x1234, 7, 0);
    hears(INFRARED_NEC_EXTENDED, 0x1234, 7, 1);
    hears(INFRARED_RC6, 4, 12, 0);
    OK(infrared_close());
    REFUSED(infrared_close(), EPERM, "use infrared_open");
    return infrared_open();
}
