/* Preloaded in place of the kernel's i2c-dev: three pages of 256 words at 0x2C to 0x2E, read from the file that
 * STAND_IN names. Each transfer takes its real time at 400 kHz. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static unsigned short words[3][256];
static long selected;

static long nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000L + now.tv_nsec;
}

static int transfer(long address, int pointer, void *data, int is_read) {
    for (long end = nanoseconds() + (5 * 9 + 3) * 2500; nanoseconds() < end;) {}
    if (address < 0x2C || address > 0x2E) {
        errno = ENXIO;
        return -1;
    }
    if (is_read) memcpy(data, &words[address - 0x2C][pointer], 2);
    else memcpy(&words[address - 0x2C][pointer], data, 2);
    return 0;
}

int open(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    if (!strncmp(path, "/dev/i2c", 8)) path = getenv("STAND_IN");
    return syscall(SYS_openat, AT_FDCWD, path, flags, va_arg(rest, int));
}

int __open_2(const char *path, int flags) { return open(path, flags, 0); }

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    if (request == I2C_FUNCS) {
        *(unsigned long *)argument = I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
        return pread(fd, words, sizeof words, 0) == sizeof words ? 0 : -1;
    }
    if (request == I2C_SLAVE) {
        selected = (long)argument;
        return 0;
    }
    if (request == I2C_SMBUS) {
        struct i2c_smbus_ioctl_data *call = argument;
        return transfer(selected, call->command, &call->data->word, call->read_write);
    }
    if (request == I2C_RDWR) {
        struct i2c_rdwr_ioctl_data *call = argument;
        struct i2c_msg *first = call->msgs;
        int is_read = call->nmsgs > 1;
        int failed = transfer(first->addr, first->buf[0], is_read ? first[1].buf : first->buf + 1, is_read);
        return failed ? failed : (int)call->nmsgs;  /* the kernel counts the messages that went through */
    }
    return syscall(SYS_ioctl, fd, request, argument);
}
