//! The call of a user's function, and its results in whichever types it declares.

use super::arguments::Arguments;
use super::values::{Items, Kind, Many, One, Value};
use crate::Error;
use crate::formula::{Dual, Invocation, Traced};
use crate::program::{Argument, Builder, Call, Functions, Operand};
use nalgebra::{DVector, Point, SVector};

/// One thing for each kind of number that a function is called on.
pub enum Either<A, B> {
    Traced(A),
    Dual(B),
}

pub type AnyArguments<'a> = Either<Arguments<'a, Traced>, Arguments<'a, Dual>>;

#[diagnostic::on_unimplemented(
    message = "a function of the variables returns `D`, `[D; N]` or `Vec<D>`, not `{Self}`",
    label = "make it generic, as in `fn f<D: Scalar>(x: D) -> D`"
)]
pub trait Returns {
    type Kind: Kind;
    /// The same in num-dual's numbers.
    type Twin;
    const COUNT: Option<usize>;
    fn append_to(self, results: &mut Vec<Traced>);
    fn append_twin(twin: Self::Twin, results: &mut Vec<Dual>);
}

macro_rules! returns {
    ($([$($generics:tt)*] $result:ty, $twin:ty, $kind:ty, $count:expr, |$this:ident| $all:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Returns for $result {
            type Kind = $kind;
            type Twin = $twin;
            const COUNT: Option<usize> = $count;

            fn append_to(self, results: &mut Vec<Traced>) {
                let $this = self;
                results.extend($all);
            }

            fn append_twin($this: $twin, results: &mut Vec<Dual>) {
                results.extend($all);
            }
        }
    )*};
}

returns! {
    [] Traced, Dual, One, Some(1), |only| [only];
    [const N: usize] [Traced; N], [Dual; N], Many, Some(N), |all| all;
    [] Vec<Traced>, Vec<Dual>, Many, None, |all| all;
    [] (Traced, Traced), (Dual, Dual), Many, Some(2), |all| [all.0, all.1];
    [] (Traced, Traced, Traced), (Dual, Dual, Dual), Many, Some(3), |all| [all.0, all.1, all.2];
    [const N: usize] SVector<Traced, N>, SVector<Dual, N>, Many, Some(N), |all| all.iter();
    [const N: usize] Point<Traced, N>, Point<Dual, N>, Many, Some(N), |all| all.iter();
    [] DVector<Traced>, DVector<Dual>, Many, None, |all| all.iter();
}

/// A function's result. Where no argument has settled the function's number type, `settle` does, so
/// that a wrong argument is reported as such.
pub struct Outcome<'a, R>(pub &'a R);

pub trait SettleNumber {
    fn settle(&self) {}
}
impl SettleNumber for &&Outcome<'_, Traced> {}

pub trait SettleVector {
    fn settle(&self) {}
}
impl<const N: usize> SettleVector for &Outcome<'_, [Traced; N]> {}
impl SettleVector for &Outcome<'_, Vec<Traced>> {}

pub trait SettleNothing {
    fn settle(&self) {}
}
impl<R> SettleNothing for Outcome<'_, R> {}

/// A call's place among the model's function names, that name, and whether it has data arguments.
pub type Callee = (usize, &'static str, bool);

impl<'m> Functions<'m> {
    pub fn call<R: Returns>(
        &mut self,
        builder: &mut Builder,
        callee: Callee,
        arguments: &[&Items<Operand>],
        function: impl Fn(&AnyArguments<'_>) -> Result<Either<R, R::Twin>, Error> + 'm,
    ) -> Result<Value<R::Kind, Operand>, Error> {
        let appending = move |lengths: &[usize], invocation: Invocation<'_>| {
            let arguments = match invocation {
                Invocation::Traced(all, _) => Either::Traced(Arguments::new(all, lengths)),
                Invocation::Dual(all, _) => Either::Dual(Arguments::new(all, lengths)),
            };
            match (function(&arguments)?, invocation) {
                (Either::Traced(result), Invocation::Traced(_, results)) => {
                    result.append_to(results)
                }
                (Either::Dual(result), Invocation::Dual(_, results)) => {
                    R::append_twin(result, results)
                }
                _ => {}
            }
            Ok(())
        };
        let results = self.call_any(builder, callee, arguments, R::COUNT, Box::new(appending))?;
        Ok(Value::new(if R::Kind::IS_VECTOR {
            Items::Many(results)
        } else {
            Items::One(results[0])
        }))
    }

    /// The part of [`Self::call`] that compiles once.
    fn call_any(
        &mut self,
        builder: &mut Builder,
        (site, name, has_data): Callee,
        items: &[&Items<Operand>],
        outputs: Option<usize>,
        function: Box<Appending<'m>>,
    ) -> Result<Vec<Operand>, Error> {
        let mut arguments = Vec::with_capacity(items.len());
        for argument in items {
            let family = match argument {
                Items::Shared(family, _) => Some(family),
                _ => None,
            };
            arguments.push(Argument {
                operands: argument.elements(name)?,
                family,
            });
        }
        let lengths: Vec<usize> = arguments
            .iter()
            .map(|argument| argument.operands.len())
            .collect();
        let call = Call {
            site,
            name,
            has_data,
            arguments: &arguments,
            outputs,
        };
        builder.call(
            self,
            &call,
            Box::new(move |invocation| function(&lengths, invocation)),
        )
    }
}

type Appending<'m> = dyn Fn(&[usize], Invocation<'_>) -> Result<(), Error> + 'm;
