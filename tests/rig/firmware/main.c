/* Calls a generated driver as standard input says, and passes each transfer out to the test. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include HEADER

#define JOIN(left, right) left##_##right
#define EXPANDED(left, right) JOIN(left, right)
#define OWN(name) EXPANDED(CHIP, name)

static int answer(uint8_t *data, size_t length)
{
    int failure;

    fflush(stdout);
    if (scanf("%d", &failure) != 1) {
        exit(2);
    }
    for (size_t i = 0; i < length; i++) {
        if (scanf("%hhx", &data[i]) != 1) {
            exit(2);
        }
    }
    return failure;
}

static int bus_write(void *user, uint8_t address, const uint8_t *data, size_t length)
{
    printf("write %x %x", *(unsigned *)user, address);
    for (size_t i = 0; i < length; i++) {
        printf(" %x", data[i]);
    }
    printf("\n");
    return answer(NULL, 0);
}

static int bus_read(void *user, uint8_t address, uint8_t reg, uint8_t *data, size_t length)
{
    printf("read %x %x %x %zx\n", *(unsigned *)user, address, reg, length);
    return answer(data, length);
}

static void bus_wait(void *user, uint32_t milliseconds)
{
    printf("wait %x %x\n", *(unsigned *)user, (unsigned)milliseconds);
    (void)answer(NULL, 0);
}

int main(void)
{
    static unsigned units[2] = {0, 1};
    OWN(t) chips[2];
    char call[16];
    unsigned unit;
    unsigned argument;

    memset(chips, 0, sizeof chips);
    while (scanf("%15s %u %u", call, &unit, &argument) == 3) {
        OWN(t) *chip = &chips[unit];
        OWN(status_t) status;
        int result = -1;

        memset(&status, 0, sizeof status);
        if (strcmp(call, "init") == 0 || strcmp(call, "again") == 0) {
            OWN(bus_t) bus = {&units[unit], (uint8_t)argument, bus_write, bus_read, bus_wait};

            if (strcmp(call, "init") == 0) {
                memset(chip, 0xA5, sizeof *chip);
            }
            result = OWN(init)(chip, &bus);
        } else if (strcmp(call, "service") == 0) {
            result = OWN(service)(chip, &status);
#ifdef HAS_SET_BRIGHTNESS
        } else if (strcmp(call, "brightness") == 0) {
            result = OWN(set_brightness)(chip, argument);
#endif
#ifdef HAS_SET_STEP
        } else if (strcmp(call, "step") == 0) {
            result = OWN(set_step)(chip, (uint16_t)argument);
#endif
        }
        printf("done %x %llx %x %x\n", result, (unsigned long long)status.faults, status.restored,
               status.needs_enable_cycle);
        fflush(stdout);
    }
    return 0;
}
