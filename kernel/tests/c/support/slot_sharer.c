/* Takes its turns between those of cpu_clocks.c. */
#include "slot_sharing.h"

int main(void)
{
    work_at(30 * MS, 1 * MS);
    work_at(50 * MS, 2 * MS);
    return 0;
}
