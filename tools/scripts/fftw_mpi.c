/* Prints the seconds that FFTW-MPI takes over three forward and three inverse real transforms of N³ cells.
 * The spectrum is left transposed, which is FFTW-MPI at its quickest. */
#include <fftw3-mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { FIELDS = 3, TURNS = 9 };

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    fftw_mpi_init();
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    ptrdiff_t n = atol(argv[1]), planes, plane, rows, row;
    ptrdiff_t len = fftw_mpi_local_size_3d_transposed(n, n, n / 2 + 1, MPI_COMM_WORLD, &planes, &plane, &rows, &row);
    double *real[FIELDS];
    fftw_complex *spectrum[FIELDS];
    for (int c = 0; c < FIELDS; c++) {
        real[c] = fftw_alloc_real(2 * len);
        spectrum[c] = fftw_alloc_complex(len);
    }
    fftw_plan forward = fftw_mpi_plan_dft_r2c_3d(n, n, n, real[0], spectrum[0], MPI_COMM_WORLD,
                                                 FFTW_MEASURE | FFTW_DESTROY_INPUT | FFTW_MPI_TRANSPOSED_OUT);
    fftw_plan inverse = fftw_mpi_plan_dft_c2r_3d(n, n, n, spectrum[0], real[0], MPI_COMM_WORLD,
                                                 FFTW_MEASURE | FFTW_DESTROY_INPUT | FFTW_MPI_TRANSPOSED_IN);
    for (int turn = 0; turn <= TURNS; turn++) {
        for (int c = 0; c < FIELDS; c++)
            for (ptrdiff_t i = 0; i < 2 * len; i++) real[c][i] = (double)(i % 17);
        MPI_Barrier(MPI_COMM_WORLD);
        double start = MPI_Wtime();
        for (int c = 0; c < FIELDS; c++) fftw_mpi_execute_dft_r2c(forward, real[c], spectrum[c]);
        for (int c = 0; c < FIELDS; c++) fftw_mpi_execute_dft_c2r(inverse, spectrum[c], real[c]);
        MPI_Barrier(MPI_COMM_WORLD);
        /* The first turn only touches the memory. */
        if (rank == 0 && turn > 0) printf("%g\n", MPI_Wtime() - start);
    }
    MPI_Finalize();
}
