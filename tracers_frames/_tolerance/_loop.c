/* Runs a program over many rows. program.py and piecewise.py describe the layouts, and numpy_loop.py
 * holds the same arithmetic. Each inner loop is over the rows, so that the compiler vectorises it. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _MSC_VER
#define restrict __restrict
#endif

enum { START, STOP, X_AT_START, X_RATE, FIRST, SIZE, ERROR_BOUND, COLUMNS };
enum { CONSTANT, INPUT, VECTORS, ROTATIONS, APPLY, APPLY_INVERSE, ADD, SCALE, CROSS, TRIAD, EITHER_VECTOR };
enum { CODE, RESULT, ONE, OTHER, CURVE, NEEDS_LENGTH, STEP_WIDTH };
enum { LENGTH = 3, VECTOR_ERROR = 4, MATRIX_ERROR = 9, COMPONENTS = 10 };
/* A polynomial is evaluated for a whole group, which may run past the block's end. */
enum { BLOCK = 64, GROUP = 8, PADDED = BLOCK + GROUP, MOST_NODES = 32 };
#define ROWS for (int i = 0; i < BLOCK; i++)
#define LARGEST_VALUE 0.9999e30

/* One component of a vector or matrix, for each row of a block. */
typedef double Component[PADDED];

typedef struct {
    const double *intervals, *nodes, *values;
    Py_ssize_t count, current, prepared;
    double terms[MOST_NODES][4];
} Piecewise;

typedef struct {
    const int64_t *steps, *outputs;
    const double *numbers;
    Py_ssize_t step_count, output_count, total, width;
    Piecewise *curves;
    Component *slots;
    double tolerance;
    const void *counts, *rows;
    int counts_are_seconds, rows_are_single;
    long long origin;
    double *result;
    char *missed;
} Job;

/* Return the interval that holds t, or NULL. Times mostly rise, so the last and the next come first. */
static const double *find_interval(Piecewise *curve, double t) {
    for (Py_ssize_t n = curve->current; n < curve->count && n <= curve->current + 1; n++) {
        const double *row = curve->intervals + n * COLUMNS;
        if (t >= row[START] && t <= row[STOP]) {
            curve->current = n;
            return row;
        }
    }
    if (isnan(t)) return NULL;
    Py_ssize_t low = 0, high = curve->count;
    while (low < high) {
        Py_ssize_t middle = (low + high) / 2;
        if (curve->intervals[middle * COLUMNS + START] <= t) low = middle + 1; else high = middle;
    }
    if (low == 0) return NULL;
    curve->current = low - 1;
    const double *row = curve->intervals + curve->current * COLUMNS;
    return t <= row[STOP] ? row : NULL;
}

/* Newton's divided differences. */
static void prepare(double terms[restrict][4], const double *restrict nodes, const double *restrict values, int size) {
    const int has_slopes = size > 1 && nodes[1] == nodes[0];
    memcpy(terms, values, size * 4 * sizeof(double));
    for (int n = 2; has_slopes && n < size; n += 2)
        for (int k = 0; k < 4; k++)
            terms[n][k] = (values[4 * n + k] - values[4 * n - 8 + k]) / (nodes[n] - nodes[n - 2]);
    for (int order = 1 + has_slopes; order < size; order++) {
        double gains[MOST_NODES];
        for (int n = order; n < size; n++) gains[n] = 1 / (nodes[n] - nodes[n - order]);
        for (int n = size - 1; n >= order; n--) {
            double next[4];
            for (int k = 0; k < 4; k++) next[k] = (terms[n][k] - terms[n - 1][k]) * gains[n];
            memcpy(terms[n], next, sizeof next);
        }
    }
}

/* Each of the three fills four components from `first` to `end`, given x in the fifth. */
static void steady(const double *restrict values, int first, int end, Component *restrict out) {
    const double pi = 3.141592653589793, rounder = 6755399441055744.0;
    for (int group = first; group < end; group += GROUP)
        for (int j = 0; j < GROUP; j++) {
            /* A half turn only changes the sign. Taylor's series of half the rest is good to 1e-16. */
            double x = out[VECTOR_ERROR][group + j], turns = (x * (1 / pi) + rounder) - rounder;
            double h = (x - turns * pi) / 2, z = h * h;
            double s = h * (1 + z * (-1 / 6. + z * (1 / 120. + z * (-1 / 5040. + z * (1 / 362880.
                + z * (-1 / 39916800. + z * (1 / 6227020800. + z * (-1 / 1307674368000.))))))));
            double c = 1 + z * (-1 / 2. + z * (1 / 24. + z * (-1 / 720. + z * (1 / 40320.
                + z * (-1 / 3628800. + z * (1 / 479001600. + z * (-1 / 87178291200.)))))));
            for (int k = 0; k < 4; k++) out[k][group + j] = (c * c - s * s) * values[k] + 2 * s * c * values[4 + k];
        }
}

#ifdef __GNUC__
/* Spelt out, since the compiler would otherwise vectorise across the components. */
typedef double Pack __attribute__((vector_size(32), aligned(8), may_alias));
#else
typedef double Pack;
#endif
enum { PACKED = sizeof(Pack) / sizeof(double) };
#define AT(component, i) (*(Pack *)(out[component] + (i)))

static void polynomial(const Piecewise *curve, const double *nodes, int size, int first, int end, Component *restrict out) {
    for (int i = first; i < end; i += 2 * PACKED) {
        const Pack low = AT(VECTOR_ERROR, i), high = AT(VECTOR_ERROR, i + PACKED), zero = {0};
        Pack a = zero, b = zero, c = zero, d = zero, e = zero, f = zero, g = zero, h = zero;
        for (int n = size - 1; n >= 0; n--) {
            const double *term = curve->terms[n];
            const Pack u = low - nodes[n], v = high - nodes[n];
            a = a * u + term[0], b = b * u + term[1], c = c * u + term[2], d = d * u + term[3];
            e = e * v + term[0], f = f * v + term[1], g = g * v + term[2], h = h * v + term[3];
        }
        AT(0, i) = a, AT(1, i) = b, AT(2, i) = c, AT(3, i) = d;
        AT(0, i + PACKED) = e, AT(1, i + PACKED) = f, AT(2, i + PACKED) = g, AT(3, i + PACKED) = h;
    }
}

static void slope(const Piecewise *curve, const double *nodes, int size, int first, int end, Component *restrict out) {
    for (int i = first; i < end; i += PACKED) {
        const Pack x = AT(VECTOR_ERROR, i), zero = {0};
        Pack a = zero, b = zero, c = zero, da = zero, db = zero, dc = zero;
        for (int n = size - 1; n >= 0; n--) {
            const double *term = curve->terms[n];
            const Pack u = x - nodes[n];
            da = da * u + a, db = db * u + b, dc = dc * u + c;
            a = a * u + term[0], b = b * u + term[1], c = c * u + term[2];
        }
        AT(0, i) = da, AT(1, i) = db, AT(2, i) = dc;
    }
}

/* Fill four components with the curve's values, and the fifth with their error. The clock gives x itself. */
static void look_up(Piecewise *curve, const Component t, const double limits[2], int is_clock, Component *restrict out) {
    for (int first = 0; first < BLOCK;) {
        const double *row = find_interval(curve, t[first]);
        if (!row) {
            for (int k = 0; k < 5; k++) out[k][first] = NAN;
            first++;
            continue;
        }
        const double start = row[START], stop = row[STOP], at_start = row[X_AT_START], rate = row[X_RATE];
        const double error = row[ERROR_BOUND], *nodes = curve->nodes + (Py_ssize_t)row[FIRST];
        const double *values = curve->values + 4 * (Py_ssize_t)row[FIRST];
        const int size = (int)row[SIZE];
        int end = limits[0] >= start && limits[1] <= stop ? BLOCK : first + 1;
        while (end < BLOCK && t[end] >= start && t[end] <= stop) end++;
        for (int i = first; i < end; i += PACKED)
            AT(is_clock ? 0 : VECTOR_ERROR, i) = at_start + (*(const Pack *)(t + i) - start) * rate;
        if (!is_clock) {
            if (size && curve->prepared != curve->current) prepare(curve->terms, nodes, values, abs(size));
            curve->prepared = curve->current;
            if (size > 0) polynomial(curve, nodes, size, first, end, out);
            else if (size < 0) slope(curve, nodes, -size, first, end, out);
            else steady(values, first, end, out);
            const Pack zero = {0};
            for (int i = first; i < end; i += PACKED) AT(VECTOR_ERROR, i) = zero + error;
        }
        first = end;
    }
}

/* The block's first and last time if they rise, else NaN. */
static void find_limits(const Component t, double limits[2]) {
    int64_t falls = 0;
    for (int i = 0; i < BLOCK - 1; i++) falls |= !(t[i] <= t[i + 1]);
    limits[0] = falls ? NAN : t[0], limits[1] = t[BLOCK - 1];
}

/* A value that is NaN gets a bound that is NaN. */
static void find_length(Component *restrict v) {
    ROWS {
        v[LENGTH][i] = sqrt(v[0][i] * v[0][i] + v[1][i] * v[1][i] + v[2][i] * v[2][i]);
        v[VECTOR_ERROR][i] += 0 * v[LENGTH][i];
    }
}

/* The quaternions need not have unit length. */
static void to_matrix(Component *restrict q, Component *restrict m) {
    ROWS {
        double w = q[0][i], x = q[1][i], y = q[2][i], z = q[3][i];
        double gain = 2 / (w * w + x * x + y * y + z * z), gx = gain * x, gy = gain * y, gz = gain * z;
        m[0][i] = 1 - gy * y - gz * z, m[1][i] = gx * y - gz * w, m[2][i] = gx * z + gy * w;
        m[3][i] = gx * y + gz * w, m[4][i] = 1 - gx * x - gz * z, m[5][i] = gy * z - gx * w;
        m[6][i] = gx * z - gy * w, m[7][i] = gy * z + gx * w, m[8][i] = 1 - gx * x - gy * y;
        m[MATRIX_ERROR][i] = q[VECTOR_ERROR][i] * (0.5 + 0.25 * gain); /* At least 1 / length. */
    }
}

static void apply(Component *restrict m, Component *restrict v, Component *restrict out, const int down, const int across) {
    ROWS {
        for (int k = 0; k < 3; k++)
            out[k][i] = m[down * k][i] * v[0][i] + m[down * k + across][i] * v[1][i]
                + m[down * k + 2 * across][i] * v[2][i];
        out[LENGTH][i] = v[LENGTH][i];
        out[VECTOR_ERROR][i] = v[VECTOR_ERROR][i] + m[MATRIX_ERROR][i] * v[LENGTH][i];
    }
}

static void triad(Component *restrict a, Component *restrict b, double smallest_sine, Component *restrict m) {
    ROWS {
        double gain = 1 / a[LENGTH][i], x = a[0][i] * gain, y = a[1][i] * gain, z = a[2][i] * gain;
        double nx = y * b[2][i] - z * b[1][i], ny = z * b[0][i] - x * b[2][i], nz = x * b[1][i] - y * b[0][i];
        double across = sqrt(nx * nx + ny * ny + nz * nz), shrink = 1 / across;
        nx *= shrink, ny *= shrink, nz *= shrink;
        m[0][i] = x, m[1][i] = ny * z - nz * y, m[2][i] = nx;
        m[3][i] = y, m[4][i] = nz * x - nx * z, m[5][i] = ny;
        m[6][i] = z, m[7][i] = nx * y - ny * x, m[8][i] = nz;
        double tilt = a[VECTOR_ERROR][i] * gain, error = (tilt + 1e-15) * b[LENGTH][i] + b[VECTOR_ERROR][i];
        m[MATRIX_ERROR][i] = across > smallest_sine * b[LENGTH][i] + error ? tilt + error * shrink : NAN;
    }
}

static void combine(int64_t code, Component *restrict a, Component *restrict b, double number, Component *restrict out) {
    switch (code) {
    case APPLY: apply(a, b, out, 3, 1); break;
    case APPLY_INVERSE: apply(a, b, out, 1, 3); break;
    case TRIAD: triad(a, b, number, out); break;
    case ADD:
        for (int k = 0; k < 3; k++) ROWS out[k][i] = a[k][i] + number * b[k][i];
        ROWS out[VECTOR_ERROR][i] = a[VECTOR_ERROR][i] + b[VECTOR_ERROR][i];
        break;
    case SCALE:
        for (int k = 0; k < 5; k++) ROWS out[k][i] = a[k][i] * (k < 3 ? number : fabs(number));
        break;
    case CROSS:
        ROWS {
            out[0][i] = a[1][i] * b[2][i] - a[2][i] * b[1][i];
            out[1][i] = a[2][i] * b[0][i] - a[0][i] * b[2][i];
            out[2][i] = a[0][i] * b[1][i] - a[1][i] * b[0][i];
            out[VECTOR_ERROR][i] = a[LENGTH][i] * b[VECTOR_ERROR][i] + a[VECTOR_ERROR][i] * b[LENGTH][i];
        }
        break;
    case EITHER_VECTOR:
        for (int k = 0; k < 5; k++) ROWS {
            double one = a[k][i], other = b[k][i];
            out[k][i] = b[VECTOR_ERROR][i] == b[VECTOR_ERROR][i] ? other : one;
        }
    }
}

/* `blank` becomes NaN where a row has no time, and 0 elsewhere. */
static void read_times(const Job *job, Py_ssize_t first, int count, double *restrict since, double *restrict blank) {
    if (job->counts_are_seconds) {
        for (int i = 0; i < count; i++) since[i] = ((const double *)job->counts)[first + i] - (double)job->origin;
    } else {
        const int64_t *counts = (const int64_t *)job->counts + first;
        for (int i = 0; i < count; i++)
            since[i] = counts[i] == INT64_MIN ? NAN : 1e-9 * (double)(int64_t)((uint64_t)counts[i] - (uint64_t)job->origin);
    }
    for (int i = count; i < BLOCK; i++) since[i] = since[count - 1];
    ROWS blank[i] = 0 * since[i];
}

#define READ_COLUMNS(type, width) \
    for (int i = 0; i < count; i++) \
        for (int k = 0; k < 3; k++) out[k][i] = ((const type *)job->rows)[(first + i) * (width) + column + k]

static void read_input(const Job *job, Py_ssize_t first, int count, int column, Component *restrict out, double *restrict blank) {
    /* A constant width lets the compiler shuffle whole registers. */
    if (job->width == 3 && job->rows_are_single) { READ_COLUMNS(float, 3); }
    else if (job->width == 3) { READ_COLUMNS(double, 3); }
    else if (job->rows_are_single) { READ_COLUMNS(float, job->width); }
    else { READ_COLUMNS(double, job->width); }
    for (int k = 0; k < 3; k++) ROWS blank[i] = fabs(out[k][i]) < LARGEST_VALUE ? blank[i] : NAN;
    ROWS out[VECTOR_ERROR][i] = 0;
    find_length(out);
}

static void write_result(const Job *job, Py_ssize_t first, int count, const double *restrict et, const double *restrict blank) {
    double spoiled[BLOCK];
    const Py_ssize_t width = 3 * job->output_count;
    const double tolerance = job->tolerance;
    ROWS spoiled[i] = blank[i] + 0 * et[i];
    for (Py_ssize_t n = 0; n < job->output_count; n++) {
        const int64_t *output = job->outputs + 3 * n;
        const double *error = job->slots[COMPONENTS * output[0] + VECTOR_ERROR];
        const double *one = job->slots[COMPONENTS * output[1] + LENGTH], *other = job->slots[COMPONENTS * output[2] + LENGTH];
        ROWS spoiled[i] = error[i] <= tolerance * (one[i] > other[i] ? one[i] : other[i]) ? spoiled[i] : NAN;
    }
    for (Py_ssize_t n = 0; n < job->output_count; n++) {
        Component *restrict v = job->slots + COMPONENTS * job->outputs[3 * n];
        double *restrict out = job->result + first * width + 3 * n;
        if (width == 3) {
            for (int i = 0; i < count; i++)
                for (int k = 0; k < 3; k++) out[3 * i + k] = v[k][i] + spoiled[i];
        } else {
            for (int i = 0; i < count; i++)
                for (int k = 0; k < 3; k++) out[width * i + k] = v[k][i] + spoiled[i];
        }
    }
    int64_t any = 0;
    ROWS any |= spoiled[i] != 0;
    for (int i = 0; any && i < count; i++) job->missed[first + i] = spoiled[i] != 0 && blank[i] == 0;
}

static void run_job(const Job *job) {
    Component since = {0}, blank = {0}, clock[5] = {{0}}, quaternions[5] = {{0}};
    double limits[2];
    for (Py_ssize_t first = 0; first < job->total; first += BLOCK) {
        const int count = job->total - first < BLOCK ? (int)(job->total - first) : BLOCK;
        read_times(job, first, count, since, blank);
        find_limits(since, limits);
        look_up(job->curves, since, limits, 1, clock);
        find_limits(clock[0], limits);
        for (Py_ssize_t n = 0; n < job->step_count; n++) {
            const int64_t *step = job->steps + n * STEP_WIDTH;
            const double *numbers = job->numbers + n * COMPONENTS;
            Component *out = job->slots + COMPONENTS * step[RESULT];
            if (step[CODE] == CONSTANT) {
                for (int k = 0; k < COMPONENTS && first == 0; k++) ROWS out[k][i] = numbers[k];
            } else if (step[CODE] == INPUT) {
                read_input(job, first, count, (int)numbers[0], out, blank);
            } else if (step[CODE] == VECTORS) {
                look_up(job->curves + step[CURVE], clock[0], limits, 0, out);
                if (step[NEEDS_LENGTH]) find_length(out);
            } else if (step[CODE] == ROTATIONS) {
                look_up(job->curves + step[CURVE], clock[0], limits, 0, quaternions);
                to_matrix(quaternions, out);
            } else {
                combine(step[CODE], job->slots + COMPONENTS * step[ONE], job->slots + COMPONENTS * step[OTHER], numbers[0], out);
                if (step[NEEDS_LENGTH]) find_length(out);
            }
        }
        write_result(job, first, count, clock[0], blank);
    }
}

#if defined(__x86_64__) && defined(__GNUC__)
__attribute__((flatten, target("avx2,fma"))) static void run_wide(const Job *job) { run_job(job); }
static void run_best(const Job *job) {
    (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? run_wide : run_job)(job);
}
#else
#define run_best run_job
#endif

/* Refuse a curve whose intervals reach outside its nodes. */
static int is_whole(const Piecewise *curve, Py_ssize_t node_count) {
    for (const double *row = curve->intervals; row < curve->intervals + curve->count * COLUMNS; row += COLUMNS) {
        const double size = row[SIZE] ? fabs(row[SIZE]) : 2;
        if (!(row[FIRST] >= 0 && size >= 1 && size <= MOST_NODES && row[FIRST] + size <= node_count)) return 0;
    }
    return 1;
}

static PyObject *run(PyObject *self, PyObject *args) {
    Py_buffer steps, numbers, outputs, counts, rows, result, missed;
    PyObject *curves;
    Py_ssize_t item_size, opened = 0;
    Job job = {0};
    if (!PyArg_ParseTuple(args, "y*y*y*O!dy*pLy*nnw*w*", &steps, &numbers, &outputs, &PyTuple_Type, &curves,
                          &job.tolerance, &counts, &job.counts_are_seconds, &job.origin, &rows, &job.width,
                          &item_size, &result, &missed)) return NULL;
    const Py_ssize_t curve_count = PyTuple_Size(curves);
    job.steps = steps.buf, job.step_count = steps.len / (8 * STEP_WIDTH), job.numbers = numbers.buf;
    job.outputs = outputs.buf, job.output_count = outputs.len / 24, job.total = missed.len;
    job.counts = counts.buf, job.rows = rows.buf, job.rows_are_single = item_size == 4;
    job.result = result.buf, job.missed = missed.buf;
    Py_buffer *parts = calloc(3 * curve_count, sizeof *parts);
    char *memory = calloc(job.step_count * COMPONENTS * sizeof(Component) + 64, 1);
    job.curves = calloc(curve_count, sizeof(Piecewise));
    job.slots = (Component *)(memory + 64 - (uintptr_t)memory % 64);
    int valid = parts && memory && job.curves && (item_size == 4 || item_size == 8) && counts.len == 8 * job.total
        && rows.len == job.width * item_size * job.total && result.len == 24 * job.output_count * job.total
        && numbers.len == 8 * COMPONENTS * job.step_count;
    while (valid && opened < curve_count) {
        Py_buffer *arrays = parts + 3 * opened;
        if (!(valid = PyArg_ParseTuple(PyTuple_GetItem(curves, opened), "y*y*y*", arrays, arrays + 1, arrays + 2))) break;
        job.curves[opened] = (Piecewise){arrays[0].buf, arrays[1].buf, arrays[2].buf, arrays[0].len / (8 * COLUMNS), 0, -1};
        valid = arrays[2].len == 4 * arrays[1].len && is_whole(job.curves + opened, arrays[1].len / 8);
        opened++;
    }
    if (valid) {
        Py_BEGIN_ALLOW_THREADS
        run_best(&job);
        Py_END_ALLOW_THREADS
    }
    for (Py_ssize_t n = 0; n < 3 * opened; n++) PyBuffer_Release(parts + n);
    Py_buffer *buffers[] = {&steps, &numbers, &outputs, &counts, &rows, &result, &missed};
    for (int n = 0; n < 7; n++) PyBuffer_Release(buffers[n]);
    free(parts), free(memory), free(job.curves);
    if (!valid) return PyErr_Format(PyExc_ValueError, "the arrays' sizes do not match");
    /* From Python 3.12's headers, Py_RETURN_NONE omits the reference that 3.11 needs. */
    return Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {{"run", run, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_loop", NULL, 0, methods};

PyMODINIT_FUNC PyInit__loop(void) { return PyModuleDef_Init(&module); }
