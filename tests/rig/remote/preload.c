/* Preloaded into everything on the stand-in board. It hands i2c-dev's ioctls on /dev/i2c-N to the test, one line of
 * text each way, and refuses vsock, which no network namespace confines and on which adbd would listen. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

static int selected;

int socket(int domain, int type, int protocol) {
    if (domain == AF_VSOCK) {
        errno = EAFNOSUPPORT;
        return -1;
    }
    return syscall(SYS_socket, domain, type, protocol);
}

/* The reply is an errno, then the bytes that were read. */
static int ask(const char *verb, int address, const unsigned char *sent, int count, unsigned char *into, int length) {
    struct sockaddr_un place = {AF_UNIX, "/run/board/bus"};
    unsigned char reply[64] = {EIO};
    char line[200];
    int size = sprintf(line, "%s %d %d ", verb, address, length), link = socket(AF_UNIX, SOCK_STREAM, 0);
    for (int i = 0; i < count; i++) size += sprintf(line + size, "%02x", sent[i]);
    line[size++] = '\n';
    if (!connect(link, (struct sockaddr *)&place, sizeof place) && write(link, line, size) == size)
        recv(link, reply, 1 + length, MSG_WAITALL);
    close(link);
    if (reply[0]) {
        errno = reply[0];
        return -1;
    }
    if (length) memcpy(into, reply + 1, length);
    return 0;
}

static int smbus(struct i2c_smbus_ioctl_data *call) {
    unsigned char sent[3] = {call->command};
    int length = call->size == I2C_SMBUS_WORD_DATA ? 2 : 1;
    if (call->size == I2C_SMBUS_QUICK) return ask("quick", selected, sent, 0, NULL, 0);
    if (call->size != I2C_SMBUS_WORD_DATA && call->size != I2C_SMBUS_BYTE_DATA) return ask("other", selected, sent, 0, NULL, 0);
    if (call->read_write == I2C_SMBUS_READ) return ask("read", selected, sent, 1, call->data->block, length);
    memcpy(sent + 1, call->data->block, length);
    return ask("write", selected, sent, 1 + length, NULL, 0);
}

static int transfer(struct i2c_rdwr_ioctl_data *call) {
    struct i2c_msg *first = call->msgs, *second = call->msgs + 1;
    if (call->nmsgs != 2) return ask("other", first->addr, NULL, 0, NULL, 0);
    return ask("read", first->addr, first->buf, first->len, second->buf, second->len) ? -1 : 2;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    switch (request) {
    case I2C_FUNCS:
        *(unsigned long *)argument = I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
        return 0;
    case I2C_SLAVE:
    case I2C_SLAVE_FORCE:
        selected = (long)argument;
        return request == I2C_SLAVE ? ask("claim", selected, NULL, 0, NULL, 0) : 0;
    case I2C_PEC:
        return 0;
    case I2C_SMBUS:
        return smbus(argument);
    case I2C_RDWR:
        return transfer(argument);
    }
    return syscall(SYS_ioctl, fd, request, argument);
}
