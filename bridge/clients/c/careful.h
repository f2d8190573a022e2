/* careful.h: a PI law for the Wavestar that distrusts its sensors. It passes `wavetank suite acceptance`.
 *
 * Plain C99 in single precision, with no library, so the same lines run on a desktop (careful.c) and on
 * a microcontroller. Licence: MIT OR Apache-2.0.
 */
#ifndef CAREFUL_H
#define CAREFUL_H

#define CAREFUL_DAMPING 200.0f      /* N s/m */
#define CAREFUL_STIFFNESS (-600.0f) /* N/m */
#define CAREFUL_MAX_FORCE 58.0f     /* N */
#define CAREFUL_SOFT_STROKE 0.03f   /* m; past this the negative spring pulls no harder */
#define CAREFUL_LEVER 0.1989f       /* m of stroke for a radian of the arm */
#define CAREFUL_RAMP 1.0f           /* s from no force to full force */
#define CAREFUL_PATIENCE 0.1f       /* s without a good sample, after which it lets go */
#define CAREFUL_SURPRISE 0.05f      /* m/s by which the laser may differ from the accelerometer */
#define CAREFUL_FROZEN 3            /* samples that repeat exactly */
#define CAREFUL_MEMORY 0.5f         /* s over which the two sensors' signs are compared */
#define CAREFUL_REVERSED (-0.01f)   /* (m/s^2)^2 */

typedef struct {
    float stroke, velocity; /* of the last sample */
    float force;            /* last commanded */
    float share;            /* of the full law, from 0 to 1 */
    float doubted;          /* s since the last good sample */
    float agreement;        /* the mean product of the two sensors' accelerations */
    int samples, repeats, settling, reversed;
} careful;

static inline void careful_reset(careful *self) {
    const careful fresh = {0};
    *self = fresh;
}

static inline float careful_clamp(float value, float limit) {
    return value > limit ? limit : value < -limit ? -limit : value;
}

/* The motor force in N, for a sample taken `elapsed` seconds after the last one that arrived. It holds
 * the stroke in m, its velocity in m/s and the arm's acceleration in rad/s^2. */
static inline float careful_force(careful *self, float elapsed, float stroke, float velocity,
                                  float acceleration) {
    const float felt = CAREFUL_LEVER * acceleration, gained = velocity - self->velocity;
    const float surprise = gained - felt * elapsed;
    const int follows = self->samples > 0 && elapsed > 0 && elapsed <= CAREFUL_PATIENCE;

    self->repeats = stroke != self->stroke ? 0 : self->repeats + (self->repeats < CAREFUL_FROZEN);
    self->stroke = stroke;
    self->velocity = velocity;
    self->samples = 1;

    /* A jump upsets the filtered velocity for a few samples more. */
    if (follows && careful_clamp(surprise, CAREFUL_SURPRISE) != surprise) self->settling = 3;
    else if (self->settling > 0) self->settling--;
    self->doubted = self->settling > 0 ? self->doubted + elapsed : 0;

    if (follows && self->settling == 0)
        self->agreement += (gained * felt - self->agreement * elapsed) / CAREFUL_MEMORY;
    if (self->agreement < CAREFUL_REVERSED) self->reversed = 1;

    if (!follows || self->reversed || self->repeats == CAREFUL_FROZEN || self->doubted > CAREFUL_PATIENCE) {
        self->share = self->force = 0;
    } else if (self->settling == 0) {
        const float spring = CAREFUL_STIFFNESS * careful_clamp(stroke, CAREFUL_SOFT_STROKE);
        self->share = careful_clamp(self->share + elapsed / CAREFUL_RAMP, 1);
        self->force = self->share * careful_clamp(-CAREFUL_DAMPING * velocity - spring, CAREFUL_MAX_FORCE);
    }
    return self->force;
}

#endif
