/* In place of picolibc's: clock() counts microseconds, as on Linux. */
#pragma once

#define _CLOCKS_PER_SEC_ 1000000
