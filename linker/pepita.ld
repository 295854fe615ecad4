/* The layout of every image. `cargo xtask` defines, from the board and config.toml:
 *   __load_address  __ram_end  __stack_slots_size  __stack_guard
 *
 * Code, constants and data each start on a page, because each has its own
 * permissions. In the file they are packed without that padding, and boot.S
 * moves them apart.
 */
ENTRY(_start)

PHDRS
{
    text PT_LOAD FLAGS(5);
    rodata PT_LOAD FLAGS(4);
    data PT_LOAD FLAGS(6);
}

SECTIONS
{
    .text __load_address : {
        KEEP(*(.text.boot))
        *(.text .text.*)
        . = ALIGN(4);
    } :text

    .rodata ALIGN(4K) : AT(ADDR(.text) + SIZEOF(.text)) {
        __rodata_start = .;
        *(.rodata .rodata.*)
        . = ALIGN(4);
        __rodata_end = .;
    } :rodata
    __rodata_packed = LOADADDR(.rodata);

    .data ALIGN(4K) : AT(LOADADDR(.rodata) + SIZEOF(.rodata)) {
        __data_start = .;
        *(.data .data.*)
        . = ALIGN(4);
        __data_end = .;
    } :data
    __data_packed = LOADADDR(.data);

    .bss (NOLOAD) : {
        . = ALIGN(16K);
        __bss_start = .;
        *(.bss.translation_table)
        /* One second-level table for each megabyte of code and constants. */
        __image_page_tables = .;
        . += ((__data_start - __load_address) / 1M + 1) * 1K;
        *(.bss .bss.* COMMON)
        . = ALIGN(64);
        __bss_end = .;
    } :NONE

    /* Not zeroed: that would be most of the boot time. */
    .stacks (NOLOAD) : {
        . += 4K;
        __boot_stack_top = .;
        . = ALIGN(4K);
        __stack_slots = .;
        . += __stack_slots_size;
    } :NONE
    __free_ram = .;

    /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab .ARM.extab.* .comment) }
}

ASSERT(__free_ram + 1M <= __ram_end,
       "static data and stacks do not fit in RAM: shrink a large static, or lower max_threads or stack_size")
