/* Stands in for FTDI's library, so that calls cross a real C boundary. Each goes on to the test as a name and numbers. */
#include <stdint.h>

typedef uint32_t DWORD;
typedef unsigned char UCHAR;
typedef void *HANDLE;
typedef DWORD (*Driver)(const char *name, const uintptr_t *arguments);

static Driver driver;

void attach(Driver given) { driver = given; }

#define N (uintptr_t)
#define PASS(...) { uintptr_t arguments[8] = {__VA_ARGS__}; return driver(__func__, arguments); }

DWORD FT_CreateDeviceInfoList(DWORD *count) PASS(N count)
DWORD FT_GetDeviceInfoDetail(DWORD index, DWORD *flags, DWORD *type, DWORD *id, DWORD *location, void *serial,
                             void *description, HANDLE *handle)
    PASS(index, N flags, N type, N id, N location, N serial, N description, N handle)
DWORD FT_OpenEx(void *which, DWORD how, HANDLE *handle) PASS(N which, how, N handle)
DWORD FT_Close(HANDLE handle) PASS(N handle)
DWORD FT_SetTimeouts(HANDLE handle, DWORD read, DWORD write) PASS(N handle, read, write)
DWORD FT_SetUSBParameters(HANDLE handle, DWORD in, DWORD out) PASS(N handle, in, out)
DWORD FT_SetFlowControl(HANDLE handle, uint16_t kind, UCHAR on, UCHAR off) PASS(N handle, kind, on, off)
DWORD FT_ResetDevice(HANDLE handle) PASS(N handle)
DWORD FT_Purge(HANDLE handle, DWORD buffers) PASS(N handle, buffers)
DWORD FT_SetChars(HANDLE handle, UCHAR event, UCHAR event_on, UCHAR error, UCHAR error_on)
    PASS(N handle, event, event_on, error, error_on)
DWORD FT_SetLatencyTimer(HANDLE handle, UCHAR milliseconds) PASS(N handle, milliseconds)
DWORD FT_SetBitMode(HANDLE handle, UCHAR mask, UCHAR mode) PASS(N handle, mask, mode)
DWORD FT_Write(HANDLE handle, void *data, DWORD count, DWORD *written) PASS(N handle, N data, count, N written)
DWORD FT_GetQueueStatus(HANDLE handle, DWORD *waiting) PASS(N handle, N waiting)
DWORD FT_Read(HANDLE handle, void *data, DWORD count, DWORD *got) PASS(N handle, N data, count, N got)
