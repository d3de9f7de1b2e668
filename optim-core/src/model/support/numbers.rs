//! Rust data read as real numbers, indices and conditions.

use crate::Error;

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number, so it cannot stand in a model expression",
    label = "a number is needed here",
    note = "pick a number out of it with an index, a field or a method, or use it in a generator \
        or a condition"
)]
pub trait Real {
    /// The range of an integer type.
    const LIMITS: Option<(i128, i128)>;
    fn real(&self) -> f64;
    fn integer(&self) -> Option<i128>;
}

macro_rules! real {
    (integers $($integer:ty)*; others $($other:ty)*) => {
        $(real!($integer, Some((<$integer>::MIN as i128, <$integer>::MAX as i128)));)*
        $(real!($other, None);)*
    };
    ($number:ty, $limits:expr) => {
        impl Real for $number {
            const LIMITS: Option<(i128, i128)> = $limits;
            #[inline]
            fn real(&self) -> f64 {
                *self as f64
            }
            #[inline]
            fn integer(&self) -> Option<i128> {
                Self::LIMITS.map(|_| *self as i128)
            }
        }
    };
}

real!(integers u8 u16 u32 u64 usize i8 i16 i32 i64 isize; others f32 f64 i128 u128);

macro_rules! real_behind {
    ($($pointer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Real> Real for $pointer {
            const LIMITS: Option<(i128, i128)> = T::LIMITS;
            #[inline]
            fn real(&self) -> f64 {
                T::real(self)
            }
            #[inline]
            fn integer(&self) -> Option<i128> {
                T::integer(self)
            }
        }
    )*};
}

real_behind!(&T, &mut T, Box<T>, std::rc::Rc<T>, std::sync::Arc<T>);

#[inline]
pub fn real<T: Real + ?Sized>(value: &T) -> f64 {
    value.real()
}

#[diagnostic::on_unimplemented(
    message = "a condition is a `bool` or a comparison, not `{Self}`",
    label = "compare it with something, as in `a > 0`"
)]
pub trait Flag {
    fn holds(&self) -> bool;
}

impl Flag for bool {
    fn holds(&self) -> bool {
        *self
    }
}

#[diagnostic::do_not_recommend]
impl<T: Flag> Flag for &T {
    fn holds(&self) -> bool {
        T::holds(self)
    }
}

#[inline]
pub fn flag<T: Flag + ?Sized>(value: &T) -> f64 {
    f64::from(value.holds())
}

#[diagnostic::on_unimplemented(
    message = "an index is a `usize`, not `{Self}`",
    label = "convert it with `as usize`"
)]
pub trait Position {
    fn position(&self) -> usize;
}

impl Position for usize {
    #[inline]
    fn position(&self) -> usize {
        *self
    }
}

#[diagnostic::do_not_recommend]
impl<T: Position> Position for &T {
    #[inline]
    fn position(&self) -> usize {
        T::position(self)
    }
}

#[inline]
pub fn position(index: impl Position) -> usize {
    index.position()
}

/// A data `let` used as an index or as the end of a range.
pub fn whole(value: f64, written: &str) -> Result<usize, Error> {
    if value >= 0.0 && value.fract() == 0.0 {
        return Ok(value as usize);
    }
    Err(Error::invalid(format!(
        "{written} is {value}, and an index must be a whole number from 0 up"
    )))
}

#[diagnostic::on_unimplemented(
    message = "a generator cannot run over `{Self}`",
    label = "this must be a range, a collection or an iterator, such as `0..n` or `&items`"
)]
pub trait Iterable<Items> {
    /// The iterator, and the fewest items that it will yield.
    fn iterate(self) -> (Items, usize);
}

#[diagnostic::do_not_recommend]
impl<T: IntoIterator<IntoIter = Items>, Items: Iterator> Iterable<Items> for T {
    #[inline]
    fn iterate(self) -> (Items, usize) {
        let items = self.into_iter();
        let fewest = items.size_hint().0;
        (items, fewest)
    }
}

/// Carries a fault out of a user's closure. Unlike a panic, this prints nothing. Where panics
/// abort, nothing can be carried out, so it is printed.
pub fn or_unwind<T>(result: Result<T, Error>) -> T {
    result.unwrap_or_else(|fault| {
        if cfg!(panic = "abort") {
            panic!("{fault}");
        }
        std::panic::resume_unwind(Box::new(fault))
    })
}
