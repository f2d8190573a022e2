/* A PI controller for each PTO as a plugin, on the default sensors: position, then velocity.
 *
 *   cc -O2 -shared -fPIC pi.c -o pi.so
 *   wavetank campaign SCENARIO --plugin pi.so --plugin-options "DAMPING STIFFNESS"
 */
#include <stdio.h>

#include "wavetank_plugin.h"

/* Static, as in most firmware: every run has its own copy of the library. */
static struct pi {
    double damping, stiffness;
    uint32_t ptos;
} pi = {10, 0, 0};

void *wavetank_plugin_create(const wavetank_setup *setup) {
    char more;
    if (*setup->options && sscanf(setup->options, "%lf %lf %c", &pi.damping, &pi.stiffness, &more) != 2) {
        fprintf(stderr, "pi: the options are \"DAMPING STIFFNESS\"\n");
        return NULL;
    }
    if (setup->sensor_count != 2 * setup->command_count) {
        fprintf(stderr, "pi: it needs a position and a velocity for each PTO\n");
        return NULL;
    }
    pi.ptos = setup->command_count;
    return &pi;
}

int wavetank_plugin_step(void *controller, double time, const double *sensors, double *commands) {
    const struct pi *own = controller;
    (void)time;
    for (uint32_t i = 0; i < own->ptos; i++) {
        /* volatile rules out a fused multiply-add, so this is the built-in PI to the last bit. */
        volatile double damper = -own->damping * sensors[2 * i + 1];
        volatile double spring = own->stiffness * sensors[2 * i];
        commands[i] = damper - spring;
    }
    return 0;
}

void wavetank_plugin_destroy(void *controller) { (void)controller; }
