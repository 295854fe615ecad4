/* The checks of a USB serial adapter that linked C also makes. */
#include "../../c/support/adapter.h"

int main(void)
{
    use_adapter();
}
