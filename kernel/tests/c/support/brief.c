/* Ends at once, and so leaves a used slot. */
int main(void)
{
    return 0;
}
