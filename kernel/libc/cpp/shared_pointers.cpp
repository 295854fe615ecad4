/* The lock for std::atomic_load and its kin on a std::shared_ptr, which the library lacks. */
#include "glue.h"

#include <memory>

static struct __lock pointers_lock;

std::_Sp_locker::_Sp_locker(const void *, const void *) noexcept
{
    __pepita_lock_enter(&pointers_lock);
}

std::_Sp_locker::_Sp_locker(const void *pointer) noexcept : _Sp_locker(pointer, pointer) {}

std::_Sp_locker::~_Sp_locker()
{
    __pepita_lock_leave(&pointers_lock);
}
