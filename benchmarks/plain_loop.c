/* What one would write by hand for a campaign: PI on one plant after another, each a dense loop over its states.
 *
 * Compile it with -DSTATES and -DCOORDINATES. The input file holds doubles: the counts of plants and
 * steps, each coordinate's damping and then stiffness, the wave forces at each step, and then each
 * plant's transition and input matrices, by rows. It prints each plant's absorbed energy. It keeps
 * no other metric, and is given its matrices and its waves ready made.
 */
#include <stdio.h>
#include <stdlib.h>

static double *numbers(FILE *file, size_t count) {
    double *values = malloc(count * sizeof *values);
    if (!file || !values || fread(values, sizeof *values, count, file) != count) exit(2);
    return values;
}

int main(int argc, char **argv) {
    FILE *file = fopen(argv[argc - 1], "rb");
    const double *head = numbers(file, 2);
    const size_t plants = head[0], steps = head[1];
    const double *damping = numbers(file, COORDINATES), *stiffness = numbers(file, COORDINATES);
    const double *wave = numbers(file, steps * COORDINATES);

    for (size_t plant = 0; plant < plants; plant++) {
        const double *a = numbers(file, STATES * STATES), *b = numbers(file, STATES * COORDINATES);
        double x[STATES] = {0}, next[STATES], force[COORDINATES], energy = 0;
        for (size_t step = 0; step < steps; step++) {
            for (int k = 0; k < COORDINATES; k++) force[k] = -damping[k] * x[COORDINATES + k] - stiffness[k] * x[k];
            for (int row = 0; row < STATES; row++) {
                next[row] = b[row * COORDINATES] * (wave[step * COORDINATES] + force[0]);
                for (int k = 1; k < COORDINATES; k++)
                    next[row] += b[row * COORDINATES + k] * (wave[step * COORDINATES + k] + force[k]);
                for (int column = 0; column < STATES; column++) next[row] += a[row * STATES + column] * x[column];
            }
            for (int k = 0; k < COORDINATES; k++) energy -= force[k] * (next[k] - x[k]);
            for (int row = 0; row < STATES; row++) x[row] = next[row];
        }
        printf("%.17g\n", energy);
    }
    return 0;
}
