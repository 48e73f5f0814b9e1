# The conversion to baseband in dshlab._phase and dshlab._phase_avx2; see _phase.pyi.

from libc.stdint cimport int8_t, int16_t, uint16_t


cdef extern from "baseband_kernels.h" nogil:
    enum: GROUP
    ptrdiff_t place_of(ptrdiff_t, ptrdiff_t)
    void transform_lanes(float *, ptrdiff_t, const float *, ptrdiff_t)
    void gather_real(const float *, ptrdiff_t, int, float *)
    void gather_complex(const float *, ptrdiff_t, int, float *)
    void pick_band(
        const float *, const int32_t *, const int32_t *, const float *, ptrdiff_t, const float *,
        int, float *,
    )
    void scatter(const float *, const int32_t *, ptrdiff_t, int, ptrdiff_t, float *)

cdef enum:
    LARGEST_FRAME = 1 << 16  # beyond it, the frames of all lanes no longer fit a cache

# A digitizer's codes are read as they are stored.
ctypedef fused stored:
    int8_t
    uint8_t
    int16_t
    uint16_t
    float
    double


@lru_cache(maxsize=8)
def _frame_tables(ptrdiff_t size):
    """The roots of unity, and each bin's place."""
    cdef int32_t[::1] places = np.empty(size, np.int32)
    cdef ptrdiff_t k
    for k in range(size):
        places[k] = <int32_t>place_of(k, size)
    roots = np.exp(-2j * np.pi / size * np.arange(size)).astype(np.complex64)
    return roots.view(np.float32), np.asarray(places)


def _is_smooth(size):
    return size > 0 and 30**32 % size == 0


def baseband(x, double zero, double gain, size, bins, response, turns, out):
    parts = x.view(x.real.dtype) if x.flags.c_contiguous else None
    suits = parts is not None and parts.dtype.isnative and parts.dtype.char in "bBhHfd"
    if size > LARGEST_FRAME or not suits:
        return _phase_numpy.baseband(x, zero, gain, size, bins, response, turns, out)
    frames, kept = out.shape
    width = len(bins)
    require(_is_smooth(size) and _is_smooth(width) and size % WIDTH == kept % WIDTH == 0)
    require(0 < kept <= width == len(response) and len(turns) == frames and len(x) > 0)
    roots, places = _frame_tables(size)
    own_roots, own_places = _frame_tables(width)
    real, guard = x.dtype.kind != "c", (width - kept) // 2
    _filter_frames(
        parts, zero, gain, real, size * kept // width, roots, places[bins], places[-bins],
        response * np.float32(0.5 if real else 1), turns.view(np.float32), own_roots,
        own_places[guard : guard + kept], out.view(np.float32),
    )


def _filter_frames(
    const stored[::1] x, double zero, double gain, bint real, int hop, const float[::1] roots,
    const int32_t[::1] up, const int32_t[::1] down, const float[::1] response,
    const float[::1] turns, const float[::1] own_roots, const int32_t[::1] kept, float[:, ::1] out,
):
    cdef ptrdiff_t size = roots.shape[0] // 2, width = up.shape[0], frames = out.shape[0]
    cdef int pair = 2 if real else 1, parts = 1 if real else 2, member, lane, lanes
    cdef ptrdiff_t span = parts * ((pair * WIDTH - 1) * hop + size), first = 0, known, i, frame
    cdef float[::1] volts = _aligned(span), z = _aligned(size * GROUP)
    cdef float[::1] band = _aligned(width * GROUP)
    cdef float turn[GROUP]
    cdef float shift = <float>zero, factor = <float>gain
    cdef const stored *codes
    cdef float *scaled = &volts[0]
    with nogil:
        while first < frames:
            known = max(min(span, x.shape[0] - first * hop * parts), 0)
            codes = &x[0] + (first * hop * parts if known else 0)
            for i in range(known):
                if stored is double:  # its units may lie beyond the range of a float
                    scaled[i] = <float>((codes[i] + zero) * gain)
                else:
                    scaled[i] = (codes[i] + shift) * factor
            memset(scaled + known, 0, (span - known) * sizeof(float))
            if real:
                gather_real(scaled, size, hop, &z[0])
            else:
                gather_complex(scaled, size, hop, &z[0])
            transform_lanes(&z[0], size, &roots[0], 1)
            for member in range(min(pair, frames - first)):
                lanes = <int>min(WIDTH, (frames - first - member + pair - 1) // pair)
                for lane in range(WIDTH):
                    frame = first + member + pair * min(lane, lanes - 1)
                    turn[lane], turn[WIDTH + lane] = turns[2 * frame], turns[2 * frame + 1]
                pick_band(
                    &z[0], &up[0], &down[0], &response[0], width, turn, real * (member + 1),
                    &band[0],
                )
                transform_lanes(&band[0], width, &own_roots[0], 1)
                scatter(
                    &band[0], &kept[0], kept.shape[0], lanes, pair * out.shape[1],
                    &out[first + member, 0],
                )
            first += pair * WIDTH
