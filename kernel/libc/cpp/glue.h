/* What the glue around libstdc++ shares. That library is built for one thread and another picolibc,
 * and the files here replace the parts for which that matters.
 */
#pragma once

#include <cstdlib>

extern "C" {
#include "runtime.h"
}

/* Reports a crash, with the two texts as one. */
[[noreturn]] inline void crash(const char *cause, const char *detail = "")
{
    __pepita_offer_abort();
    __pepita_abort(cause, detail, "", 0);
}

/* Has `lock` for as long as it lives. */
class Turn {
    struct __lock &lock;

public:
    explicit Turn(struct __lock &lock) : lock(lock) { __pepita_lock_enter(&lock); }
    Turn(const Turn &) = delete;
    ~Turn() { __pepita_lock_leave(&lock); }
};
