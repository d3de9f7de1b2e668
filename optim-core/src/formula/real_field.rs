//! The traits that make [`Traced`] one of nalgebra's real fields.

use super::operators::Binary;
use super::recording::Traced;
use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use nalgebra::{ComplexField, Field, RealField, SimdValue};
use num_dual::DualNum;
use num_traits::Signed;
use simba::scalar::SubsetOf;
use std::f64::consts;

impl Field for Traced {}

#[allow(
    unsafe_code,
    reason = "the trait declares two methods unsafe; ours only copy"
)]
impl SimdValue for Traced {
    const LANES: usize = 1;
    type Element = Self;
    type SimdBool = bool;

    fn splat(value: Self) -> Self {
        value
    }

    fn extract(&self, _: usize) -> Self {
        *self
    }

    unsafe fn extract_unchecked(&self, _: usize) -> Self {
        *self
    }

    fn replace(&mut self, _: usize, value: Self) {
        *self = value;
    }

    unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
        *self = value;
    }

    fn select(self, condition: bool, other: Self) -> Self {
        if condition { self } else { other }
    }
}

macro_rules! subsets {
    ($($subset:ty, |$number:ident| $narrowed:expr;)*) => {$(
        impl SubsetOf<Traced> for $subset {
            fn to_superset(&self) -> Traced {
                (*self).into()
            }

            fn from_superset_unchecked($number: &Traced) -> Self {
                $narrowed
            }

            fn is_in_subset(_: &Traced) -> bool {
                true
            }
        }
    )*};
}

subsets! {
    Traced, |number| *number;
    f64, |number| number.look();
}

impl SubsetOf<Traced> for f32 {
    fn to_superset(&self) -> Traced {
        Traced::constant((*self).into())
    }

    fn from_superset_unchecked(number: &Traced) -> Self {
        number.look() as Self
    }

    fn is_in_subset(_: &Traced) -> bool {
        true
    }
}

impl AbsDiffEq for Traced {
    type Epsilon = Self;

    fn default_epsilon() -> Self {
        f64::default_epsilon().into()
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
        self.look().abs_diff_eq(&other.look(), epsilon.look())
    }
}

impl RelativeEq for Traced {
    fn default_max_relative() -> Self {
        f64::default_max_relative().into()
    }

    fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
        self.look()
            .relative_eq(&other.look(), epsilon.look(), max_relative.look())
    }
}

impl UlpsEq for Traced {
    fn default_max_ulps() -> u32 {
        f64::default_max_ulps()
    }

    fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
        self.look().ulps_eq(&other.look(), epsilon.look(), max_ulps)
    }
}

/// Methods that take and give numbers.
macro_rules! methods {
    (@each [$($name:ident)+] $arguments:tt $value:tt) => {
        $(methods!(@one $name $arguments $value);)+
    };
    (@one $name:ident [$x:ident $(, $other:ident)*] { $value:expr }) => {
        fn $name(self $(, $other: Self)*) -> Self {
            let $x = self;
            $value
        }
    };
    ($($($name:ident)+ |$x:ident $(, $other:ident)*| $value:tt)*) => {
        $(methods!(@each [$($name)+] [$x $(, $other)*] $value);)*
    };
}

macro_rules! as_scalar {
    ($($name:ident)*) => {$(
        fn $name(self) -> Self {
            DualNum::$name(&self)
        }
    )*};
}

/// Functions that are constant between their jumps.
macro_rules! steps {
    ($($name:ident)*) => {$(
        fn $name(self) -> Self {
            self.look().$name().into()
        }
    )*};
}

impl ComplexField for Traced {
    type RealField = Self;

    as_scalar!(recip sqrt cbrt exp exp2 exp_m1 ln ln_1p log2 log10);
    as_scalar!(sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);
    steps!(floor ceil round trunc);

    methods! {
        real conjugate |x| { x }
        abs modulus norm1 |x| { Signed::abs(&x) }
        modulus_squared |x| { DualNum::powi(&x, 2) }
        argument |x| { (f64::from(x.look() < 0.0) * consts::PI).into() }
        fract |x| { x - x.look().trunc() }
        scale |x, factor| { x * factor }
        unscale |x, factor| { x / factor }
        mul_add |x, factor, addend| { x * factor + addend }
        hypot |x, other| { x.binary(Binary::Hypot, other) }
        log |x, base| { DualNum::ln(&x) / DualNum::ln(&base) }
        powf powc |x, power| { x.powd(power) }
    }

    fn from_real(real: Self) -> Self {
        real
    }

    fn imaginary(self) -> Self {
        Self::constant(0.0)
    }

    fn sin_cos(self) -> (Self, Self) {
        DualNum::sin_cos(&self)
    }

    fn powi(self, power: i32) -> Self {
        DualNum::powi(&self, power)
    }

    fn is_finite(&self) -> bool {
        self.look().is_finite()
    }

    fn try_sqrt(self) -> Option<Self> {
        (self.look() >= 0.0).then(|| DualNum::sqrt(&self))
    }
}

macro_rules! constants {
    ($($name:ident $value:ident),*) => {$(
        fn $name() -> Self {
            Self::constant(consts::$value)
        }
    )*};
}

impl RealField for Traced {
    constants!(
        pi PI, two_pi TAU, frac_pi_2 FRAC_PI_2, frac_pi_3 FRAC_PI_3, frac_pi_4 FRAC_PI_4,
        frac_pi_6 FRAC_PI_6, frac_pi_8 FRAC_PI_8, frac_1_pi FRAC_1_PI, frac_2_pi FRAC_2_PI,
        frac_2_sqrt_pi FRAC_2_SQRT_PI, e E, log2_e LOG2_E, log10_e LOG10_E, ln_2 LN_2, ln_10 LN_10
    );

    methods! {
        max |x, other| { x.binary(Binary::Max, other) }
        min |x, other| { x.binary(Binary::Min, other) }
        clamp |x, least, most| { x.binary(Binary::Max, least).binary(Binary::Min, most) }
        atan2 |x, other| { x.binary(Binary::Atan2, other) }
        copysign |x, sign| { Signed::abs(&x) * sign.look().signum() }
    }

    fn is_sign_positive(&self) -> bool {
        self.look().is_sign_positive()
    }

    fn is_sign_negative(&self) -> bool {
        self.look().is_sign_negative()
    }

    fn min_value() -> Option<Self> {
        Some(f64::MIN.into())
    }

    fn max_value() -> Option<Self> {
        Some(f64::MAX.into())
    }
}
