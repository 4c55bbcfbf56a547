//! Vectors as wide as the processor's registers, for kernels that keep many numbers at hand.
//!
//! AVX2 runs a vector of eight as two of four, and then has room for only eight such.

use fearless_simd::prelude::*;
use fearless_simd::{f64x4, f64x8};
use glam::DVec3;

/// The lanes of the widest [`Register`].
pub(crate) const MOST_LANES: usize = 8;

/// A set of instructions, and the vector that suits it.
pub(crate) trait Native: Simd {
    type Register: Register<Token = Self>;
}

#[cfg(target_arch = "x86_64")]
impl Native for fearless_simd::Avx512 {
    type Register = f64x8<Self>;
}

#[cfg(target_arch = "x86_64")]
impl Native for fearless_simd::Avx2 {
    type Register = f64x4<Self>;
}

#[cfg(target_arch = "x86_64")]
impl Native for fearless_simd::Sse2 {
    type Register = f64x4<Self>;
}

#[cfg(not(target_arch = "x86_64"))]
impl<S: Simd> Native for S {
    type Register = f64x4<S>;
}

/// A vector of four numbers or of eight. The closures that it is given must be `#[inline(always)]`.
pub trait Register: SimdFloat<<Self as Register>::Token, Element = f64> {
    /// Proof that the processor has its instructions.
    type Token: Simd;

    /// Some numbers a vector at a time, less any that are left over.
    fn arrays(values: &[f64]) -> &[Self::Array];
    fn arrays_mut(values: &mut [f64]) -> &mut [Self::Array];

    /// The four columns of a table that has one `row` for each lane.
    fn columns(row: impl Fn(usize) -> f64x4<Self::Token>) -> [Self; 4];

    /// Undoes [`Register::columns`], into as many `rows` as it has lanes.
    fn store_rows(columns: [Self; 4], rows: &mut [[f64; 4]]);

    /// The coordinates of one `point` for each lane, by axis.
    #[inline(always)]
    fn by_axis<'a>(simd: Self::Token, point: impl Fn(usize) -> &'a DVec3) -> [Self; 3] {
        let [x, y, z, _] = Self::columns(
            #[inline(always)]
            |lane| load_point(simd, point(lane)),
        );
        [x, y, z]
    }

    /// Stores whole numbers from 0 to 2³² as integers. Only AVX-512 has an instruction for that.
    #[inline(always)]
    fn store_whole(self, into: &mut [u64]) {
        let bits = (self + (1u64 << 52) as f64).to_bits() & u64::from(u32::MAX);
        bits.store_slice(&mut into[..Self::LEN]);
    }
}

/// Exchanges the rows and columns of four vectors of four.
#[inline(always)]
fn transposed<S: Simd>([a, b, c, d]: [f64x4<S>; 4]) -> [f64x4<S>; 4] {
    #[cfg(target_arch = "x86_64")]
    if a.simd.level().as_avx2().is_some() {
        use std::arch::x86_64::{__m256d, _mm256_permute2f128_pd, _mm256_unpackhi_pd, _mm256_unpacklo_pd};
        let simd = a.simd;
        let [a, b, c, d]: [__m256d; 4] =
            bytemuck::cast([a.to_array(), b.to_array(), c.to_array(), d.to_array()]);
        // SAFETY: the processor has AVX, by the check above.
        let columns = unsafe {
            let even = [_mm256_unpacklo_pd(a, b), _mm256_unpacklo_pd(c, d)];
            let odd = [_mm256_unpackhi_pd(a, b), _mm256_unpackhi_pd(c, d)];
            [
                _mm256_permute2f128_pd::<0x20>(even[0], even[1]),
                _mm256_permute2f128_pd::<0x20>(odd[0], odd[1]),
                _mm256_permute2f128_pd::<0x31>(even[0], even[1]),
                _mm256_permute2f128_pd::<0x31>(odd[0], odd[1]),
            ]
        };
        let [a, b, c, d]: [[f64; 4]; 4] = bytemuck::cast(columns);
        return [a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)];
    }
    deinterleaved([a, b, c, d])
}

/// Every fourth number of four vectors, from the first on, then from the second, and so on.
#[inline(always)]
fn deinterleaved<V: Register>(vectors: [V; 4]) -> [V; 4] {
    let low = vectors[0].deinterleave(vectors[1]);
    let high = vectors[2].deinterleave(vectors[3]);
    let even = low.0.deinterleave(high.0);
    let odd = low.1.deinterleave(high.1);
    [even.0, odd.0, even.1, odd.1]
}

impl<S: Simd> Register for f64x4<S> {
    type Token = S;

    #[inline(always)]
    fn arrays(values: &[f64]) -> &[[f64; 4]] {
        values.as_chunks().0
    }

    #[inline(always)]
    fn arrays_mut(values: &mut [f64]) -> &mut [[f64; 4]] {
        values.as_chunks_mut().0
    }

    #[inline(always)]
    fn columns(row: impl Fn(usize) -> f64x4<S>) -> [Self; 4] {
        transposed([row(0), row(1), row(2), row(3)])
    }

    #[inline(always)]
    fn store_rows(columns: [Self; 4], rows: &mut [[f64; 4]]) {
        for (found, row) in transposed(columns).into_iter().zip(&mut rows[..4]) {
            found.store_array(row);
        }
    }
}

impl<S: Simd> Register for f64x8<S> {
    type Token = S;

    #[inline(always)]
    fn arrays(values: &[f64]) -> &[[f64; 8]] {
        values.as_chunks().0
    }

    #[inline(always)]
    fn arrays_mut(values: &mut [f64]) -> &mut [[f64; 8]] {
        values.as_chunks_mut().0
    }

    #[inline(always)]
    fn columns(row: impl Fn(usize) -> f64x4<S>) -> [Self; 4] {
        deinterleaved([
            row(0).combine(row(1)),
            row(2).combine(row(3)),
            row(4).combine(row(5)),
            row(6).combine(row(7)),
        ])
    }

    #[inline(always)]
    fn store_rows(columns: [Self; 4], rows: &mut [[f64; 4]]) {
        let even = columns[0].interleave(columns[2]);
        let odd = columns[1].interleave(columns[3]);
        let low = even.0.interleave(odd.0);
        let high = even.1.interleave(odd.1);
        let pairs = Self::arrays_mut(rows[..8].as_flattened_mut());
        for (found, pair) in [low.0, low.1, high.0, high.1].into_iter().zip(pairs) {
            found.store_array(pair);
        }
    }
}

/// A point's three coordinates, and a zero.
#[inline(always)]
pub(crate) fn load_point<S: Simd>(simd: S, point: &DVec3) -> f64x4<S> {
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx2().is_some() {
        use std::arch::x86_64::{_mm256_maskload_pd, _mm256_set_epi64x};
        // SAFETY: the processor has AVX, by the check above, and the mask reads only the three numbers.
        let loaded =
            unsafe { _mm256_maskload_pd(std::ptr::from_ref(point).cast(), _mm256_set_epi64x(0, -1, -1, -1)) };
        return f64x4::load_array(simd, bytemuck::cast(loaded));
    }
    f64x4::load_array(simd, [point.x, point.y, point.z, 0.0])
}

/// Both widths are tried whatever the processor has.
#[test]
fn rows_become_columns_and_back_at_either_width() {
    fn check<V: Register>(simd: V::Token) {
        let table: [[f64; 4]; MOST_LANES] =
            std::array::from_fn(|row| [0, 1, 2, 3].map(|k| (10 * row + k) as f64));
        let columns = V::columns(|lane| f64x4::load_array(simd, table[lane]));
        let mut rows = [[0.0; 4]; MOST_LANES];
        V::store_rows(columns, &mut rows);
        assert_eq!(rows[..V::LEN], table[..V::LEN]);
        for (k, column) in columns.into_iter().enumerate() {
            let mut whole = [0; MOST_LANES];
            column.store_whole(&mut whole);
            assert!((0..V::LEN).all(|lane| whole[lane] as f64 == table[lane][k]), "{column:?}");
        }
    }
    fn check_both<S: Simd>(simd: S) {
        check::<f64x4<S>>(simd);
        check::<f64x8<S>>(simd);
    }
    super::dispatch!(simd => check_both(simd));
}
