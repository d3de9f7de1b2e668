//! Arithmetic on slices.

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four running sums let the compiler vectorise without reordering anything itself.
    let length = a.len().min(b.len());
    let (a_fours, a_rest) = a[..length].as_chunks::<4>();
    let (b_fours, b_rest) = b[..length].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    a_rest
        .iter()
        .zip(b_rest)
        .fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, (a, b)| {
            sum + a * b
        })
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The larger of two numbers, by one comparison; `a` if either is NaN.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The largest magnitude; NaN is passed over.
#[inline(always)]
pub fn largest(a: &[f64]) -> f64 {
    let (fours, rest) = a.as_chunks::<4>();
    let mut most = [0.0; 4];
    for four in fours {
        for lane in 0..4 {
            most[lane] = larger(most[lane], four[lane].abs());
        }
    }
    rest.iter()
        .chain(&most)
        .fold(0.0, |most, value| larger(most, value.abs()))
}

pub fn sum_of_magnitudes(a: &[f64]) -> f64 {
    a.iter().map(|value| value.abs()).sum()
}

pub fn is_finite(a: &[f64]) -> bool {
    a.iter().fold(true, |all, value| all & value.is_finite())
}

/// `sum += factor · a`
#[inline(always)]
pub fn add_multiple(sum: &mut [f64], factor: f64, a: &[f64]) {
    for (sum, a) in sum.iter_mut().zip(a) {
        *sum += factor * a;
    }
}

#[inline(always)]
pub fn scale(a: &mut [f64], factor: f64) {
    for value in a.iter_mut() {
        *value *= factor;
    }
}

pub fn scaled(factor: f64, a: &[f64]) -> Vec<f64> {
    a.iter().map(|value| factor * value).collect()
}

/// `to = x + step · direction`
pub fn advance(x: &[f64], step: f64, direction: &[f64], to: &mut [f64]) {
    for (to, (x, direction)) in to.iter_mut().zip(x.iter().zip(direction)) {
        *to = x + step * direction;
    }
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// Entry by entry.
pub fn products(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// Puts each value at its position in `whole`.
pub fn scatter(values: &[f64], positions: &[usize], whole: &mut [f64]) {
    for (&value, &position) in values.iter().zip(positions) {
        whole[position] = value;
    }
}

/// How far a value lies above (positive) or below (negative) its bounds.
pub fn excess(value: f64, lower: f64, upper: f64) -> f64 {
    value - value.clamp(lower, upper)
}

/// The unit vector along an axis.
pub fn unit(length: usize, axis: usize) -> Vec<f64> {
    (0..length).map(|i| f64::from(i == axis)).collect()
}

/// A fixed stream of numbers that look random (SplitMix64), the same on every run and platform.
pub struct SplitMix64(pub u64);

impl SplitMix64 {
    /// Uniform on [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mut mixed = self.0;
        mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Standard normal, by Box and Muller's transform.
    pub fn normal(&mut self) -> f64 {
        let radius = (-2.0 * libm::log(1.0 - self.uniform())).sqrt();
        radius * libm::cos(std::f64::consts::TAU * self.uniform())
    }

    /// Between ½ and 1 in size, of either sign.
    pub fn signed(&mut self) -> f64 {
        let centred = self.uniform() - 0.5;
        centred + 0.5_f64.copysign(centred)
    }
}
