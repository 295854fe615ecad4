/* Goes with application.ld where there is no C++. libgcc's tables would bring its unwinder along. */
SECTIONS
{
    /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab .ARM.extab.*) }
}
