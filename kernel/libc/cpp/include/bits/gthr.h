/* libstdc++ is built for one thread. This has its headers count references atomically all the same,
 * so that threads can share a std::shared_ptr.
 */
#pragma once

#include_next <bits/gthr.h>

#define __GTHREADS 1
#define __gthread_active_p() 1
#undef _GLIBCXX_HAVE_ATOMIC_LOCK_POLICY
#define _GLIBCXX_HAVE_ATOMIC_LOCK_POLICY 1
