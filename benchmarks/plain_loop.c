/* What one would write by hand for a campaign: PI on one plant after another, each a dense loop over its states.
 *
 * The input file holds doubles: the counts of plants and steps, the two gains, the wave force at
 * each step, and then each plant's transition matrix (by rows) and input column. It prints each
 * plant's absorbed energy. It keeps no other metric, and is given its matrices and its waves ready made.
 */
#include <stdio.h>
#include <stdlib.h>

#define STATES 5

static double *numbers(FILE *file, size_t count) {
    double *values = malloc(count * sizeof *values);
    if (!file || !values || fread(values, sizeof *values, count, file) != count) exit(2);
    return values;
}

int main(int argc, char **argv) {
    FILE *file = fopen(argv[argc - 1], "rb");
    const double *head = numbers(file, 4);
    const size_t plants = head[0], steps = head[1];
    const double damping = head[2], stiffness = head[3], *wave = numbers(file, steps);

    for (size_t plant = 0; plant < plants; plant++) {
        const double *a = numbers(file, STATES * STATES), *b = numbers(file, STATES);
        double x[STATES] = {0}, next[STATES], energy = 0;
        for (size_t step = 0; step < steps; step++) {
            const double force = -damping * x[1] - stiffness * x[0];
            for (int row = 0; row < STATES; row++) {
                next[row] = b[row] * (wave[step] + force);
                for (int column = 0; column < STATES; column++) next[row] += a[row * STATES + column] * x[column];
            }
            energy -= force * (next[0] - x[0]);
            for (int row = 0; row < STATES; row++) x[row] = next[row];
        }
        printf("%.17g\n", energy);
    }
    return 0;
}
