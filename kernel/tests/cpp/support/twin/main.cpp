/* Has the names of applications.cpp, and throws through C. */
#define APPLICATION "twin"
#include "../twins.h"

#include <unistd.h>

extern "C" int call_back(void (*)());

Announcer global("global");

int main()
{
    usleep(10000);
    counter<int>() += 10;
    try {
        call_back([] { throw Failure(); });
    } catch (const Failure &failure) {
        printf("twin: caught from %s through C, count %d\n", failure.origin(), counter<int>());
    }
}
