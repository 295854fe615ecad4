//@ expect = ['^done in /tmp$', 'the change to /etc/work will not last: ', '^done in /etc$']
//@ reject = ['FAILED', '(?s)will not last.*will not last']
//@ [[run]]
//@ name = "card"
//@ cores = [4]
//@ [[run]]
//@ name = "linked_in"
//@ board = "virt"
/* The calls that take a path give Linux's results, in RAM and over the root's image.
 * On Linux, as root and with a folder as its argument, it passes too. */
#include "support/paths.h"

static void lookups(void) {
    char name[PATH_MAX + 1] = "";
    OK(mkdir("d", 0777) || mkdir("d/e/", 0777) || put("d/f", "eff"));
    CHECK(holds("d//./e/../f", "eff") && about("/..").st_ino == about("/").st_ino);
    FAILS(open("", O_RDONLY), ENOENT);
    FAILS(open("d/none/../f", O_RDONLY), ENOENT);
    FAILS(open("d/f/", O_RDONLY), ENOTDIR);
    FAILS(open("d/f/.", O_RDONLY), ENOTDIR);
    FAILS(open("d/f/../f", O_RDONLY), ENOTDIR);
    FAILS(open("d/f", O_RDONLY | O_DIRECTORY), ENOTDIR);
    FAILS(open("d", O_WRONLY), EISDIR);
    FAILS(open("d", O_RDONLY | O_CREAT, 0), EISDIR);
    FAILS(open("d/new/", O_WRONLY | O_CREAT, 0), EISDIR);
    FAILS(open("d/f", O_WRONLY | O_CREAT | O_EXCL, 0), EEXIST);
    FAILS(syscall(SYS_openat, AT_FDCWD, 1, O_RDONLY), EFAULT);
    OK(put("\xff\xfe \n", "bytes") || put("A", "upper") || put("a", "lower"));
    CHECK(holds("\xff\xfe \n", "bytes") && holds("A", "upper"));
    OK(put(memset(name, 'n', NAME_MAX), "long") || unlink(name));
    FAILS(put(strcat(name, "n"), "longer"), ENAMETOOLONG);
    OK(access(memset(name, '/', PATH_MAX - 1), F_OK));
    FAILS(access(strcat(name, "/"), F_OK), ENAMETOOLONG);

    int folder = open("d", O_PATH), file = open("d/f", O_PATH | O_WRONLY | O_TRUNC);
    OK(close(openat(folder, "f", O_RDONLY)) || faccessat(-5, "/", F_OK, 0));
    CHECK(about_open(file).st_size == 3);
    FAILS(read(file, name, 1), EBADF);
    FAILS(fchmod(file, 0), EBADF);
    FAILS(openat(file, "f", O_RDONLY), ENOTDIR);
    FAILS(openat(-5, "f", O_RDONLY), EBADF);
    FAILS(fchdir(file), ENOTDIR);
    FAILS(unlinkat(folder, "f", 1), EINVAL);
    OK(close(folder) || close(file));
}

static void links(void) {
    char name[16], target[16];
    OK(symlink("d/e", "to_e") || symlink("d/f", "to_f") || symlink("made", "dangling"));
    OK(symlink("loop", "loop"));
    CHECK(holds("to_e/../f", "eff") && leads_to("to_f", "d/f"));
    CHECK(about("to_f").st_mode == (S_IFLNK | 0777) && about("to_f").st_size == 3);
    CHECK(S_ISDIR(about("to_e/").st_mode));
    CHECK(readlink("to_f", name, 2) == 2);
    FAILS(readlink("d/f", name, 2), EINVAL);
    FAILS(open("to_f/", O_RDONLY), ENOTDIR);
    FAILS(open("to_f", O_RDONLY | O_NOFOLLOW), ELOOP);
    FAILS(open("loop", O_RDONLY), ELOOP);
    FAILS(open("dangling", O_WRONLY | O_CREAT | O_EXCL, 0), EEXIST);
    FAILS(mkdir("dangling", 0), EEXIST);
    FAILS(rmdir("to_e/"), ENOTDIR);
    FAILS(symlink("", "empty"), ENOENT);
    FAILS(symlink("x", "slash/"), ENOENT);
    CHECK(put("dangling", "through") == 0 && holds("made", "through"));
    int itself = open("to_f", O_PATH | O_NOFOLLOW);
    CHECK(readlinkat(itself, "", name, sizeof name) == 3 && S_ISLNK(about_open(itself).st_mode));
    for (int index = 1; index <= 41; index++) {
        sprintf(name, "l%d", index), sprintf(target, "l%d", index - 1);
        OK(symlink(index > 1 ? target : "made", name));
    }
    CHECK(holds("l40", "through"));
    FAILS(open("l41", O_RDONLY), ELOOP);

    OK(link("made", "twin") || link("to_f", "link_twin"));
    CHECK(about("twin").st_ino == about("made").st_ino && about("twin").st_nlink == 2);
    CHECK(leads_to("link_twin", "d/f"));
    FAILS(link("d", "folder_twin"), EPERM);
    FAILS(link("made", "twin"), EEXIST);
    OK(rename("made", "twin"));
    int file = open("twin", O_RDONLY);
    OK(unlink("made") || unlink("twin"));
    CHECK(about_open(file).st_nlink == 0 && read(file, name, sizeof name) == 7);
    FAILS(linkat(file, "", AT_FDCWD, "back", AT_EMPTY_PATH), ENOENT);
    OK(close(file) || close(itself));
}

static void renames(void) {
    OK(mkdir("r", 0777) || mkdir("r/s", 0777) || mkdir("t", 0777) || put("r/s/x", "x") || put("y", "y"));
    CHECK(about("r").st_nlink == 3);
    FAILS(rename("r", "r/s/in"), EINVAL);
    FAILS(rename("r/s/x", "r"), ENOTEMPTY);
    FAILS(rename("t", "r"), ENOTEMPTY);
    FAILS(rename("t", "y"), ENOTDIR);
    FAILS(rename("y", "t"), EISDIR);
    FAILS(rename("y", "z/"), ENOTDIR);
    FAILS(rename("none", "z"), ENOENT);
    FAILS(rename("t/.", "z"), EBUSY);
    FAILS(renameat2(AT_FDCWD, "y", AT_FDCWD, "a", RENAME_NOREPLACE), EEXIST);
    FAILS(rmdir("r"), ENOTEMPTY);
    FAILS(rmdir("t/."), EINVAL);
    FAILS(rmdir("y"), ENOTDIR);
    FAILS(unlink("t"), EISDIR);
    FAILS(unlink("y/"), ENOTDIR);
    FAILS(mkdir("/", 0), EEXIST);

    int top = open(".", O_RDONLY), parents = about(".").st_nlink;
    OK(chdir("r/s") || renameat(top, "r/s", top, "t"));
    CHECK(stands_in("/work/t") && holds("x", "x") && holds("../y", "y"));
    CHECK(about("../r").st_nlink == 2 && (int)about("..").st_nlink == parents);
    OK(renameat2(top, "t", top, "y", RENAME_EXCHANGE));
    CHECK(stands_in("/work/y") && holds("../t", "y"));
    OK(unlink("x") || rmdir("../y"));
    CHECK(!stands_in("") && errno == ENOENT && about(".").st_nlink == 0);
    FAILS(mkdir("ghost", 0777), ENOENT);
    OK(fchdir(top) || close(top));
    CHECK(!getcwd((char[4]){0}, 4) && errno == ERANGE);
}

static void attributes(void) {
    struct timespec times[2] = {{1, 2}, {3, 4}};
    CHECK(umask(027) == 022);
    OK(put("m", "m") || mkdir("md", 0777));
    CHECK(about("m").st_mode == (S_IFREG | 0640) && about("md").st_mode == (S_IFDIR | 0750));
    umask(022);
    FAILS(access("m", X_OK), EACCES);
    OK(chmod("m", 06750) || access("m", R_OK | W_OK | X_OK) || chown("m", 70000, -1));
    CHECK(about("m").st_mode == (S_IFREG | 0750) && about("m").st_uid == 70000 && !about("m").st_gid);
    OK(lchown("to_f", 5, 6));
    CHECK(about("to_f").st_gid == 6 && about("d/f").st_gid == 0);
    OK(chown("md", -1, 9) || chmod("md", 02755) || mkdir("md/in", 0700));
    CHECK(about("md/in").st_gid == 9 && about("md/in").st_mode == (S_IFDIR | 02700));

    OK(utimensat(AT_FDCWD, "m", times, 0) || utimensat(AT_FDCWD, "md", times, 0));
    times[0].tv_nsec = UTIME_OMIT, times[1].tv_sec = 5;
    int file = open("m", O_RDWR | O_APPEND);
    OK(futimens(file, times));
    CHECK(about("m").st_atim.tv_nsec == 2 && about("m").st_mtime == 5 && about("m").st_ctime > 5);
    times[1].tv_nsec = 1000000000;
    FAILS(futimens(file, times), EINVAL);
    CHECK(write(file, "ore", 3) == 3 && holds("m", "more") && about("m").st_mtime > 5);
    CHECK(rmdir("md/in") == 0 && about("md").st_mtime > 5);

    char bytes[4];
    OK(truncate("m", 2) || ftruncate(file, 100 << 20));
    CHECK(pread(file, bytes, 4, 0) == 4 && !memcmp(bytes, "mo\0\0", 4) && about("m").st_blocks <= 8);
    FAILS(truncate("m", -1), EINVAL);
    FAILS(truncate("md", 0), EISDIR);
    OK(close(file) || close(open("m", O_RDONLY | O_TRUNC)));
    CHECK(holds("m", "") && listxattr("m", bytes, 0) == 0);
    FAILS(getxattr("none", "user.a", bytes, 4), ENOENT);

    struct statx full;
    OK(statx(AT_FDCWD, "/dev/null", 0, STATX_BASIC_STATS, &full));
    CHECK(full.stx_rdev_major == 1 && full.stx_rdev_minor == 3 && S_ISCHR(full.stx_mode));
#ifdef SYS_stat64
    struct stat64 wide;
    OK(syscall(SYS_stat64, "d/f", &wide));
    CHECK(wide.st_ino == about("d/f").st_ino && wide.st_size == 3 && wide.st_blocks == 8);
    CHECK(wide.st_dev == about("d/f").st_dev && wide.st_mtime == about("d/f").st_mtime);
#endif
}

static void special_files(void) {
    char path[32], bytes[8];
    int ends[2];
    OK(mkfifo("fifo", 0666) || mknod("block", S_IFBLK | 0600, makedev(300, 70000)));
    CHECK(about("block").st_rdev == makedev(300, 70000));
    FAILS(open("fifo", O_WRONLY | O_NONBLOCK), ENXIO);
    if (!fork()) _exit(put("fifo", "piped"));
    CHECK(holds("fifo", "piped") && wait(NULL) > 0);
    FAILS(put("/dev/full", "x"), ENOSPC);
    CHECK(put("/dev/null", "x") == 0 && holds("/dev/null", ""));

    OK(pipe(ends));
    sprintf(path, "/dev/fd/%d", ends[1]);
    OK(put(path, "again") || close(ends[1]));
    CHECK(read(ends[0], bytes, 8) == 5 && read(ends[0], bytes, 8) == 0);
    CHECK(S_ISFIFO(about_open(ends[0]).st_mode) && close(ends[0]) == 0);

    int file = open(".", O_TMPFILE | O_RDWR, 0600);
    sprintf(path, "/proc/self/fd/%d", file);
    CHECK(write(file, "hidden", 6) == 6 && holds(path, "hidden") && !about_open(file).st_nlink);
    OK(linkat(AT_FDCWD, path, AT_FDCWD, "shown", AT_SYMLINK_FOLLOW) || close(file));
    CHECK(holds("shown", "hidden"));
    file = memfd_create("note", 0);
    CHECK(leads_to(path, "/memfd:note (deleted)") && close(file) == 0);
}

static void programs(void) {
    OK(copy("/proc/self/exe", "program"));
    CHECK(run("./program", "leave") == 7);
    int file = open("program", O_WRONLY);
    CHECK(run("./program", "leave") == 128 + ETXTBSY && close(file) == 0);
    FAILS(open("/proc/self/exe", O_WRONLY), ETXTBSY);
    CHECK(chmod("program", 0644) == 0 && run("./program", "leave") == 128 + EACCES);
    CHECK(run("./d", "leave") == 128 + EACCES);
    if (!fork()) {
        int is_caged = chroot("d") == 0 && chdir("/../..") == 0 && holds("../f", "eff");
        _exit(!(is_caged && chdir("e") == 0 && !strcmp(get_current_dir_name(), "/e")));
    }
    CHECK(wait(&file) > 0 && file == 0);
}

static void listings(void) {
    enum { MANY = 300, DEEP = 600 };
    char name[32];
    CHECK(lists("d", ". .. e f"));
    DIR *folder = opendir("d");
    for (struct dirent *entry; (entry = readdir(folder));) {
        sprintf(name, "d/%.8s", entry->d_name);
        CHECK(entry->d_ino == about(name).st_ino && entry->d_type == IFTODT(about(name).st_mode));
    }
    rewinddir(folder);
    FAILS(syscall(SYS_getdents64, dirfd(folder), name, 8), EINVAL);
    FAILS(read(dirfd(folder), name, 8), EISDIR);
    CHECK(readdir(folder) && closedir(folder) == 0);

    /* Two processes make and rename in one folder. */
    OK(mkdir("many", 0777));
    int child = fork();
    for (int index = !child; index < MANY; index += 2) {
        const char *draft = child ? "many/one" : "many/other";
        sprintf(name, "many/%d", index);
        OK(put(draft, name) || rename(draft, name));
    }
    if (!child) _exit(failures);
    CHECK(wait(&child) > 0 && child == 0 && holds("many/277", "many/277"));
    CHECK(empty_out("many") == MANY && rmdir("many") == 0);

    /* Only the deepest folder's descriptor keeps all those above it. */
    for (int depth = 0; depth < DEEP; depth++) OK(mkdir("x", 0777) || chdir("x"));
    int deepest = open(".", O_RDONLY);
    for (int depth = 0; depth < DEEP; depth++) OK(chdir("..") || rmdir("x"));
    CHECK(close(deepest) == 0 && stands_in("/work"));
}

static void extended_attributes(void) {
    static char large[XATTR_SIZE_MAX + 1];
    char bytes[32];
    OK(put("tagged", "") || symlink("tagged", "to_tagged") || link("tagged", "twin"));
    int file = open("tagged", O_RDONLY);
    FAILS(getxattr("tagged", "user.a", bytes, sizeof bytes), ENODATA);
    FAILS(setxattr("tagged", "user.a", "1", 1, XATTR_REPLACE), ENODATA);
    OK(setxattr("to_tagged", "user.a", "1", 1, XATTR_CREATE) || fsetxattr(file, "user.a", "one", 3, 0));
    FAILS(setxattr("tagged", "user.a", "2", 1, XATTR_CREATE), EEXIST);
    CHECK(getxattr("twin", "user.a", NULL, 0) == 3 && fgetxattr(file, "user.a", bytes, 3) == 3);
    CHECK(!memcmp(bytes, "one", 3));
    FAILS(getxattr("tagged", "user.a", bytes, 2), ERANGE);
    FAILS(setxattr("tagged", "user.b", large, sizeof large, 0), E2BIG);
    FAILS(setxattr("tagged", "other.a", "", 0, 0), EOPNOTSUPP);
    FAILS(lsetxattr("to_tagged", "user.a", "", 0, 0), EPERM);
    OK(lsetxattr("to_tagged", "trusted.b", "", 0, 0));
    CHECK(llistxattr("to_tagged", bytes, sizeof bytes) == 10 && !strcmp(bytes, "trusted.b"));
    CHECK(flistxattr(file, bytes, sizeof bytes) == 7 && !strcmp(bytes, "user.a"));
    OK(removexattr("tagged", "user.a") || listxattr("tagged", NULL, 0));
    FAILS(fremovexattr(file, "user.a"), ENODATA);
    OK(close(file) || unlink("tagged") || unlink("to_tagged") || unlink("twin"));
}

static void all_in(const char *folder) {
    OK(chdir(folder) || mkdir("work", 0777) || chdir("work"));
    lookups(), links(), renames(), attributes(), extended_attributes(), special_files(), programs(), listings();
    printf("done in %s\n", folder);
    fflush(stdout);
}

int main(int count, char **arguments) {
    if (count > 1 && !strcmp(arguments[1], "leave")) return 7;
    all_in(count > 1 ? arguments[1] : "/tmp");
    if (count == 1) all_in("/etc");
    return failures != 0;
}
