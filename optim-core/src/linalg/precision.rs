//! The two kinds of number that sparse factors are made of: doubles, and pairs of them (Dekker,
//! 1971).

use super::vector;

/// What a factorisation and a substitution ask of their numbers.
pub(crate) trait Precision: Copy + Default + Send + Sync {
    /// About how many times as long as with doubles a multiplication takes.
    const COST: usize;

    fn of(value: f64) -> Self;

    fn rounded(self) -> f64;

    /// A running sum, made fit to multiply or divide with.
    fn settled(self) -> Self;

    /// Adds to a running sum.
    fn plus(self, other: Self) -> Self;

    /// Takes `a · b` off a running sum.
    fn less_product(self, a: Self, b: Self) -> Self;

    fn times(self, other: Self) -> Self;

    fn inverse(self) -> Self;

    /// Takes an inner product off a running sum.
    fn less_dot(self, a: &[Self], b: &[Self]) -> Self;

    /// The numbers as doubles, if that is what they are, so that dense kernels can take them.
    fn as_doubles(values: &[Self]) -> Option<&[f64]>;

    fn as_doubles_mut(values: &mut [Self]) -> Option<&mut [f64]>;
}

/// `sums −= factor · a`
#[inline(always)]
pub(super) fn subtract_multiple<T: Precision>(sums: &mut [T], factor: T, a: &[T]) {
    for (sum, &a) in sums.iter_mut().zip(a) {
        *sum = sum.less_product(factor, a);
    }
}

/// Takes multiples of four columns, `stride` apart, off the sums.
#[inline(always)]
pub(super) fn subtract_four<T: Precision>(
    sums: &mut [T],
    factors: [T; 4],
    columns: &[T],
    stride: usize,
) {
    let length = sums.len();
    let a = &columns[..length];
    let b = &columns[stride..][..length];
    let c = &columns[2 * stride..][..length];
    let d = &columns[3 * stride..][..length];
    for i in 0..length {
        sums[i] = sums[i]
            .less_product(factors[0], a[i])
            .less_product(factors[1], b[i])
            .less_product(factors[2], c[i])
            .less_product(factors[3], d[i]);
    }
}

impl Precision for f64 {
    const COST: usize = 1;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn rounded(self) -> f64 {
        self
    }

    #[inline(always)]
    fn settled(self) -> Self {
        self
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn less_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        self.recip()
    }

    #[inline(always)]
    fn less_dot(self, a: &[Self], b: &[Self]) -> Self {
        self - vector::dot(a, b)
    }

    #[inline(always)]
    fn as_doubles(values: &[Self]) -> Option<&[f64]> {
        Some(values)
    }

    #[inline(always)]
    fn as_doubles_mut(values: &mut [Self]) -> Option<&mut [f64]> {
        Some(values)
    }
}

/// The sum of its two parts. Once settled, the second is below the rounding of the first.
///
/// A running sum only gathers its errors in the second part (Ogita, Rump and Oishi, 2005), so one
/// term need not wait for the last one's.
#[derive(Clone, Copy, Default)]
pub(crate) struct DoubleDouble(pub(super) f64, pub(super) f64);

impl From<f64> for DoubleDouble {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

impl DoubleDouble {
    /// Adds `factor · a · b`.
    #[inline]
    pub fn add_product(&mut self, factor: Self, a: f64, b: f64) {
        *self = self.plus(factor.times(Self::of(a).times(Self::of(b))));
    }

    /// The rounded sum of two doubles, and its error.
    #[inline(always)]
    pub(super) fn sum(a: f64, b: f64) -> Self {
        let sum = a + b;
        let taken = sum - a;
        Self(sum, (a - (sum - taken)) + (b - taken))
    }
}

impl Precision for DoubleDouble {
    const COST: usize = 10;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self(value, 0.0)
    }

    #[inline(always)]
    fn rounded(self) -> f64 {
        self.0 + self.1
    }

    #[inline(always)]
    fn settled(self) -> Self {
        let sum = self.0 + self.1;
        Self(sum, self.1 - (sum - self.0))
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let Self(sum, error) = Self::sum(self.0, other.0);
        Self(sum, self.1 + (other.1 + error))
    }

    #[inline(always)]
    fn less_product(self, a: Self, b: Self) -> Self {
        self.plus(Self(-a.0, -a.1).times(b))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let product = self.0 * other.0;
        let error = self.0.mul_add(other.0, -product);
        let with_lows = self.1.mul_add(other.0, self.0.mul_add(other.1, error));
        Self(product, with_lows)
    }

    /// One step of Newton's method from the inverse of the first part.
    #[inline(always)]
    fn inverse(self) -> Self {
        let rough = self.0.recip();
        let missing = self.1.mul_add(-rough, self.0.mul_add(-rough, 1.0));
        Self(rough, missing * rough)
    }

    #[inline(always)]
    fn less_dot(self, a: &[Self], b: &[Self]) -> Self {
        a.iter()
            .zip(b)
            .fold(self, |sum, (&a, &b)| sum.less_product(a, b))
    }

    #[inline(always)]
    fn as_doubles(_: &[Self]) -> Option<&[f64]> {
        None
    }

    #[inline(always)]
    fn as_doubles_mut(_: &mut [Self]) -> Option<&mut [f64]> {
        None
    }
}
