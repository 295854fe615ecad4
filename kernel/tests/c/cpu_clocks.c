/* An application's CPU time stays its own as a slot passes to another's thread, and back. */
//@ apps = ["support/slot_sharer.c"]
#include "support/slot_sharing.h"

int main(void)
{
    work_at(10 * MS, 1 * MS);
    work_at(20 * MS, 2 * MS);
    work_at(40 * MS, 3 * MS);
    work_at(60 * MS, 4 * MS);
    return 0;
}
