/* What execve hands to a program, how it runs scripts, and how it fails. */
//@ expect = [
//@     '^Pepita: cannot run /tmp/x: it is for x86-64',
//@     '^Pepita: cannot run /tmp/x: it is for arm64',
//@     '^Pepita: cannot run /tmp/x: it is cut short',
//@     '^Pepita: cannot run /tmp/x: its fixed addresses reach',
//@     '^Pepita: cannot run /tmp/x: it is linked dynamically, and its loader is not in the root',
//@     '^Pepita: cannot run /tmp/x: its lines end as on Windows',
//@     '^all is as on Linux$',
//@ ]
//@ reject = ['neither an ELF']
#define _GNU_SOURCE
#include "support/family.h"

#include <elf.h>
#include <fcntl.h>
#include <stddef.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#define SELF "/usr/local/bin/exec"
#define LIST(...) ((char *[]){ __VA_ARGS__, NULL })
#define RUN(path, ...) outcome(CHILD(execv(path, LIST(__VA_ARGS__)); _exit(100 + errno)))

static void save(const char *path, const void *bytes, size_t length)
{
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0755);
    EQUAL(write(file, bytes, length), length);
    OK(close(file));
}

static void script(const char *path, const char *text) { save(path, text, strlen(text)); }

/* A whole program. It exits with 0 if it starts with zeros in its registers and after its data. */
extern const char bare_code[], bare_end[];
__asm__(".pushsection .rodata; .arm; .fpu neon; .balign 4; bare_code:\n"
        ".irp r, r1, r2, r3, r4, r5, r6, r7, r8, r9, r10, r11, r12, lr; orr r0, r0, \\r; .endr\n"
        ".irp q, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15; vorr q0, q0, q\\q; .endr\n"
        "vorr d0, d0, d1; vmov r1, r2, d0; vmrs r3, fpscr\n"
        "mrc p15, 0, r4, c13, c0, 2; mrc p15, 0, r5, c13, c0, 3\n"
        "adr r6, 1f; ldr r7, [r6]; add r6, r6, #4096; ldr r6, [r6]; and r8, sp, #7\n"
        ".irp r, r1, r2, r3, r4, r5, r6, r7, r8; orr r0, r0, \\r; .endr\n"
        "cmp r0, #0; movne r0, #1; mov r7, #1; svc 0\n"
        "1: bare_end: .popsection; .thumb");

struct bare {
    Elf32_Ehdr header;
    Elf32_Phdr code, other;
    char name[16], text[512];
};

static struct bare bare(int type, Elf32_Addr address)
{
    size_t size = offsetof(struct bare, text) + (size_t)(bare_end - bare_code);
    struct bare file = {
        .header = { .e_ident = ELFMAG "\1\1\1", .e_type = type, .e_machine = EM_ARM,
                    .e_entry = address + offsetof(struct bare, text), .e_phoff = sizeof file.header,
                    .e_flags = EF_ARM_EABI_VER5, .e_phentsize = sizeof file.code, .e_phnum = 2 },
        .code = { .p_type = PT_LOAD, .p_vaddr = address, .p_filesz = size, .p_memsz = 8192,
                  .p_flags = PF_R | PF_W | PF_X },
        .name = "/tmp/loader",
    };
    memset(file.text, 0xff, sizeof file.text);
    memcpy(file.text, bare_code, bare_end - bare_code);
    return file;
}

static int run_bare(struct bare file, size_t length)
{
    save("/tmp/x", &file, length);
    return outcome(CHILD(
        __asm__ volatile("vmov d9, %0, %0; vmsr fpscr, %0; mcr p15, 0, %0, c13, c0, 2"
                         :: "r"(3 << 22));
        execv("/tmp/x", LIST("x"));
        _exit(100 + errno)));
}

static void programs(void)
{
    struct bare file = bare(ET_EXEC, 0x10000), loader = bare(ET_DYN, 0);
    OK(run_bare(file, sizeof file) || run_bare(loader, sizeof loader));
    file.header.e_machine = EM_X86_64;
    EQUAL(run_bare(file, sizeof file), 100 + ENOEXEC);
    file.header.e_machine = EM_AARCH64;
    EQUAL(run_bare(file, sizeof file), 100 + ENOEXEC);
    file.header.e_machine = EM_ARM;
    EQUAL(run_bare(file, 200), 100 + ENOEXEC);
    file.code.p_memsz = 256 << 20;
    EQUAL(run_bare(file, sizeof file), 100 + ENOEXEC);

    /* Go's programs may lose some of their zeros to the devices. */
    file.other = (Elf32_Phdr){ .p_type = PT_NOTE, .p_offset = offsetof(struct bare, name) - 12 };
    strcpy(file.name, "Go");
    OK(run_bare(file, sizeof file));

    /* The loader runs first, and here it never gives the program a turn. */
    file = bare(ET_DYN, 0);
    memset(file.text, 0xff, sizeof file.text);
    file.other = (Elf32_Phdr){ .p_type = PT_INTERP, .p_offset = offsetof(struct bare, name),
                               .p_filesz = sizeof file.name };
    EQUAL(run_bare(file, sizeof file), 100 + ENOENT);
    save("/tmp/loader", &loader, sizeof loader);
    OK(run_bare(file, sizeof file));
}

static void scripts(void)
{
    script("/tmp/x", "#! " SELF "  one argument \nignored");
    OK(RUN("/tmp/x", "lost", "last"));
    script("/tmp/y", "#!/tmp/x\n");
    EQUAL(RUN("/tmp/y", "lost"), 2);
    script("/tmp/x", "#!/tmp/y\n");
    FAILS(execv("/tmp/x", LIST("x")), ELOOP);
    script("/tmp/x", "#!/bin/sh\r\nexit 0\r\n");
    FAILS(execv("/tmp/x", LIST("x")), ENOENT);
    script("/tmp/x", "exit 4\n");
    FAILS(execv("/tmp/x", LIST("x")), ENOEXEC);
    EQUAL(outcome(CHILD(execvp("/tmp/x", LIST("x")))), 4);
    script("/tmp/x", "");
    FAILS(execv("/tmp/x", LIST("x")), ENOEXEC);
}

static void nothing(int number) { (void)number; }

static void refusals_and_inheritance(void)
{
    enum { LONGEST = 128 * 1024 };
    static char text[LONGEST + 1], *many[18];
    int closed = open("/dev/null", O_RDONLY | O_CLOEXEC);
    OK(dup2(closed, 20) != 20 || dup3(closed, 21, O_CLOEXEC) != 21 || chmod("/tmp/x", 0644));
    assert(signal(SIGUSR1, nothing) != SIG_ERR && signal(SIGUSR2, SIG_IGN) != SIG_ERR);

    FAILS(execv("/tmp/x", LIST("x")), EACCES);
    FAILS(execv("/tmp", LIST("x")), EACCES);
    FAILS(execv("/tmp/x/y", LIST("x")), ENOTDIR);
    FAILS(execv("", LIST("x")), ENOENT);
    FAILS(execv(SELF, LIST("x", (char *)4)), EFAULT);
    FAILS(syscall(SYS_execve, SELF, LIST("x"), 4), EFAULT);
    memset(text, 'a', LONGEST);
    FAILS(execv(SELF, LIST("x", text)), E2BIG);
    for (int index = 0; index < COUNT(many) - 1; index++)
        many[index] = text + 1;
    FAILS(execv(SELF, many), E2BIG);
    EQUAL(fcntl(21, F_GETFD), FD_CLOEXEC);
    assert(signal(SIGUSR1, nothing) == nothing);

    EQUAL(outcome(CHILD(syscall(SYS_execve, SELF, NULL, NULL))), 3);
    int self = open(SELF, O_RDONLY | O_CLOEXEC);
    EQUAL(outcome(CHILD(fexecve(self, LIST(""), environ))), 3);
    char **arguments = LIST("name", "heir", "", text + 1);
    OK(outcome(CHILD(execve("/proc/self/exe", arguments, LIST("A=b", "")); abort())));
}

static int heir(char **argv)
{
    OK(strcmp(argv[0], "name") || *argv[2] || argv[4]);
    EQUAL(strlen(argv[3]), 128 * 1024 - 1);
    OK(strcmp(environ[0], "A=b") || *environ[1] || environ[2]);
    OK(fcntl(20, F_GETFD));
    FAILS(fcntl(21, F_GETFD), EBADF);
    assert(signal(SIGUSR1, SIG_DFL) == SIG_DFL && signal(SIGUSR2, SIG_DFL) == SIG_IGN);

    extern const Elf32_Ehdr __ehdr_start;
    EQUAL(getauxval(AT_PHDR), (size_t)&__ehdr_start + __ehdr_start.e_phoff);
    EQUAL(getauxval(AT_PHNUM), __ehdr_start.e_phnum);
    EQUAL(getauxval(AT_ENTRY), __ehdr_start.e_entry);
    EQUAL(getauxval(AT_PAGESZ), 4096);
    OK(strcmp((char *)getauxval(AT_EXECFN), "/proc/self/exe"));
    OK(strcmp((char *)getauxval(AT_PLATFORM), "v7l"));
    unsigned long wanted = HWCAP_ARM_NEON | HWCAP_ARM_VFPv4 | HWCAP_ARM_IDIVT | HWCAP_ARM_TLS;
    EQUAL(getauxval(AT_HWCAP) & (wanted | HWCAP_ARM_SWP), wanted);
    char parents[16];
    EQUAL(read(open("/tmp/random", O_RDONLY), parents, sizeof parents), sizeof parents);
    return memcmp(parents, (char *)getauxval(AT_RANDOM), sizeof parents) == 0;
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    if (!*argv[0])
        return argc == 1 ? 3 : 1;
    if (argc > 1 && strcmp(argv[1], "heir") == 0)
        return heir(argv);
    if (argc > 1) {
        OK(strcmp(argv[0], SELF) || strcmp(argv[1], "one argument") || strcmp(argv[2], "/tmp/x"));
        EQUAL(argc, 4);
        return strcmp(argv[3], "last") == 0 ? 0 : strcmp(argv[3], "/tmp/y") == 0 ? 2 : 1;
    }
    save("/tmp/random", (char *)getauxval(AT_RANDOM), 16);
    programs();
    scripts();
    refusals_and_inheritance();
    puts("all is as on Linux");
}
