/* Comes before pepita.ld in an image with C++, and keeps the tables that exceptions are thrown by.
 * The linker sorts the index, and marks all code without an entry as not to be unwound.
 */
SECTIONS
{
    .ARM.extab : { *.with-cpp.o(.ARM.extab .ARM.extab.*) } :text
    .ARM.exidx : ALIGN(4) {
        __exidx_start = .;
        *(.ARM.exidx .ARM.exidx.*)
        __exidx_end = .;
    } :text
} INSERT AFTER .text;
