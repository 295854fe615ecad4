/* What streams share: the list of callbacks that `copyfmt` passes on, and two counters. */
#include "turns.h"

#include <ios>

IN_TURN(_ZNSt9basic_iosIcSt11char_traitsIcEE7copyfmtERKS2_)
IN_TURN(_ZNSt8ios_base6xallocEv)
IN_TURN(_ZNSt8ios_base4InitC1Ev)
IN_TURN(_ZNSt8ios_base4InitD1Ev)

struct Stream : std::ios_base {
    static bool has_callbacks(const ios_base &stream) { return stream.*&Stream::_M_callbacks; }
};

void *library_destroy(std::ios_base &) __asm__("__real__ZNSt8ios_baseD2Ev");
void *destroy_stream(std::ios_base &) __asm__("__wrap__ZNSt8ios_baseD2Ev");

void *destroy_stream(std::ios_base &stream)
{
    if (!Stream::has_callbacks(stream))
        return library_destroy(stream);
    Turn turn(counts_lock);
    return library_destroy(stream);
}
