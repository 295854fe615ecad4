/* Joins one C application with its copy of the C library, before the image is linked.
 * Sections that are not named here pass through as they are.
 */
SECTIONS
{
    .data.constructors 0 : ALIGN(4) {
        __init_array_start = .;
        KEEP(*(.preinit_array))
        KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*)))
        KEEP(*(.init_array))
        __init_array_end = .;
        __fini_array_start = .;
        KEEP(*(SORT_BY_INIT_PRIORITY(.fini_array.*)))
        KEEP(*(.fini_array))
        __fini_array_end = .;
    }

    /DISCARD/ : { *(.comment) }
}
