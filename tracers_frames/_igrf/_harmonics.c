/* The sums of harmonics.py's `field_nt`, without the terms that are always zero. It uses the vector
 * types of GCC and Clang; with another compiler, NumPy does the work. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>

enum { BLOCK = 4, MOST_TOP = 20 };
typedef double Block __attribute__((vector_size(8 * BLOCK)));

typedef struct {
    const double *terms, *points;
    double *field;
    Py_ssize_t count, width;
    int top;
} Job;

static Py_ssize_t monomial_count(int top) { return (top / 2 + 1) * (top + 1 - top / 2); }

static void sum(const Job *job) {
    const int top = job->top;
    for (Py_ssize_t start = 0; start < job->count; start += BLOCK) {
        Block at[3] = {{0}}, real = {0}, imaginary = {0}, total[3] = {{0}}, monomials[(MOST_TOP / 2 + 1) * (MOST_TOP + 1)];
        const int used = job->count - start < BLOCK ? (int)(job->count - start) : BLOCK;
        for (int c = 0; c < 3; c++)
            for (int i = 0; i < BLOCK; i++) at[c][i] = job->points[c * job->count + start + (i < used ? i : 0)];
        const Block inverse = 1 / (at[0] * at[0] + at[1] * at[1] + at[2] * at[2]);
        for (int c = 0; c < 3; c++) at[c] *= inverse;
        for (int i = 0; i < BLOCK; i++) monomials[0][i] = 1, real[i] = sqrt(inverse[i]);
        for (int j = 1; j <= top; j++) monomials[j] = monomials[j - 1] * at[2];
        for (int size = top - 1, first = top + 1; size > 0; first += size, size -= 2)
            for (int j = first; j < first + size; j++) monomials[j] = monomials[j - size - 2] * inverse;
        for (int m = 0; m <= top; m++) {
            const double *one = job->terms + 3 * m * job->width, *other = one + 3 * (top + 1) * job->width;
            Block of_real[3] = {{0}}, of_imaginary[3] = {{0}};
            for (int size = top + 1, first = 0; size > m; first += size, size -= 2)
                for (int j = first; j < first + size - m; j++)
                    for (int c = 0; c < 3; c++) {
                        of_real[c] += one[c * job->width + j] * monomials[j];
                        of_imaginary[c] += other[c * job->width + j] * monomials[j];
                    }
            for (int c = 0; c < 3; c++) total[c] += of_real[c] * real + of_imaginary[c] * imaginary;
            const Block next = real * at[0] - imaginary * at[1];
            imaginary = real * at[1] + imaginary * at[0];
            real = next;
        }
        for (int c = 0; c < 3; c++)
            for (int i = 0; i < used; i++) job->field[c * job->count + start + i] = total[c][i];
    }
}

#if defined(__x86_64__)
__attribute__((flatten, target("avx2,fma"))) static void sum_wide(const Job *job) { sum(job); }
#define BEST_SUM (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? sum_wide : sum)
#else
#define BEST_SUM sum
#endif

static PyObject *fill(PyObject *self, PyObject *arguments) {
    Py_buffer terms, points, field;
    int top;
    if (!PyArg_ParseTuple(arguments, "iy*y*w*", &top, &terms, &points, &field)) return NULL;
    const int valid = top > 0 && top <= MOST_TOP && terms.len == 48 * (top + 1) * monomial_count(top)
        && points.len == field.len && points.len % 24 == 0;
    if (valid) BEST_SUM(&(Job){terms.buf, points.buf, field.buf, points.len / 24, monomial_count(top), top});
    PyBuffer_Release(&terms), PyBuffer_Release(&points), PyBuffer_Release(&field);
    if (!valid) return PyErr_Format(PyExc_ValueError, "the arrays' sizes do not match");
    return Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {{"fill", fill, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_harmonics", NULL, 0, methods};

PyMODINIT_FUNC PyInit__harmonics(void) { return PyModuleDef_Init(&module); }
