//! Numbers of about 48 digits, as sums of three doubles (Lauter, 2005).

use super::precision::{DoubleDouble, Precision};

#[derive(Clone, Copy, Default)]
pub(super) struct TripleDouble([f64; 3]);

#[inline(always)]
fn two_sum(a: f64, b: f64) -> [f64; 2] {
    let DoubleDouble(sum, error) = DoubleDouble::sum(a, b);
    [sum, error]
}

#[inline(always)]
fn two_product(a: f64, b: f64) -> [f64; 2] {
    let product = a * b;
    [product, a.mul_add(b, -product)]
}

impl From<DoubleDouble> for TripleDouble {
    #[inline(always)]
    fn from(DoubleDouble(high, low): DoubleDouble) -> Self {
        Self([high, low, 0.0]).settled()
    }
}

impl Precision for TripleDouble {
    const COST: usize = 40;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self([value, 0.0, 0.0])
    }

    #[inline(always)]
    fn rounded(self) -> f64 {
        self.settled().0[0]
    }

    /// Two passes, since the first part may have cancelled.
    #[inline(always)]
    fn settled(self) -> Self {
        let pass = |[high, middle, low]: [f64; 3]| {
            let [middle, low] = two_sum(middle, low);
            let [high, middle] = two_sum(high, middle);
            let [middle, low] = two_sum(middle, low);
            [high, middle, low]
        };
        Self(pass(pass(self.0)))
    }

    #[inline(always)]
    fn plus(self, Self(b): Self) -> Self {
        let a = self.0;
        let [high, carry] = two_sum(a[0], b[0]);
        let [middle, first_error] = two_sum(a[1], b[1]);
        let [middle, second_error] = two_sum(middle, carry);
        Self([high, middle, a[2] + b[2] + first_error + second_error])
    }

    #[inline(always)]
    fn less_product(self, a: Self, b: Self) -> Self {
        self.plus(Self(a.0.map(|part| -part)).times(b))
    }

    #[inline(always)]
    fn times(self, Self(b): Self) -> Self {
        let a = self.0;
        let [high, carry] = two_product(a[0], b[0]);
        let [left, left_error] = two_product(a[0], b[1]);
        let [right, right_error] = two_product(a[1], b[0]);
        let low = a[0] * b[2] + a[1] * b[1] + a[2] * b[0];
        Self([high, left, left_error + low])
            .plus(Self([0.0, right, right_error]))
            .plus(Self([0.0, carry, 0.0]))
    }

    /// Two steps of Newton's method from the inverse of the first part.
    #[inline(always)]
    fn inverse(self) -> Self {
        let step = |guess: Self| {
            let missing = Self::of(1.0).less_product(self, guess).settled();
            guess.plus(guess.times(missing)).settled()
        };
        step(step(Self::of(self.0[0].recip())))
    }

    #[inline(always)]
    fn less_dot(self, a: &[Self], b: &[Self]) -> Self {
        a.iter()
            .zip(b)
            .fold(self, |sum, (&a, &b)| sum.less_product(a, b))
    }

    fn as_doubles(_: &[Self]) -> Option<&[f64]> {
        None
    }

    fn as_doubles_mut(_: &mut [Self]) -> Option<&mut [f64]> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_and_a_quotient_keep_their_forty_fifth_digit() {
        let [three, tiny] = [3.0, 1e-40].map(TripleDouble::of);
        let third = three.inverse();
        let left = third
            .plus(tiny)
            .settled()
            .times(three)
            .plus(TripleDouble::of(-1.0));
        assert!((left.rounded() / 3e-40 - 1.0).abs() < 1e-5);
    }
}
