// `mq_send` and `mq_receive` on one core, for a short message that need not wait: the steps of
// `Queue::send_at_once` and `receive_at_once`. Any other case goes on in Rust, with the
// arguments as they came.
//
// It is assembly because a queue's first words are loaded and stored together, in the registers
// named here, and several tests share one branch: the compiler does neither.

.arm
.cfi_sections .debug_frame

messages        .req r4                 // how many
senders         .req r5                 // those that wait
rooms           .req r6
first_empty     .req r7                 // slots
first           .req r8
quick_above     .req r9
quick_below     .req r10
queue           .req r12                // at its waiting receivers
saved_mask      .req lr

.macro begin_queue_call name
    .section .text.\name, "ax"
    .balign 4
    .global \name
    .type   \name, %function
\name:
    .cfi_startproc
.endm

// Masks interrupts, and finds the queue if the `Entry` has the caller as its `user`.
.macro find_queue user
    push    {{r4-r10, lr}}
    .cfi_def_cfa_offset 32
    .set    .Lplace, -32
    .irp    register, r4, r5, r6, r7, r8, r9, r10, lr
    .cfi_offset \register, .Lplace
    .set    .Lplace, .Lplace + 4
    .endr
    mrs     saved_mask, cpsr
    cpsid   i
    ldr     r4, ={entries}
    ldm     r4, {{r4, r5}}              // the table, and its last index
    sub     r6, r0, #{FIRST_NUMBER}
    cmp     r6, r5
    addls   r4, r4, r6, lsl #{ENTRY_SHIFT}
    ldmls   r4, {{r4, r5, queue}}       // its sender and its receiver
    mrc     p15, 0, r6, c13, c0, 3      // TPIDRURO: this thread's `Gate`
    ldr     r6, [r6, #{GATE_APP}]
    cmpls   \user, r6
    bne     9f
.endm

// Copies `length` bytes, has the new one of `stock` go to its `waiters` if any, and returns
// `result`, which is in r0 already if there are none. It needs the carry flag clear.
.macro copy_and_return to, from, length, stock, waiters, result
    tst     r1, #3                      // the caller's side; a slot is aligned
    subseq  r2, \length, #16
1:  ldmhs   \from!, {{r4, r6, r9, r10}}
    stmhs   \to!, {{r4, r6, r9, r10}}
    bhi     5f
    cmpeq   \waiters, #0
    msreq   cpsr_c, saved_mask
    popeq   {{r4-r10, pc}}

    bhs     4f                          // nothing is left to copy
    tst     r1, #3                      // r2 becomes what is left
    addeq   r2, r2, #16
    movne   r2, \length
2:  subs    r2, r2, #4                  // the core allows a word at any address
    ldrhs   r4, [\from], #4
    strhs   r4, [\to], #4
    bhi     2b
    addlo   r2, r2, #4
3:  subs    r2, r2, #1
    ldrbhs  r4, [\from], #1
    strbhs  r4, [\to], #1
    bhi     3b

4:  cmp     \waiters, #0                // all is copied
    mov     r4, saved_mask
    mov     r5, \result
    addne   r0, queue, #\stock
    movne   r1, queue
    blne    {hand_over}
    mov     r0, r5
    msr     cpsr_c, r4
    pop     {{r4-r10, pc}}

5:  subs    r2, r2, #16
    b       1b

9:  msr     cpsr_c, saved_mask          // not this way: nothing has changed
    pop     {{r4-r10, lr}}
    .cfi_def_cfa_offset 0
    .cfi_restore lr
.endm

.macro end_queue_call name, rest
    ldr     pc, =\rest
    .cfi_endproc
    .ltorg
.size \name, . - \name
.endm

begin_queue_call mq_send                // r0 = number, r1 = message, r2 = length, r3 = priority
.if {CORES} == 1
    find_queue r4
    ldmib   queue, {{messages-quick_below}}
    cmp     first_empty, first
    ldrd    r8, r9, [first_empty, #{SLOT_NEXT}]     // and the one before
    ldrne   r9, [r9, #{SLOT_PRIORITY}]  // the most that still goes last
    movweq  r9, #{PRIORITIES} - 1
    subs    rooms, rooms, #1            // there is room,
    cmphs   r9, r3                      // the message goes last,
    cmphs   quick_below, r2             // and it is short
    bls     9f
    adds    messages, messages, #1      // which clears the carry
    stmib   queue, {{messages-rooms, r8}}
    strd    r2, r3, [first_empty], #{SLOT_BYTES}
    ldr     r0, [queue]
    copy_and_return first_empty, r1, r2, {MESSAGES}, r0, #0
.endif
end_queue_call mq_send, {send}

begin_queue_call mq_receive             // r0 = number, r1 = buffer, r2 = size, r3 = for the priority
.if {CORES} == 1
    find_queue r5
    ldmib   queue, {{messages-quick_above}}
    ldr     r10, [first]                // its length
    subs    messages, messages, #1      // there is one,
    rsbshs  r10, r10, #{SHORT}          // it is short,
    cmphs   r2, quick_above             // and any would fit
    bls     9f
    ldm     first!, {{r0, r2, r9, r10}} // the `Slot`: length, priority, next and previous
    cmp     r3, #0
    strne   r2, [r3]
    adds    rooms, rooms, #1            // which clears the carry
    stmib   queue, {{messages-first_empty, r9}}
    copy_and_return r1, first, r0, {ROOMS}, senders, r0
.endif
end_queue_call mq_receive, {receive}

.irp name, messages, senders, rooms, first_empty, first, quick_above, quick_below, queue, saved_mask
    .unreq  \name
.endr
