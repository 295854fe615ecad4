/* Wider than picolibc's, for the real-time signals. */
#pragma once

__extension__ typedef unsigned long long __sigset_t;
