/* A frame of C for an exception to pass through. */
int call_back(void (*function)(void))
{
    function();
    return 1;
}
