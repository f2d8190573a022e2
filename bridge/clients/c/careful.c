/* The law of careful.h over UDP.
 *
 *   cc -O2 careful.c -o careful && wavetank suite acceptance -- ./careful
 */
#include "careful.h"
#include "wavetank.h"

int main(void) {
    static wavetank tank;
    careful law;
    double last_time = 0;

    careful_reset(&law);
    wavetank_connect(&tank, NULL, 30);
    int stroke = wavetank_sensor(&tank, "arm.stroke"), velocity = wavetank_sensor(&tank, "arm.stroke_velocity");
    int acceleration = wavetank_sensor(&tank, "arm.acceleration");
    if (!*tank.error && (stroke < 0 || velocity < 0 || acceleration < 0))
        strcpy(tank.error, "careful needs the sensors of the scenario wavestar-lab");

    while (wavetank_receive(&tank)) {
        if (tank.reset) careful_reset(&law);
        double force = careful_force(&law, (float)(tank.time - last_time), (float)tank.sensors[stroke],
                                     (float)tank.sensors[velocity], (float)tank.sensors[acceleration]);
        last_time = tank.time;
        wavetank_send(&tank, &force);
    }
    return wavetank_close(&tank);
}
