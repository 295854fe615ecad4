/* /dev/fb0: its geometry, its bytes, and mappings that outlast a fork and their descriptor. */
//@ only = true
//@ config = "[usb]\n[hdmi]\n[part.monitor]\nsize = '642x481'\n[linux]\nmemory = '16M'"
//@ script = ['9s monitor find #aa0001', '9s monitor find #aa0002', '9s monitor find #aa0003']
//@ workbench = [
//@     '^\[monitor\] 2 of #aa0001 from 5,3 to 641,480$',
//@     '^\[monitor\] 1 of #aa0002 from 7,400 to 7,400$',
//@     '^\[monitor\] none of #aa0003$',
//@ ]
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/fb.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WIDTH = 642, HEIGHT = 481, LENGTH = WIDTH * HEIGHT * 4, PAGE = 4096 };
enum { WRITTEN = 0xaa0001, STORED = 0xaa0002, UNSEEN = 0xaa0003 };

#define FAILS(call, error) assert((call) == -1 && errno == (error))

static void geometry(int fb)
{
    struct stat status;
    struct fb_var_screeninfo mode;
    struct fb_fix_screeninfo fixed;
    assert(fstat(fb, &status) == 0 && S_ISCHR(status.st_mode) && status.st_rdev == makedev(29, 0));
    assert(ioctl(fb, FBIOGET_VSCREENINFO, &mode) == 0);
    assert(mode.xres == WIDTH && mode.yres_virtual == HEIGHT && mode.bits_per_pixel == 32);
    assert(mode.red.offset == 16 && mode.green.offset == 8 && mode.blue.length == 8);
    assert(mode.transp.length == 0 && mode.width == UINT32_MAX);
    assert(ioctl(fb, FBIOGET_FSCREENINFO, &fixed) == 0 && !strcmp(fixed.id, "simple"));
    assert(fixed.smem_len == LENGTH && fixed.line_length == WIDTH * 4);
    assert(fixed.visual == FB_VISUAL_TRUECOLOR && fixed.type == FB_TYPE_PACKED_PIXELS);

    mode.yres_virtual *= 2;
    assert(ioctl(fb, FBIOPUT_VSCREENINFO, &mode) == 0 && mode.yres_virtual == HEIGHT);
    assert(ioctl(fb, FBIOPAN_DISPLAY, &mode) == 0 && ioctl(fb, FBIOBLANK, FB_BLANK_UNBLANK) == 0);
    mode.yoffset = HEIGHT;
    FAILS(ioctl(fb, FBIOPAN_DISPLAY, &mode), EINVAL);
    FAILS(ioctl(fb, FBIOGET_VSCREENINFO, NULL), EFAULT);
    assert(!isatty(fb));
}

static void bytes(int fb)
{
    uint32_t pixels[2] = {WRITTEN, UNSEEN};
    assert(pwrite(fb, pixels, 4, (3 * WIDTH + 5) * 4) == 4 && lseek(fb, 0, SEEK_CUR) == 0);
    assert(lseek(fb, -4, SEEK_END) == LENGTH - 4 && write(fb, pixels, 8) == 4);
    FAILS(write(fb, pixels, 4), ENOSPC);
    FAILS(pwrite(fb, pixels, 4, LENGTH + 1), EFBIG);
    FAILS(lseek(fb, -1, SEEK_SET), EINVAL);
    assert(read(fb, pixels, 8) == 0);
    assert(pread(fb, pixels + 1, 4, LENGTH - 4) == 4 && pixels[1] == WRITTEN);
}

static int status_after_store(volatile uint32_t *pixel, uint32_t colour)
{
    int status;
    if (fork() == 0) {
        *pixel = colour;
        _exit(0);
    }
    assert(wait(&status) > 0);
    return status;
}

static void mappings(int fb)
{
    uint32_t *shared = mmap(NULL, LENGTH + PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fb, 0);
    uint32_t *copy = mmap(NULL, LENGTH, PROT_READ | PROT_WRITE, MAP_PRIVATE, fb, 0);
    assert(shared != MAP_FAILED && copy != MAP_FAILED && close(fb) == 0);
    copy[0] = UNSEEN;
    assert(copy[3 * WIDTH + 5] == WRITTEN && shared[0] != UNSEEN && munmap(copy, LENGTH) == 0);

    assert(shared[400 * WIDTH + 7] != STORED);
    assert(status_after_store(&shared[400 * WIDTH + 7], STORED) == 0);
    assert(madvise(shared, LENGTH, MADV_DONTNEED) == 0 && shared[400 * WIDTH + 7] == STORED);
    assert(WTERMSIG(status_after_store(&shared[(LENGTH + PAGE) / 4], UNSEEN)) == SIGBUS);
    FAILS(madvise(shared, LENGTH, MADV_REMOVE), EOPNOTSUPP);
    int add_one = FUTEX_OP(FUTEX_OP_ADD, 1, FUTEX_OP_CMP_EQ, 0);
    FAILS(syscall(SYS_futex, shared, FUTEX_WAKE_OP, 0, 0, shared, add_one), EFAULT);
}

/* The last frame of processes' RAM, and its record, must be none of the picture's. */
static void use_all_memory(void)
{
    int status;
    if (fork() == 0)
        for (;;) {
            uint32_t *block = mmap(NULL, 1 << 20, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            for (int index = 0; index < (1 << 20) / 4; index += PAGE / 4)
                block[index] = UNSEEN;
        }
    assert(wait(&status) > 0 && WTERMSIG(status) == SIGKILL);
}

int main(void)
{
    int fb = open("/dev/fb0", O_RDWR), reader = open("/dev/fb0", O_RDONLY);
    assert(mmap(NULL, LENGTH, PROT_WRITE, MAP_SHARED, reader, 0) == MAP_FAILED && errno == EACCES);
    geometry(fb);
    bytes(fb);
    mappings(fb);
    use_all_memory();
    /* The mapping alone keeps the console away, though that has news. */
    sleep(10);
    return 0;
}
