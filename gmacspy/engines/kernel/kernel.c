/* The kernel: one loop that runs a recorded list of array operations.

There is nothing of the model here. Each operation does what one NumPy call would, and `steps.py`
says which. A call that has no operation is left to NumPy.

Every array holds doubles; true and false are 1 and 0. Nothing is allocated and nothing is checked,
as `steps.py` takes every address, length and stride from a NumPy array that it keeps alive.
*/

#include <stddef.h>

#include "functions.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* Tells the compiler that no pass of the next loop reads what an earlier pass wrote. That holds
   even where a result is written over an argument. */
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety) interleave_count(1)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

typedef ptrdiff_t Count;

/* An array has four axes. An operation works on the last two, and `run` repeats it over the first
   two. A stride is counted in doubles, and is 0 along an axis that is broadcast. */
enum { OUTER, INNER, ROW, COLUMN, AXES };

typedef struct {
    double *data;
    Count stride[AXES];
} Array;

typedef struct Step {
    void (*operation)(const struct Step *);
    Count length[AXES];
    Count depth; /* a further length, for the operations that say so */
    const int32_t *index;
    Array out, x, y, z;
} Step;

INLINE double *row_of(const Array *array, Count row) {
    return array->data + row * array->stride[ROW];
}

INLINE double *matrix_of(const Array *array, Count outer, Count inner) {
    return array->data + outer * array->stride[OUTER] + inner * array->stride[INNER];
}

EXPORT void run(const Step *steps, Count count) {
    for (const Step *whole = steps; whole < steps + count; whole++) {
        if (whole->length[OUTER] == 1 && whole->length[INNER] == 1) {
            whole->operation(whole);
            continue;
        }
        Step part = *whole;
        for (Count outer = 0; outer < whole->length[OUTER]; outer++)
            for (Count inner = 0; inner < whole->length[INNER]; inner++) {
                part.out.data = matrix_of(&whole->out, outer, inner);
                part.x.data = matrix_of(&whole->x, outer, inner);
                part.y.data = matrix_of(&whole->y, outer, inner);
                part.z.data = matrix_of(&whole->z, outer, inner);
                whole->operation(&part);
            }
    }
}

#define OPERATION(name) EXPORT void op_##name(const Step *step)

/* ---- Element by element ----

An operation's unused arguments repeat x. The loop is written out for each common pattern of strides
along a row, since a compiler only vectorises a loop whose strides it knows. */

#define FOR_EACH_ELEMENT(result, out_stride, x_value, y_value, z_value)                            \
    for (Count row = 0, columns = step->length[COLUMN]; row < step->length[ROW]; row++) {          \
        double *out = row_of(&step->out, row);                                                     \
        const double *xs = row_of(&step->x, row), *ys = row_of(&step->y, row);                     \
        const double *zs = row_of(&step->z, row), first_x = xs[0], first_y = ys[0];                \
        INDEPENDENT for (Count i = 0; i < columns; i++) {                                          \
            const double x = x_value, y = y_value, z = z_value;                                    \
            out[i * (out_stride)] = (result);                                                      \
            (void)x, (void)y, (void)z, (void)zs, (void)first_x, (void)first_y;                     \
        }                                                                                          \
    }

INLINE int has_strides(const Step *step, Count x, Count y, Count z) {
    return step->out.stride[COLUMN] == 1 && step->x.stride[COLUMN] == x
           && step->y.stride[COLUMN] == y && step->z.stride[COLUMN] == z;
}

#define WITH_ANY_STRIDES(result)                                                                   \
    {                                                                                              \
        const Count by_out = step->out.stride[COLUMN], by_x = step->x.stride[COLUMN];              \
        const Count by_y = step->y.stride[COLUMN], by_z = step->z.stride[COLUMN];                  \
        FOR_EACH_ELEMENT(result, by_out, xs[i * by_x], ys[i * by_y], zs[i * by_z])                 \
    }

#define ELEMENTWISE(name, result)                                                                  \
    OPERATION(name) {                                                                              \
        if (has_strides(step, 1, 1, 1)) FOR_EACH_ELEMENT(result, 1, xs[i], ys[i], zs[i])           \
        else WITH_ANY_STRIDES(result)                                                              \
    }

/* For the operations in which x or y is often one number for a whole row. */
#define BROADCASTING(name, result)                                                                 \
    OPERATION(name) {                                                                              \
        if (has_strides(step, 1, 1, 1)) FOR_EACH_ELEMENT(result, 1, xs[i], ys[i], zs[i])           \
        else if (has_strides(step, 1, 0, 1)) FOR_EACH_ELEMENT(result, 1, xs[i], first_y, zs[i])    \
        else if (has_strides(step, 0, 1, 0)) FOR_EACH_ELEMENT(result, 1, first_x, ys[i], zs[0])    \
        else if (has_strides(step, 0, 0, 0)) FOR_EACH_ELEMENT(result, 1, first_x, first_y, zs[0])  \
        else WITH_ANY_STRIDES(result)                                                              \
    }

BROADCASTING(copy, x)
BROADCASTING(add, x + y)
BROADCASTING(subtract, x - y)
BROADCASTING(multiply, x * y)
BROADCASTING(divide, x / y)
BROADCASTING(maximum, ((x >= y) | (x != x)) ? x : y) /* x != x is true of NaN alone */
BROADCASTING(minimum, ((x <= y) | (x != x)) ? x : y)
BROADCASTING(logaddexp, logarithm_of_sum(x, y))
BROADCASTING(where, x != 0 ? y : z)

ELEMENTWISE(negative, -x)
ELEMENTWISE(absolute, fabs(x))
ELEMENTWISE(square, x * x)
ELEMENTWISE(sqrt, sqrt(x))
ELEMENTWISE(exp, exponential(x))
ELEMENTWISE(expm1, exponential_less_1(x))
ELEMENTWISE(log, logarithm(x))
ELEMENTWISE(log1p, logarithm_of_1_plus(x))

BROADCASTING(equal, x == y ? 1.0 : 0.0)
BROADCASTING(not_equal, x != y ? 1.0 : 0.0)
BROADCASTING(greater, x > y ? 1.0 : 0.0)
BROADCASTING(greater_equal, x >= y ? 1.0 : 0.0)
BROADCASTING(less, x < y ? 1.0 : 0.0)
BROADCASTING(less_equal, x <= y ? 1.0 : 0.0)
ELEMENTWISE(logical_and, ((x != 0) & (y != 0)) ? 1.0 : 0.0)
ELEMENTWISE(logical_or, ((x != 0) | (y != 0)) ? 1.0 : 0.0)
ELEMENTWISE(logical_not, x == 0 ? 1.0 : 0.0)

/* Whether x lies in order in memory, with nothing at or below 0. */
static int is_positive_in_order(const Step *step) {
    if (!has_strides(step, 1, 1, 1)) return 0;
    Count others = 0;
    for (Count row = 0; row < step->length[ROW]; row++)
        for (Count i = 0; i < step->length[COLUMN]; i++) others += row_of(&step->x, row)[i] <= 0;
    return others == 0;
}

OPERATION(gammaln) {
    if (is_positive_in_order(step)) FOR_EACH_ELEMENT(log_gamma(x), 1, xs[i], ys[i], zs[i])
    else WITH_ANY_STRIDES(any_log_gamma(x))
}

OPERATION(digamma) {
    if (is_positive_in_order(step)) FOR_EACH_ELEMENT(digamma(x), 1, xs[i], ys[i], zs[i])
    else WITH_ANY_STRIDES(any_digamma(x))
}

/* ---- Sums and dense products ----

A compiler may not change the order of a sum, so these name their vectors. From here on, each row of
each array lies in order in memory, unless the operation uses a stride[COLUMN]. */

#ifdef __AVX2__
enum { LANES = 4 };
#else
enum { LANES = 2 };
#endif
typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define VECTOR_AT(address) (*(Vector *)(address))
/* A loop over the end of a row, which tells the compiler that it is too short for a vector. */
#define REMAINDER(i, length) for (int rest = LANES - 1; rest > 0 && i < (length); rest--, i++)

INLINE double total_of(Vector sums) {
    double total = sums[0];
    for (int lane = 1; lane < LANES; lane++) total += sums[lane];
    return total;
}

INLINE double dot(const double *x, const double *y, Count length) {
    Vector even = {0}, odd = {0};
    Count i = 0;
    for (; i + 2 * LANES <= length; i += 2 * LANES) {
        even += VECTOR_AT(x + i) * VECTOR_AT(y + i);
        odd += VECTOR_AT(x + i + LANES) * VECTOR_AT(y + i + LANES);
    }
    if (i + LANES <= length) {
        even += VECTOR_AT(x + i) * VECTOR_AT(y + i);
        i += LANES;
    }
    double total = total_of(even + odd);
    REMAINDER(i, length) total += x[i] * y[i];
    return total;
}

/* out[row] += the sum of x[row, :] * y[row, :]. A plain sum has ones for y. */
OPERATION(add_dots) {
    for (Count row = 0; row < step->length[ROW]; row++)
        *row_of(&step->out, row) +=
            dot(row_of(&step->x, row), row_of(&step->y, row), step->length[COLUMN]);
}

/* out = x @ matrix, where x has `depth` elements and the matrix is depth by `columns`. */
INLINE void row_times_matrix(double *out, const double *x, Count x_stride, const double *matrix,
                             Count row_stride, Count depth, Count columns) {
    Count j = 0;
    for (; j + 4 * LANES <= columns; j += 4 * LANES) {
        Vector a = {0}, b = {0}, c = {0}, d = {0};
        for (Count k = 0; k < depth; k++) {
            const double factor = x[k * x_stride], *part = matrix + k * row_stride + j;
            a += factor * VECTOR_AT(part);
            b += factor * VECTOR_AT(part + LANES);
            c += factor * VECTOR_AT(part + 2 * LANES);
            d += factor * VECTOR_AT(part + 3 * LANES);
        }
        VECTOR_AT(out + j) = a;
        VECTOR_AT(out + j + LANES) = b;
        VECTOR_AT(out + j + 2 * LANES) = c;
        VECTOR_AT(out + j + 3 * LANES) = d;
    }
    for (; j + LANES <= columns; j += LANES) {
        Vector sum = {0};
        for (Count k = 0; k < depth; k++)
            sum += x[k * x_stride] * VECTOR_AT(matrix + k * row_stride + j);
        VECTOR_AT(out + j) = sum;
    }
    for (; j < columns; j++) {
        double sum = 0;
        for (Count k = 0; k < depth; k++) sum += x[k * x_stride] * matrix[k * row_stride + j];
        out[j] = sum;
    }
}

/* out = x @ y, where x has `depth` columns. */
OPERATION(matmul) {
    for (Count row = 0; row < step->length[ROW]; row++)
        row_times_matrix(row_of(&step->out, row), row_of(&step->x, row), step->x.stride[COLUMN],
                         step->y.data, step->y.stride[ROW], step->depth, step->length[COLUMN]);
}

/* ---- Gathers and sparse products ---- */

/* out[row, :] = x[index[row], :] */
OPERATION(take) {
    const Count rows = step->length[ROW], columns = step->length[COLUMN];
    const Count out_stride = step->out.stride[ROW], x_stride = step->x.stride[ROW];
    const int32_t *index = step->index;
    const double *x = step->x.data;
    double *out = step->out.data;
    if (columns == 1) {
        for (Count row = 0; row < rows; row++) out[row * out_stride] = x[index[row] * x_stride];
        return;
    }
    for (Count row = 0; row < rows; row++, out += out_stride) {
        const double *from = x + index[row] * x_stride;
        Count j = 0;
        for (; j + LANES <= columns; j += LANES) VECTOR_AT(out + j) = VECTOR_AT(from + j);
        REMAINDER(j, columns) out[j] = from[j];
    }
}

/* Rows of a sparse matrix, times a matrix x. For each of `depth` rows, the index holds its number,
   its count of entries and their columns; y holds their values. */
INLINE void sparse_product(const Step *step, int is_added) {
    const Count columns = step->length[COLUMN];
    const int32_t *index = step->index;
    const double *x = step->x.data, *values = step->y.data;
    for (Count left = step->depth; left > 0; left--) {
        double *out = step->out.data + index[0] * columns;
        const Count count = index[1];
        const int32_t *rows = index + 2;
        if (!is_added) {
            const double *first = x + rows[0] * columns, value = values[0];
            Count j = 0;
            for (; j + LANES <= columns; j += LANES)
                VECTOR_AT(out + j) = value * VECTOR_AT(first + j);
            REMAINDER(j, columns) out[j] = value * first[j];
        }
        for (Count entry = !is_added; entry < count; entry++) {
            const double *next = x + rows[entry] * columns, value = values[entry];
            Count j = 0;
            for (; j + LANES <= columns; j += LANES)
                VECTOR_AT(out + j) += value * VECTOR_AT(next + j);
            REMAINDER(j, columns) out[j] += value * next[j];
        }
        index += 2 + count;
        values += count;
    }
}

/* out = matrix @ x and out += matrix @ x, in the rows that have entries. */
OPERATION(sparse_product) { sparse_product(step, 0); }
OPERATION(add_sparse_product) { sparse_product(step, 1); }

/* out += matrix @ x, for a vector x. The model's matrices mostly move runs of size classes, so the
   entries come in `depth` runs. The index holds the first row, first column and length of each. */
#define FOR_EACH_RUN(statement)                                                                    \
    const double *values = step->y.data;                                                           \
    for (const int32_t *own = step->index; own < step->index + 3 * step->depth; own += 3) {        \
        double *out = step->out.data + own[0];                                                     \
        const double *x = step->x.data + own[1];                                                   \
        const Count length = own[2];                                                               \
        statement;                                                                                 \
        values += length;                                                                          \
    }

OPERATION(add_diagonal_runs) {
    FOR_EACH_RUN(INDEPENDENT for (Count i = 0; i < length; i++) out[i] += values[i] * x[i])
}

OPERATION(add_column_runs) {
    FOR_EACH_RUN(const double factor = *x;
                 INDEPENDENT for (Count i = 0; i < length; i++) out[i] += values[i] * factor)
}

OPERATION(add_row_runs) { FOR_EACH_RUN(*out += dot(values, x, length)) }

/* The entries that are in no run. The index holds the row and the column of each. */
OPERATION(add_single_entries) {
    const int32_t *index = step->index;
    const double *x = step->x.data, *values = step->y.data;
    double *out = step->out.data;
    for (Count entry = 0; entry < step->depth; entry++)
        out[index[2 * entry]] += values[entry] * x[index[2 * entry + 1]];
}

/* ---- The slopes of the gamma distribution function ----

This is `with_derivatives` of incomplete_gamma.py, which explains the quadrature. */

enum { NODES = 32, AT_ONCE = 32 };
static const double FALL = 36.0;

INLINE double quadrature_reach(double a, double x) {
    double gap = x - a, lean = FALL + 2 * gap;
    double above = 2 * FALL / (sqrt(gap * gap + 2 * FALL * x) + fabs(gap));
    double further = logarithm(1 + (FALL + a * above) / x);
    double below = (lean + sqrt(lean * lean + 8 * FALL * a)) / (2 * a);
    return gap > 0 ? (above < further ? above : further) : -below;
}

/* The two rows of out are dP/da and dP/dx. The step's x holds the shapes and its y the points, and
   z the nodes and then the weights. */
OPERATION(gamma_slopes) {
    const double *nodes = step->z.data, *weights = nodes + NODES;
    for (Count start = 0, total = step->length[COLUMN]; start < total; start += AT_ONCE) {
        const Count count = total - start < AT_ONCE ? total - start : AT_ONCE;
        const double *shape = step->x.data + start, *point = step->y.data + start;
        double *by_shape = row_of(&step->out, 0) + start, *by_x = row_of(&step->out, 1) + start;
        double a[AT_ONCE], x[AT_ONCE], reach[AT_ONCE], area[AT_ONCE], moment[AT_ONCE];
        for (Count i = 0; i < count; i++) {
            a[i] = shape[i] + 2;
            x[i] = point[i] > 0 ? point[i] : 1.0;
            reach[i] = quadrature_reach(a[i], x[i]);
            area[i] = moment[i] = 0;
        }
        for (int node = 0; node < NODES; node++) {
            double power[AT_ONCE]; /* two short loops run faster than one long one */
            for (Count i = 0; i < count; i++) {
                double s = nodes[node] * reach[i];
                power[i] = a[i] * s - x[i] * (exponential(s) - 1);
            }
            for (Count i = 0; i < count; i++) {
                double term = weights[node] * exponential(power[i]);
                area[i] += term;
                moment[i] += term * nodes[node];
            }
        }
        INDEPENDENT for (Count i = 0; i < count; i++) {
            double log_x = logarithm(x[i]), is_inside = point[i] > 0 ? 1.0 : 0.0;
            double log_density = (shape[i] + 1) * log_x - x[i] - log_gamma(a[i]);
            double second = exponential(log_density) * is_inside;
            double first = second * (shape[i] + 1) / x[i], height = -second * x[i] * reach[i];
            by_shape[i] = (first + second + height * area[i]) * (log_x - digamma(a[i]))
                          + first / (shape[i] + 1) + height * reach[i] * moment[i];
            by_x[i] = first * shape[i] / x[i];
        }
    }
}

/* ---- The recursion over years ----

A row is a year, and `run` repeats the operation for each sex. The matrices of that sex are in z,
whose stride[ROW] leads from one to the next. The index says which each year has. */

enum { MOST_STATES = 256 }; /* steps.py leaves more to BLAS */

/* out[t] = (out[t - 1] * x[t] + y[t]) @ z[index[t]], from zeros. */
OPERATION(recur) {
    const Count states = step->length[COLUMN];
    double entering[MOST_STATES];
    for (Count year = 0; year < step->length[ROW]; year++) {
        const double *survival = row_of(&step->x, year), *added = row_of(&step->y, year);
        const double *previous = row_of(&step->out, year ? year - 1 : 0);
        for (Count i = 0; i < states; i++)
            entering[i] = (year ? previous[i] : 0.0) * survival[i] + added[i];
        row_times_matrix(row_of(&step->out, year), entering, 1, row_of(&step->z, step->index[year]),
                         states, states, states);
    }
}

/* Back through the years, where x is the survival and y the adjoint of `recur`'s result:
   after[t] = y[t] + before[t + 1] * x[t + 1], and before[t] = z[index[t]] @ after[t].
   `after` is out, and `before` is `depth` doubles further on. */
OPERATION(recur_adjoint) {
    const Count states = step->length[COLUMN];
    double carried[MOST_STATES];
    for (Count i = 0; i < states; i++) carried[i] = 0.0;
    for (Count year = step->length[ROW] - 1; year >= 0; year--) {
        const double *survival = row_of(&step->x, year), *own = row_of(&step->y, year);
        const double *matrix = row_of(&step->z, step->index[year]);
        double *after = row_of(&step->out, year), *before = after + step->depth;
        for (Count i = 0; i < states; i++) after[i] = own[i] + carried[i];
        for (Count i = 0; i < states; i++) before[i] = dot(matrix + i * states, after, states);
        for (Count i = 0; i < states; i++) carried[i] = before[i] * survival[i];
    }
}

/* ---- What a library for Windows needs, where it is linked without the C library ---- */

#if defined(_WIN32) && !__STDC_HOSTED__
int DllMainCRTStartup(void *library, unsigned reason, void *reserved) { return 1; }

void *memcpy(void *restrict to, const void *restrict from, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) ((char *)to)[i] = ((const char *)from)[i];
    return to;
}
#endif

/* ---- Choosing a build ---- */

#ifdef __x86_64__
#include <cpuid.h>

/* Whether the processor and the system can run the AVX2 build. The plain build is asked. */
EXPORT int has_avx2(void) {
    const unsigned basic = bit_AVX | bit_FMA | bit_MOVBE | bit_OSXSAVE;
    const unsigned extended = bit_AVX2 | bit_BMI | bit_BMI2, wide_registers = 6;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basic) != basic) return 0;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || (b & extended) != extended) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0)); /* the registers that are saved */
    return (a & wide_registers) == wide_registers;
}
#else
EXPORT int has_avx2(void) { return 0; }
#endif
