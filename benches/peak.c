/* Prints the multiplications and additions that one core does in a second, if they never wait and none is fused. */
#include <stdio.h>
#include <time.h>

#if defined(__AVX512F__)
#define WIDTH 8
#define CHAINS 12
#elif defined(__AVX__)
#define WIDTH 4
#define CHAINS 7
#else
#define WIDTH 2
#define CHAINS 7
#endif
#define ROUNDS 200000000L

typedef double lanes __attribute__((vector_size(8 * WIDTH)));

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

int main(void) {
    volatile double unknown = 1.0 + 1e-12;
    lanes step = (lanes){0} + unknown, products[CHAINS], sums[CHAINS];
    for (int chain = 0; chain < CHAINS; chain++) {
        products[chain] = step + unknown * chain;
        sums[chain] = step - unknown * chain;
    }
    double start = seconds();
    for (long round = 0; round < ROUNDS; round++) {
#pragma GCC unroll 12
        for (int chain = 0; chain < CHAINS; chain++) {
            products[chain] *= step;
            sums[chain] += step;
        }
    }
    for (int chain = 0; chain < CHAINS; chain++) {
        for (int lane = 0; lane < WIDTH; lane++) unknown = products[chain][lane] + sums[chain][lane];
    }
    printf("%.0f\n", 2.0 * WIDTH * CHAINS * ROUNDS / (seconds() - start));
    return 0;
}
