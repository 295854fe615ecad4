/* Whole programs from Debian, each from `posix_spawn` to `wait`. It runs on Linux too.

   Each has run before, so its files are in RAM, and nothing waits for a device. The time that
   passes is therefore all instructions, the kernel's background work included. */
//@ timeout = 900
//@ config = 'linux.packages = ["python3", "sqlite3"]'
#define _GNU_SOURCE
#include "support/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>

#define OUTPUT "/tmp/output"
#define SCRIPT "/tmp/inserts.sql"
#define DATABASE "/tmp/readings.db"
#define LOOP "i=0; while [ $i -lt $0 ]; do /bin/true || exit; i=$((i + 1)); done; echo $i"

static char *const environment[] = {"PATH=/usr/bin", "HOME=/tmp", "LANG=C.UTF-8",
                                    "PYTHONHASHSEED=0", NULL};

/* In hundredths of a second. */
static long idle_time(void) {
    long idle;
    FILE *file = fopen("/proc/stat", "r");
    CHECK(file && fscanf(file, "cpu %*d %*d %*d %ld", &idle) == 1 && fclose(file) == 0);
    return idle;
}

/* Returns its instructions. It must succeed, and print just `expected`. */
static long long run(char *const command[], const char *input, const char *expected) {
    posix_spawn_file_actions_t files;
    CHECK(posix_spawn_file_actions_init(&files) == 0);
    CHECK(posix_spawn_file_actions_addopen(&files, 0, input, O_RDONLY, 0) == 0);
    CHECK(posix_spawn_file_actions_addopen(&files, 1, OUTPUT, O_WRONLY | O_CREAT, 0600) == 0);
    pid_t child;
    int status;
    long long start = now();
    CHECK(posix_spawn(&child, command[0], &files, NULL, command, environment) == 0);
    CHECK(waitpid(child, &status, 0) == child && status == 0);
    long long spent = now() - start;

    char printed[64] = "";
    int output = open(OUTPUT, O_RDONLY);
    CHECK(read(output, printed, sizeof printed - 1) >= 0 && strcmp(printed, expected) == 0);
    CHECK(close(output) == 0 && unlink(OUTPUT) == 0);
    return spent;
}

static long long python(void) {
    return run((char *[]){"/usr/bin/python3", "-c", "pass", NULL}, "/dev/null", "");
}

static long long shell(int commands) {
    char count[16], expected[16];
    sprintf(count, "%d", commands);
    sprintf(expected, "%d\n", commands);
    return run((char *[]){"/bin/sh", "-c", LOOP, count, NULL}, "/dev/null", expected);
}

static long long sqlite(int rows) {
    FILE *script = fopen(SCRIPT, "w");
    CHECK(script);
    fputs("CREATE TABLE reading (id INTEGER PRIMARY KEY, sensor TEXT, value REAL);\n", script);
    fputs("BEGIN;\n", script);
    for (int row = 1; row <= rows; row++) {
        fprintf(script, "INSERT INTO reading VALUES (%d, 'sensor %d', %d.5);\n", row, row % 16, row);
        if (row % 100 == 0) fputs("COMMIT;\nBEGIN;\n", script);
    }
    fputs("COMMIT;\nSELECT count(*) FROM reading;\n", script);
    CHECK(fclose(script) == 0);
    char expected[16];
    sprintf(expected, "%d\n", rows);
    long long spent = run((char *[]){"/usr/bin/sqlite3", DATABASE, NULL}, SCRIPT, expected);
    CHECK(unlink(DATABASE) == 0);
    return spent;
}

int main(void) {
    CHECK(chdir("/tmp") == 0);
    python(), shell(2), sqlite(200);
    long idle = idle_time();
    long long spent[] = {python(), shell(1000), sqlite(10000)};
    CHECK(idle_time() == idle);
    printf("bench python3 -c pass %lld\n", spent[0]);
    printf("bench 1,000 shell commands %lld\n", spent[1]);
    printf("bench 10,000 SQLite rows %lld\n", spent[2]);
    return 0;
}
