/* Euler–Maruyama steps of the laser's Itô equations.
 *
 * A step is one long chain of dependent operations, so SLICES stretches of time are stepped side by
 * side. The loops over them are plain C, which the compiler vectorises.
 */
#ifndef DSHLAB_STEPPER_KERNELS_H
#define DSHLAB_STEPPER_KERNELS_H

#include <math.h>
#include <stddef.h>

#include "vector.h"

#define SLICES (2 * WIDTH) /* enough that the processor has work while it waits for a root */
#define TILE 32            /* steps whose noise and results fit the first cache */
#define SERIES_LIMIT 0.004 /* of δN/N; below it the series for the logarithms is good to 1e-13 */

/* The rows of the noise: four of white deviates, and three coloured forces. */
enum { EXCHANGE, DIFFUSION, MIRRORS, CURRENT, ON_PHOTONS, ON_PHASE, ON_CARRIERS, SOURCES };
enum { FREQUENCY, PHOTONS, CARRIERS, OUTPUTS };

typedef struct {
    double photon_decay_rate, thermal_photons, modal_gain, transparency_carriers, gain_compression;
    double alpha, pump, recombination_a, recombination_b, recombination_c, volume;
    double photon_flicker, carrier_flicker, photons, carriers;
} Laser;

/* Where the results go: OUTPUTS rows of `length` samples, one for every `stride` steps. */
typedef struct {
    double *sums;
    ptrdiff_t length, stride, position;
} Means;

typedef struct {
    float noise[TILE][SOURCES][SLICES];
    /* Before each step and after the last: the outputs' running sums, and the running sums of those. */
    double total[TILE + 1][OUTPUTS][SLICES], ramp[TILE + 1][OUTPUTS][SLICES];
    double photons[SLICES], carriers[SLICES], least_photons[SLICES], least_carriers[SLICES];
} Tile;

/* ln(1 + x) for small x. */
INLINE double series(double x)
{
    return x + (x * x) * ((x * (1.0 / 3) - 0.5) + (x * x) * (0.2 * x - 0.25));
}

/* The amplitude of shot noise needs no more digits than the deviate that it scales. */
INLINE float root(double x)
{
    return sqrtf((float)x);
}

INLINE void record(Tile *tile, int t, int output, int i, double value)
{
    double total = tile->total[t][output][i] + value;
    tile->total[t + 1][output][i] = total;
    tile->ramp[t + 1][output][i] = tile->ramp[t][output][i] + total;
}

/* Rates are per step here, so that they fit a float. */
static void step_tile(const Laser *laser, double dt, Tile *__restrict tile)
{
    const Laser c = *laser;
    const double inversion = c.carriers / c.transparency_carriers, per_carrier = 1 / c.carriers;
    const double log_gain = log(inversion), log_spontaneous = log1p(inversion * inversion);
    const double share = inversion * inversion / (1 + inversion * inversion);
    const double modal_gain = dt * c.modal_gain, decay = dt * c.photon_decay_rate, pump = dt * c.pump;
    const double steady_gain = modal_gain * log_gain / (1 + c.gain_compression * c.photons);
    const double a = dt * c.recombination_a, b = dt * c.recombination_b / c.volume;
    const double auger = dt * c.recombination_c / (c.volume * c.volume);
    const double thermal = decay * c.thermal_photons;
    const float photon_flicker = (float)(dt * c.photon_flicker);
    const float carrier_flicker = (float)(dt * c.carrier_flicker);
    double scale[SLICES], of_gain[SLICES], of_spontaneous[SLICES];
    int t, i;
    for (t = 0; t < TILE; t++) {
        long long far = 0;
        /* Both logarithms are taken as their change from the steady state. */
        KEEP_LOOP
        for (i = 0; i < SLICES; i++) {
            double x = (tile->carriers[i] - c.carriers) * per_carrier;
            scale[i] = modal_gain / (1 + c.gain_compression * tile->photons[i]);
            of_gain[i] = series(x);
            of_spontaneous[i] = series((share * x) * (2 + x));
            far |= fabs(x) > SERIES_LIMIT ? 1 : 0;
        }
        for (i = 0; far && i < SLICES; i++) {
            double x = (tile->carriers[i] - c.carriers) * per_carrier;
            if (fabs(x) > SERIES_LIMIT)
                of_gain[i] = log1p(x), of_spontaneous[i] = log1p((share * x) * (2 + x));
        }
        KEEP_LOOP
        for (i = 0; i < SLICES; i++) {
            const double p = tile->photons[i], n = tile->carriers[i];
            const double gain = scale[i] * (log_gain + of_gain[i]);
            const double spontaneous = (0.5 * scale[i]) * (log_spontaneous + of_spontaneous[i]);
            const double emitted = gain * p + spontaneous, recombined = n * (a + n * (b + n * auger));
            /* Wiener processes that push the same variables add up to one, with the sum of their
             * event rates: out and in; stimulated, absorbed and spontaneous. */
            const float mirrors = (float)((decay + 2 * thermal) * p + thermal);
            const float exchange = (float)((2 * spontaneous - gain) * p + spontaneous);
#define NOISE(source) tile->noise[t][source][i]
            const float shared = sqrtf(exchange) * NOISE(EXCHANGE), twice_p = 2 * (float)p;
            const float on_phase =
                sqrtf(mirrors + exchange) * NOISE(DIFFUSION) / twice_p + photon_flicker * NOISE(ON_PHASE);
            const float on_photons =
                sqrtf(mirrors) * NOISE(MIRRORS) + photon_flicker * NOISE(ON_PHOTONS) * twice_p + shared;
            const float on_carriers = root(pump + recombined) * NOISE(CURRENT) +
                                      carrier_flicker * NOISE(ON_CARRIERS) * root(n) - shared;
#undef NOISE
            const double next_p = (p + (emitted - (decay * p - thermal))) + on_photons;
            const double next_n = (n + (pump - recombined - emitted)) + on_carriers;
            record(tile, t, FREQUENCY, i, 0.5 * c.alpha * (gain - steady_gain) + on_phase);
            record(tile, t, PHOTONS, i, p - c.photons);
            record(tile, t, CARRIERS, i, n - c.carriers);
            tile->photons[i] = next_p, tile->carriers[i] = next_n;
            tile->least_photons[i] = next_p < tile->least_photons[i] ? next_p : tile->least_photons[i];
            tile->least_carriers[i] = next_n < tile->least_carriers[i] ? next_n : tile->least_carriers[i];
        }
    }
}

/* Turns each source's rows, one for each slice, into a row for each step. */
INLINE void load_noise(const float *noise, ptrdiff_t row, ptrdiff_t spacing, Tile *tile)
{
    vec columns[WIDTH];
    int source, slice, t, j;
    for (source = 0; source < SOURCES; source++, noise += row)
        for (slice = 0; slice < SLICES; slice += WIDTH)
            for (t = 0; t < TILE; t += WIDTH) {
                vec_columns(noise + slice * spacing + t, (int)spacing, columns);
                for (j = 0; j < WIDTH; j++)
                    vec_store(&tile->noise[t + j][source][slice], columns[j]);
            }
}

/* Adds a slice's steps to the samples. They begin `*position` steps into the stride `*sample`, and
 * both move on. A step's weight falls along its stride for that stride's sample, and rises for the
 * next one's. */
INLINE void add_to_means(const Tile *tile, int i, const Means *means, ptrdiff_t *sample,
                         ptrdiff_t *position)
{
    const ptrdiff_t stride = means->stride;
    ptrdiff_t from, to, k;
    for (from = 0; from < TILE; from = to) {
        to = stride - *position < TILE - from ? from + stride - *position : TILE;
        *position += to - from;
        for (k = 0; k < OUTPUTS; k++) {
            double *sums = means->sums + k * means->length + *sample;
            double before = tile->total[from][k][i], total = tile->total[to][k][i] - before;
            double falling = tile->ramp[to][k][i] - tile->ramp[from][k][i] -
                             (double)(to - from) * before + (double)(stride - *position) * total;
            sums[0] += falling;
            sums[1] += (double)stride * total - falling;
        }
        if (*position == stride)
            *position = 0, ++*sample;
    }
}

/* `count` steps of each slice. `row` and `spacing` are the floats from one source's noise to the
 * next, and from one slice's to the next. With no spacing, only the first slice is added up. */
static void step_slices(const Laser *laser, double dt, double *state, const float *noise,
                        ptrdiff_t row, ptrdiff_t spacing, ptrdiff_t count, const Means *means)
{
    const int recorded = !means->sums ? 0 : spacing ? SLICES : 1;
    ptrdiff_t sample[SLICES], position[SLICES], done;
    Tile tile;
    int i, k;
    for (i = 0; i < SLICES; i++) {
        tile.photons[i] = tile.least_photons[i] = state[i];
        tile.carriers[i] = tile.least_carriers[i] = state[SLICES + i];
        for (k = 0; k < OUTPUTS; k++)
            tile.total[0][k][i] = tile.ramp[0][k][i] = 0;
    }
    for (i = 0; i < recorded; i++) {
        sample[i] = (means->position + i * spacing) / means->stride;
        position[i] = (means->position + i * spacing) % means->stride;
    }
    for (done = 0; done < count; done += TILE) {
        load_noise(noise + done, row, spacing, &tile);
        step_tile(laser, dt, &tile);
        for (i = 0; i < recorded; i++)
            add_to_means(&tile, i, means, sample + i, position + i);
    }
    for (i = 0; i < SLICES; i++) {
        state[i] = tile.least_photons[i] > 0 ? tile.photons[i] : 0;
        state[SLICES + i] = tile.least_carriers[i] > 0 ? tile.carriers[i] : 0;
    }
}

#endif
