/* Objects are made before main and destroyed after it, and two applications share none. The other is
 * a folder that also has C. A third is in Rust.
 */
//@ apps = ["support/twin", "support/neighbour.rs"]
//@ cores = [4]
//@ config = "app.twin.cflags = ['-std=c11', '-std=c++20']"
//@ expect = [
//@     '^first: made early$',
//@     '^first: made global$',
//@     '^twin: caught from twin through C, count 10\ntwin: destroyed global$',
//@     '^first: made local\nfirst: made own\nfirst: caught from first, count 1$',
//@     '^first: destroyed own\nfirst: destroyed local\nfirst: handler\nfirst: destroyed global\nfirst: destroyed early$',
//@     '^rust: sum 338350$',
//@ ]
#define APPLICATION "first"
#include "support/twins.h"

#include <cstdlib>
#include <unistd.h>

Announcer global("global");
Announcer early __attribute__((init_priority(200))) ("early");

int main()
{
    counter<int>() += 1;
    usleep(100000);
    atexit([] { puts("first: handler"); });
    static Announcer local("local");
    thread_local Announcer own("own");
    try {
        throw Failure();
    } catch (const Failure &failure) {
        printf("first: caught from %s, count %d\n", failure.origin(), counter<int>());
    }
}
