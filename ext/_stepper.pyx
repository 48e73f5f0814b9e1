"""Euler–Maruyama steps of the laser's Itô equations. Callers check shapes; see _stepper.pyi."""

cimport cython
from libc.math cimport M_PI, fabs, log, log1p, sqrt


cdef struct Laser:
    double photon_decay_rate, thermal_photons, modal_gain, transparency_carriers, gain_compression
    double alpha, pump, recombination_a, recombination_b, recombination_c, volume
    double photon_flicker, carrier_flicker, photons, carriers


cdef inline double near_log1p(double x) noexcept nogil:
    """ln(1 + x). Where x is small, as it nearly always is, the series is exact to rounding."""
    cdef double s = x * x
    if fabs(x) > 0.004:
        return log1p(x)
    return (x + s * (x * (1.0 / 3) - 0.5)) + (s * s) * ((0.2 * x - 0.25) - s * (1.0 / 6))


@cython.final
cdef class Stepper:
    cdef Laser laser
    cdef double step
    cdef readonly double photons, carriers
    cdef Py_ssize_t stride, position
    # For frequency, photons and carriers: this stride's sum, its sum of running sums, and what
    # the stride before left for the next sample.
    cdef double total[3]
    cdef double ramp[3]
    cdef double carried[3]

    def __init__(self, Laser laser, double step, Py_ssize_t stride):
        self.laser, self.step, self.stride = laser, step, stride
        self.photons, self.carriers = laser.photons, laser.carriers

    def advance(self, const float[:, ::1] white, const float[::1] on_photons,
                const float[::1] on_phase, const float[::1] on_carriers, double[:, ::1] out):
        cdef Laser c = self.laser
        cdef double dt = self.step, root_dt = sqrt(dt), p = self.photons, n = self.carriers
        cdef double inversion = c.carriers / c.transparency_carriers, per_carrier = 1 / c.carriers
        cdef double log_gain = log(inversion), log_spontaneous = log1p(inversion * inversion)
        cdef double share = inversion * inversion / (1 + inversion * inversion)
        cdef double steady_gain = c.modal_gain * log_gain / (1 + c.gain_compression * c.photons)
        cdef double b = c.recombination_b / c.volume
        cdef double auger = c.recombination_c / (c.volume * c.volume)
        cdef double x, change, scale, gain, spontaneous
        cdef double emitted, recombined, mirrors, exchange, shared
        cdef double norm[3]
        cdef double value[3]
        cdef double total[3]
        cdef double ramp[3]
        cdef Py_ssize_t i, k, written = 0, position = self.position, stride = self.stride
        total, ramp = self.total, self.ramp
        norm = [2 * M_PI, c.photons, c.carriers]
        with nogil:
            for i in range(white.shape[0]):
                # Both logarithms are taken as their change from the steady state.
                x = (n - c.carriers) * per_carrier
                scale = c.modal_gain / (1 + c.gain_compression * p)
                change = near_log1p((share * x) * (2 + x))
                gain = scale * (log_gain + near_log1p(x))
                spontaneous = (0.5 * scale) * (log_spontaneous + change)
                emitted = gain * p + spontaneous
                recombined = n * (c.recombination_a + n * (b + n * auger))
                # Wiener processes that push the same variables add up to one, with the sum of
                # their event rates: out and in; stimulated, absorbed and spontaneous.
                mirrors = c.photon_decay_rate * (p + c.thermal_photons * (1 + 2 * p))
                exchange = (scale * (p + 0.5)) * (log_spontaneous + change) - gain * p
                shared = sqrt(exchange) * (root_dt * white[i, 0])

                value[0] = (
                    0.5 * c.alpha * (gain - steady_gain)
                    + c.photon_flicker * on_phase[i]
                    + sqrt(mirrors + exchange) * white[i, 1] / (2 * root_dt * p)
                )
                value[1], value[2] = p - c.photons, n - c.carriers
                p += (
                    dt * (emitted - c.photon_decay_rate * (p - c.thermal_photons))
                    + dt * 2 * c.photon_flicker * on_photons[i] * p
                    + sqrt(mirrors) * (root_dt * white[i, 2])
                ) + shared
                n += (
                    dt * (c.pump - recombined - emitted)
                    + dt * c.carrier_flicker * on_carriers[i] * sqrt(n)
                    + sqrt(c.pump + recombined) * (root_dt * white[i, 3])
                ) - shared
                if not (p > 0 and n > 0):
                    break

                for k in range(3):
                    total[k] += value[k]
                    ramp[k] += total[k]
                position += 1
                if position == stride:
                    for k in range(3):
                        out[k, written] = (self.carried[k] + ramp[k]) / (norm[k] * stride * stride)
                        self.carried[k] = stride * total[k] - ramp[k]
                        total[k] = ramp[k] = 0
                    position = 0
                    written += 1
        self.total, self.ramp = total, ramp
        self.photons, self.carriers, self.position = p, n, position
        return written
