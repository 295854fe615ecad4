/* pepita_reboot, which first writes out what the streams hold. */
#include "stream.h"

#include <pepita.h>

_Noreturn void __pepita_reboot(void);

void pepita_reboot(void)
{
    if (__stream_flush_all)
        __stream_flush_all(true);
    __pepita_reboot();
}
