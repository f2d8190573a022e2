/* A PI controller for each PTO, on the default sensors: position, then velocity.
 *
 *   cc -O2 pi.c -o pi && wavetank run SCENARIO -- ./pi [DAMPING [STIFFNESS]]
 */
#include "wavetank.h"

static double gain(const char *text) {
    char *end;
    double value = strtod(text, &end);
    if (end != text && *end == '\0') return value;
    fprintf(stderr, "not a number: %s\nusage: pi [DAMPING [STIFFNESS]]\n", text);
    exit(2);
}

int main(int argc, char **argv) {
    static wavetank tank;
    double damping = argc > 1 ? gain(argv[1]) : 10, stiffness = argc > 2 ? gain(argv[2]) : 0;
    double forces[WAVETANK_MAX_SIGNALS];

    if (wavetank_connect(&tank, NULL, 30) && tank.sensor_count != 2 * tank.command_count)
        strcpy(tank.error, "pi needs a position and a velocity for each PTO");
    while (wavetank_receive(&tank)) {
        for (int i = 0; i < tank.command_count; i++) {
            /* volatile rules out a fused multiply-add, so this is the built-in PI to the last bit. */
            volatile double damper = -damping * tank.sensors[2 * i + 1];
            volatile double spring = stiffness * tank.sensors[2 * i];
            forces[i] = damper - spring;
        }
        wavetank_send(&tank, forces);
    }
    return wavetank_close(&tank);
}
