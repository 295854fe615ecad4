/* The layout of every image. `cargo xtask` defines, from the board and config.toml:
 *   __load_address  __ram_end  __stack_slots_size  __stack_guard  __tls_block_count
 *   __quantum_ms  __shuffle_seed  __linux_memory  __linux_threads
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
    tls PT_TLS FLAGS(4);
}

SECTIONS
{
    .text __load_address : {
        KEEP(*(.text.boot))
        *(.text .text.*)
        . = ALIGN(4);
    } :text
    /* With C++, exceptions.ld puts its tables before this. */
    __text_end = .;

    .rodata ALIGN(4K) : AT(__text_end) {
        __rodata_start = .;
        *(.rodata .rodata.*)
        . = ALIGN(4);
        /* Only an image of `#[test]`s has any. */
        __tests_start = .;
        KEEP(*(.tests.chosen))
        KEEP(*(.tests.each))
        __tests_end = .;
        __build_id = .;
        LONG(0) /* filled in after the link */
    } :rodata
    __rodata_packed = LOADADDR(.rodata);

    /* The initial values of C's thread-local variables. They move with the constants. */
    __tls_alignment = MAX(4, MAX(ALIGNOF(.tdata), ALIGNOF(.tbss)));
    __tls_template = ALIGN(__tls_alignment);
    .tdata __tls_template : AT(__rodata_packed + (__tls_template - __rodata_start)) {
        *(.tdata .tdata.*)
    } :rodata :tls
    .tbss (NOLOAD) : { *(.tbss .tbss.*) } :tls
    __tls_template_size = SIZEOF(.tdata);
    __tls_size = ALIGN(SIZEOF(.tdata), MAX(1, ALIGNOF(.tbss))) + SIZEOF(.tbss);
    /* The ABI leaves two words at the thread pointer: see posix/gate.rs. */
    __tls_offset = MAX(8, __tls_alignment);
    /* Whole cache lines, so that cores share none. */
    __tls_block_size = ALIGN(__tls_offset + __tls_size, MAX(64, __tls_alignment));
    __rodata_end = ALIGN(__tls_template + __tls_template_size, 4);
    . = __rodata_end;

    .data ALIGN(4K) : AT(__rodata_packed + (__rodata_end - __rodata_start)) {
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
        . += ((__data_start - __load_address / 1M * 1M) / 1M + 1) * 1K;
        *(.bss .bss.* COMMON)
        . = ALIGN(64);
        __bss_end = .;
    } :NONE

    /* Not zeroed: that would be most of the boot time. */
    .stacks (NOLOAD) : {
        . += 4K;
        __boot_stack_top = .;
        . = ALIGN(__tls_alignment);
        __tls_blocks = .;
        . += __tls_block_count * __tls_block_size;
        *(.noinit.*)
        /* Last: the kernel's own stacks follow them. */
        . = ALIGN(4K);
        __stack_slots = .;
        . += __stack_slots_size;
    } :NONE
    __free_ram = .;

    /* Only an application with C++ unwinds. */
    /DISCARD/ : { *(EXCLUDE_FILE(*.with-cpp.o) .ARM.exidx*) *(.ARM.extab* .comment) }
}

ASSERT(__free_ram + 1M <= __ram_end,
       "static data and stacks do not fit in RAM: shrink a large static, or lower max_threads or stack_size")
ASSERT((__rodata_packed | __rodata_end | __data_packed | __data_end) % 4 == 0,
       "boot.S moves whole words, and with the MMU off an unaligned one faults")
