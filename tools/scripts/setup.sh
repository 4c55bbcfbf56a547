#!/bin/sh
# Installs the system packages that are missing, on Debian and Ubuntu. Elsewhere, names them.
# With --python, also those that the Python package's tests need; with --stress, Slurm and iproute2.
# With --check, it only names them.
set -eu

option=${1:-}

have() { command -v "$1" >/dev/null 2>&1; }
have_package() { have pkg-config && pkg-config --exists "$1"; }

have_libclang() {
    for found in "${LIBCLANG_PATH:-/nowhere}"/libclang* /usr/lib/llvm-*/lib/libclang.so /usr/lib*/libclang.so \
        /Library/Developer/CommandLineTools/usr/lib/libclang.dylib; do
        [ -e "$found" ] && return 0
    done
    return 1
}

# HDF5 must be built for the MPI that is in use.
if "${MPICC:-mpicc}" -show 2>/dev/null | grep -q mpich; then mpi=mpich; else mpi=openmpi; fi

have_parallel_hdf5() {
    [ -n "${HDF5_DIR:-}" ] || have_package "hdf5-$mpi" || { have h5pcc && ! have dpkg; }
}

have_python() {
    "${PYTHON:-python3}" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1
}

find_missing() {
    missing=
    have cc || missing="$missing build-essential"
    have pkg-config || missing="$missing pkg-config"
    have mpirun || missing="$missing openmpi-bin"
    { have mpicc && echo '#include <mpi.h>' | mpicc -E -x c - >/dev/null 2>&1; } || missing="$missing libopenmpi-dev"
    have_package fftw3 || missing="$missing libfftw3-dev"
    have_parallel_hdf5 || missing="$missing libhdf5-$mpi-dev"
    have_libclang || missing="$missing libclang-dev"
    [ "$option" != --python ] || have_python || missing="$missing python3-venv"
    [ "$option" != --stress ] || [ -x /usr/sbin/slurmctld ] || have slurmctld ||
        missing="$missing slurmctld slurmd slurm-client slurm-wlm-basic-plugins"
    [ "$option" != --stress ] || have ip || missing="$missing iproute2"
}

if ! have cargo; then
    echo "chordae is built with Rust 1.89 or later, and cargo is not on the PATH. Install it with rustup." >&2
    exit 1
fi

find_missing
[ -n "$missing" ] || exit 0

if [ "$option" != --check ] && have apt-get && { [ "$(id -u)" = 0 ] || have sudo; }; then
    [ "$(id -u)" = 0 ] && root=env || root=sudo
    echo "Installing:$missing"
    $root apt-get update -qq
    # shellcheck disable=SC2086
    $root DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
    [ "$option" != --python ] || have_python || {
        echo "The Python package needs Python 3.11 or later. Name one, as in: make test PYTHON=python3.12" >&2
        exit 1
    }
    exit 0
fi

cat >&2 <<END
chordae needs a C compiler, pkg-config, MPI, FFTW 3, HDF5 built for that MPI, and libclang;
and for its Python package, Python 3.11 or later.
Missing here, by their Debian names:$missing

  Debian, Ubuntu  apt-get install$missing
  Fedora, RHEL    dnf install gcc pkgconf openmpi-devel fftw-devel hdf5-openmpi-devel clang-devel; module load mpi
  Arch            pacman -S base-devel openmpi fftw hdf5-openmpi clang
  macOS           brew install pkg-config open-mpi fftw hdf5-mpi
  A cluster       load its modules, and set HDF5_DIR and LIBCLANG_PATH

If they are there and this did not find them, run \`cargo build --release\` yourself.
END
exit 1
