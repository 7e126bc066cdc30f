/* The inner loop of rotate.py, which also holds the same arithmetic in NumPy.
 * tabulate.py describes the tables. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <string.h>

enum { START, STOP, SCALE, TERMS, STEADY_WIDTH = 11, POLYNOMIAL_WIDTH = 31, BLOCK = 256 };

typedef struct {
    const double *rows;
    Py_ssize_t count, width, current;
} Table;

/* Return the row that holds t, or NULL. Times mostly rise, so the last row and the next come first. */
static const double *find_row(Table *table, double t) {
    for (Py_ssize_t n = table->current; n < table->count && n <= table->current + 1; n++) {
        const double *row = table->rows + n * table->width;
        if (t >= row[START] && t <= row[STOP]) {
            table->current = n;
            return row;
        }
    }
    Py_ssize_t low = 0, high = table->count;
    while (low < high) {
        Py_ssize_t middle = (low + high) / 2;
        if (table->rows[middle * table->width + START] <= t) low = middle + 1; else high = middle;
    }
    if (low == 0) return NULL;
    table->current = low - 1;
    const double *row = table->rows + table->current * table->width;
    return t <= row[STOP] ? row : NULL;
}

/* Fill q with one row's curve. Each loop is over the samples, so that the compiler vectorises it. */
static void evaluate(const double *row, Py_ssize_t width, const double *et, int count, double q[4][BLOCK]) {
    const double start = row[START], scale = row[SCALE], *terms = row + TERMS;
    if (width == STEADY_WIDTH) {
        for (int i = 0; i < count; i++) {
            /* Taylor series of half the angle, which is at most pi / 4: good to 1e-16. */
            double h = (et[i] - start) * scale / 2, z = h * h;
            double s = h * (1 + z * (-1 / 6. + z * (1 / 120. + z * (-1 / 5040. + z * (1 / 362880.
                + z * (-1 / 39916800. + z * (1 / 6227020800. + z * (-1 / 1307674368000.))))))));
            double c = 1 + z * (-1 / 2. + z * (1 / 24. + z * (-1 / 720. + z * (1 / 40320.
                + z * (-1 / 3628800. + z * (1 / 479001600. + z * (-1 / 87178291200.)))))));
            double cosine = c * c - s * s, sine = 2 * s * c;
            for (int k = 0; k < 4; k++) q[k][i] = cosine * terms[k] + sine * terms[4 + k];
        }
        return;
    }
    for (int k = 0; k < 4; k++) {
        const double *c = terms + k;
        const double c0 = c[0], c1 = c[4], c2 = c[8], c3 = c[12], c4 = c[16], c5 = c[20], c6 = c[24];
        for (int i = 0; i < count; i++) {
            double x = (et[i] - start) * scale - 1;
            q[k][i] = c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * (c5 + x * c6)))));
        }
    }
}

/* Replace v by conj(b) a applied to it. The quaternions need not have unit length. */
static void turn(int count, double a[4][BLOCK], double b[4][BLOCK], double v[3][BLOCK]) {
    for (int i = 0; i < count; i++) {
        double w = b[0][i] * a[0][i] + b[1][i] * a[1][i] + b[2][i] * a[2][i] + b[3][i] * a[3][i];
        double x = b[0][i] * a[1][i] - b[1][i] * a[0][i] - b[2][i] * a[3][i] + b[3][i] * a[2][i];
        double y = b[0][i] * a[2][i] + b[1][i] * a[3][i] - b[2][i] * a[0][i] - b[3][i] * a[1][i];
        double z = b[0][i] * a[3][i] - b[1][i] * a[2][i] + b[2][i] * a[1][i] - b[3][i] * a[0][i];
        double gain = 2 / (w * w + x * x + y * y + z * z);
        double tx = gain * (y * v[2][i] - z * v[1][i]);
        double ty = gain * (z * v[0][i] - x * v[2][i]);
        double tz = gain * (x * v[1][i] - y * v[0][i]);
        v[0][i] += w * tx + y * tz - z * ty;
        v[1][i] += w * ty + z * tx - x * tz;
        v[2][i] += w * tz + x * ty - y * tx;
    }
}

static int is_fill(double value) {
    return !(fabs(value) < 0.9999e30);
}

/* Where the loader can choose, there is a second copy for processors with wider registers. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
__attribute__((flatten, target_clones("avx2", "default")))
#endif
static void rotate_all(Py_ssize_t total, const double *et, const void *vectors, int is_single,
                       Table *source, Table *target, double *result, char *missed) {
    double a[4][BLOCK], b[4][BLOCK], v[3][BLOCK];
    char blank[BLOCK];
    for (Py_ssize_t first = 0; first < total;) {
        const double *one = find_row(source, et[first]), *other = find_row(target, et[first]);
        int count = 1;
        if (one && other) {
            double start = fmax(one[START], other[START]), stop = fmin(one[STOP], other[STOP]);
            while (count < BLOCK && first + count < total && et[first + count] >= start
                   && et[first + count] <= stop) count++;
        }
        for (int i = 0; i < count; i++) {
            blank[i] = 0;
            for (int k = 0; k < 3; k++) {
                Py_ssize_t place = 3 * (first + i) + k;
                v[k][i] = is_single ? ((const float *)vectors)[place] : ((const double *)vectors)[place];
                blank[i] |= is_fill(v[k][i]);
            }
        }
        if (one && other) {
            evaluate(one, source->width, et + first, count, a);
            evaluate(other, target->width, et + first, count, b);
            turn(count, a, b, v);
            memset(missed + first, 0, count);
        } else {
            missed[first] = !blank[0] && !isnan(et[first]);
            blank[0] = 1;
        }
        for (int i = 0; i < count; i++)
            for (int k = 0; k < 3; k++) result[3 * (first + i) + k] = blank[i] ? NAN : v[k][i];
        first += count;
    }
}

static PyObject *rotate(PyObject *self, PyObject *args) {
    Py_buffer et, vectors, source, target, result, missed;
    Py_ssize_t item_size, source_width, target_width;
    if (!PyArg_ParseTuple(args, "y*y*ny*ny*nw*w*", &et, &vectors, &item_size, &source, &source_width,
                          &target, &target_width, &result, &missed)) return NULL;
    Py_ssize_t total = missed.len;
    int valid = (item_size == 4 || item_size == 8) && et.len == 8 * total
        && vectors.len == 3 * item_size * total && result.len == 24 * total
        && (source_width == STEADY_WIDTH || source_width == POLYNOMIAL_WIDTH)
        && (target_width == STEADY_WIDTH || target_width == POLYNOMIAL_WIDTH);
    if (valid) {
        Table one = {source.buf, source.len / 8 / source_width, source_width, 0};
        Table other = {target.buf, target.len / 8 / target_width, target_width, 0};
        Py_BEGIN_ALLOW_THREADS
        rotate_all(total, et.buf, vectors.buf, item_size == 4, &one, &other, result.buf, missed.buf);
        Py_END_ALLOW_THREADS
    }
    Py_buffer *buffers[] = {&et, &vectors, &source, &target, &result, &missed};
    for (int n = 0; n < 6; n++) PyBuffer_Release(buffers[n]);
    if (!valid) return PyErr_Format(PyExc_ValueError, "the arrays' sizes do not match");
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {{"rotate", rotate, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_loop", NULL, 0, methods};

PyMODINIT_FUNC PyInit__loop(void) { return PyModuleDef_Init(&module); }
