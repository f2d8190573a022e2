/* Controls the Wavestar. Put your own law in place of careful.h. */
#include "can.h"
#include "careful.h"

static wtk_receiver receiver;
static careful law;
static wtk_frame answer[WTK_COMMAND_FRAMES];

static void step(const wtk_sample *sample, float elapsed) {
    wtk_command command = {.run = sample->run, .step = sample->step};
    command.arm_motor_force =
        careful_force(&law, elapsed, sample->arm_stroke, sample->arm_stroke_velocity, sample->arm_acceleration);
    wtk_pack_command(&command, answer);
}

int main(void) {
    can_start();
    for (;;) {
        wtk_frame frame;
        can_receive(&frame);
        wtk_event event = wtk_receive(&receiver, &frame);
        if (event == WTK_END) return 0;
        if (event == WTK_NOTHING) continue;
        if (event == WTK_FIRST) careful_reset(&law);
        if (event != WTK_REPEAT) step(&receiver.sample, receiver.periods * WTK_PERIOD);
        for (int at = 0; at < WTK_COMMAND_FRAMES; at++) can_send(&answer[at]);
    }
}
