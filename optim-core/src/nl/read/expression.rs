//! One expression, read without recursion into a list that has each operator after its arguments.

use super::header::unsupported;
use super::scanner::{Scanner, unexpected};
use crate::Error;
use crate::error::require;
use crate::formula::{Binary, Unary};
use crate::limits::{MAX_ENTRIES, MAX_NESTING, too_many_entries};
use crate::nl::operators::{self as codes, BINARY, COUNTING, Rounding, UNARY, refusal, with_code};
use crate::program::Operand;

/// The degree of anything but a polynomial of degree two at most.
pub(super) const NONLINEAR: u8 = 3;
/// An argument that is used twice is copied, so nesting could double its length without end.
const MOST_COPIED: usize = 100_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    Number(f64),
    Operand(Operand),
    Unary(Unary),
    Binary(Binary),
    Select,
}

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub step: Step,
    /// Where its first argument's items begin.
    pub first: u32,
    pub degree: u8,
}

/// An operator that is waiting for arguments.
struct Open {
    kind: Kind,
    wanted: usize,
    read: usize,
    /// How many of its first arguments are conditions, in which anything but 0 is true.
    conditions: usize,
}

#[derive(Clone, Copy)]
enum Kind {
    Plain(Step),
    List(Binary),
    /// True if its members, joined like this, are not 0.
    Logical(Binary),
    Less,
    Not,
    Logistic,
    SignedPower,
    Rounding(Rounding),
}

/// A variable or a defined variable by its number, and its degree.
pub(super) type Lookup<'a> = dyn Fn(&mut Scanner<'_>) -> Result<(Operand, u8), Error> + 'a;

#[derive(Default)]
pub(super) struct Expression {
    pub items: Vec<Item>,
    open: Vec<Open>,
}

impl Step {
    fn is_comparison(self) -> bool {
        use Binary::*;
        matches!(
            self,
            Self::Binary(Less | LessEqual | Equal | NotEqual | GreaterEqual | Greater)
        )
    }

    pub fn arity(self) -> usize {
        match self {
            Self::Number(_) | Self::Operand(_) => 0,
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::Select => 3,
        }
    }
}

impl Expression {
    pub fn root(&self) -> Item {
        self.items[self.items.len() - 1]
    }

    /// The positions of the last two arguments of the item at `position`.
    pub fn pair(&self, position: usize) -> [usize; 2] {
        [self.items[position - 1].first as usize - 1, position - 1]
    }

    pub fn read(&mut self, scanner: &mut Scanner<'_>, lookup: &Lookup<'_>) -> Result<(), Error> {
        self.items.clear();
        loop {
            match scanner.letter()? {
                form @ (b'n' | b'l' | b's') => {
                    let value = scanner.number(form)?;
                    require(!value.is_nan(), "a number is NaN")?;
                    self.push_number(value);
                }
                b'v' => self.push_operand(lookup(scanner)?),
                b'o' => match scanner.operator()? {
                    code if code == usize::from(codes::PIECEWISE_LINEAR) => {
                        self.read_pieces(scanner, lookup)?
                    }
                    code => {
                        self.begin(code, scanner)?;
                        continue;
                    }
                },
                b'f' | b'h' => return Err(unsupported("imported functions")),
                other => return Err(unexpected(&[other], "an expression")),
            }
            self.close_finished()?;
            if self.open.is_empty() {
                return Ok(());
            }
        }
    }

    fn begin(&mut self, code: usize, scanner: &mut Scanner<'_>) -> Result<(), Error> {
        let refused = || Error::invalid(refusal(code));
        let code = u8::try_from(code).map_err(|_| refused())?;
        let kind = match code {
            codes::SUM_LIST | codes::COUNT => Kind::List(Binary::Add),
            codes::MIN_LIST => Kind::List(Binary::Min),
            codes::MAX_LIST => Kind::List(Binary::Max),
            codes::OR | codes::OR_LIST => Kind::Logical(Binary::Add),
            codes::AND | codes::AND_LIST => Kind::Logical(Binary::Mul),
            codes::NOT => Kind::Not,
            codes::IF | codes::IMPLIES => Kind::Plain(Step::Select),
            codes::IFF => Kind::Plain(Step::Binary(Binary::Equal)),
            codes::LESS => Kind::Less,
            codes::LOGISTIC => Kind::Logistic,
            codes::SIGNED_POWER => Kind::SignedPower,
            _ => {
                let binary = with_code(&BINARY, code).or(with_code(&COUNTING, code));
                let step = binary
                    .map(Step::Binary)
                    .or(with_code(&UNARY, code).map(Step::Unary));
                let rounding = Rounding::with_code(code).map(Kind::Rounding);
                rounding.or(step.map(Kind::Plain)).ok_or_else(refused)?
            }
        };
        let wanted = match kind {
            Kind::Plain(step) => step.arity(),
            Kind::Rounding(rounding) => rounding.arity,
            Kind::Logical(_) if matches!(code, codes::OR | codes::AND) => 2,
            Kind::List(_) | Kind::Logical(_) => scanner.list_length()?,
            Kind::Less | Kind::SignedPower => 2,
            Kind::Not | Kind::Logistic => 1,
        };
        let conditions = match (kind, code) {
            (Kind::Logical(_), _) | (_, codes::COUNT | codes::IMPLIES | codes::IFF) => wanted,
            _ => usize::from(code == codes::IF),
        };
        require(wanted > 0, "a list has no members")?;
        if self.open.len() == MAX_NESTING {
            return Err(Error::too_large(format!(
                "an expression is nested more than {MAX_NESTING} deep"
            )));
        }
        self.open.push(Open {
            kind,
            wanted,
            read: 0,
            conditions,
        });
        Ok(())
    }

    /// Takes the latest item as an argument, and so on upwards for each operator that it completes.
    fn close_finished(&mut self) -> Result<(), Error> {
        if self.items.len() > MAX_ENTRIES {
            return Err(too_many_entries("expression"));
        }
        while let Some(open) = self.open.last_mut() {
            open.read += 1;
            let Open {
                kind,
                wanted,
                read,
                conditions,
            } = *open;
            if read <= conditions && !self.root().step.is_comparison() {
                self.apply_with(Binary::NotEqual, 0.0);
            }
            if matches!(kind, Kind::SignedPower) && read == 1 {
                self.split_sign()?;
            }
            if let Kind::List(op) | Kind::Logical(op) = kind {
                // Members are joined in pairs, and pairs in pairs, so that a long list stays
                // shallow.
                let last_joins = if read == wanted {
                    read.count_ones() - 1
                } else {
                    0
                };
                for _ in 0..read.trailing_zeros() + last_joins {
                    self.apply(Step::Binary(op));
                }
            }
            if read < wanted {
                break;
            }
            self.open.pop();
            self.finish(kind)?;
        }
        Ok(())
    }

    /// Applies an operator whose arguments have all been read.
    fn finish(&mut self, kind: Kind) -> Result<(), Error> {
        match kind {
            Kind::Plain(step) => self.apply(step),
            Kind::List(_) => {}
            Kind::Logical(_) => self.apply_with(Binary::Greater, 0.0),
            Kind::Less => {
                self.apply(Step::Binary(Binary::Sub));
                self.apply_with(Binary::Max, 0.0);
            }
            Kind::Not => self.apply_with(Binary::Equal, 0.0),
            // As exp(−ln(1 + exp(−x))), neither tail overflows.
            Kind::Logistic => {
                self.apply(Step::Unary(Unary::Neg));
                self.apply_with(Binary::LogAddExp, 0.0);
                self.apply(Step::Unary(Unary::Neg));
                self.apply(Step::Unary(Unary::Exp));
            }
            Kind::SignedPower => {
                self.apply(Step::Binary(Binary::Pow));
                self.apply(Step::Binary(Binary::Mul));
            }
            Kind::Rounding(Rounding { name, arity, apply }) => {
                let mut numbers = [0.0; 2];
                for number in numbers[..arity].iter_mut().rev() {
                    let Some(Step::Number(value)) = self.items.pop().map(|item| item.step) else {
                        let message = format!(
                            "`{name}` of a variable is not supported, as models must be continuous"
                        );
                        return Err(Error::invalid(message));
                    };
                    *number = value;
                }
                self.push_number(apply(numbers[0], numbers[1]));
            }
        }
        Ok(())
    }

    /// Replaces the latest argument by two: its sign and its magnitude.
    fn split_sign(&mut self) -> Result<(), Error> {
        let argument = self.items[self.root().first as usize..].to_vec();
        if argument.len() > MOST_COPIED {
            return Err(Error::too_large(format!(
                "an argument of `signpow` has more than {MOST_COPIED} operations"
            )));
        }
        self.apply(Step::Unary(Unary::Sign));
        let offset = self.items.len() as u32 - argument[0].first;
        let moved = |item: Item| Item {
            first: item.first + offset,
            ..item
        };
        self.items.extend(argument.into_iter().map(moved));
        self.apply(Step::Unary(Unary::Abs));
        Ok(())
    }

    /// Slopes with breakpoints between them, and then a variable. The function is 0 at 0.
    fn read_pieces(&mut self, scanner: &mut Scanner<'_>, lookup: &Lookup<'_>) -> Result<(), Error> {
        let slopes = scanner.list_length()?;
        require(slopes > 0, "a piecewise-linear term has no slopes")?;
        let mut numbers = Vec::new();
        for _ in 0..slopes.saturating_mul(2) - 1 {
            numbers.push(match scanner.letter()? {
                form @ (b'n' | b'l' | b's') => scanner.number(form)?,
                other => return Err(unexpected(&[other], "a slope or a breakpoint")),
            });
        }
        require(
            scanner.letter()? == b'v',
            "a piecewise-linear term must end with a variable",
        )?;
        let variable = lookup(scanner)?;
        self.push_operand(variable);
        self.apply_with(Binary::Mul, numbers[0]);
        for piece in numbers.windows(3).step_by(2) {
            let [before, breakpoint, after] = [piece[0], piece[1], piece[2]];
            self.push_operand(variable);
            self.apply_with(Binary::Max, breakpoint);
            self.apply_with(Binary::Sub, breakpoint.max(0.0));
            self.apply_with(Binary::Mul, after - before);
            self.apply(Step::Binary(Binary::Add));
        }
        Ok(())
    }

    fn push_number(&mut self, value: f64) {
        self.items.push(Item {
            step: Step::Number(value),
            first: self.items.len() as u32,
            degree: 0,
        });
    }

    fn push_operand(&mut self, (operand, degree): (Operand, u8)) {
        self.items.push(Item {
            step: Step::Operand(operand),
            first: self.items.len() as u32,
            degree,
        });
    }

    fn apply_with(&mut self, op: Binary, number: f64) {
        self.push_number(number);
        self.apply(Step::Binary(op));
    }

    /// Applies an operator to the latest items, and works it out at once if they are numbers.
    fn apply(&mut self, step: Step) {
        let last = self.root();
        let mut arguments = [last; 3];
        let mut first = self.items.len();
        for argument in arguments[..step.arity()].iter_mut().rev() {
            *argument = self.items[first - 1];
            first = argument.first as usize;
        }
        let value = match (step, arguments.map(|argument| argument.step)) {
            (Step::Unary(op), [Step::Number(a), ..]) => Some(op.apply(a)),
            (Step::Binary(op), [Step::Number(a), Step::Number(b), _]) => Some(op.apply(a, b)),
            (Step::Select, [Step::Number(test), Step::Number(a), Step::Number(b)]) => {
                Some(if test > 0.0 { a } else { b })
            }
            _ => None,
        };
        if let Some(value) = value {
            self.items.truncate(first);
            return self.push_number(value);
        }
        let [a, b, _] = arguments.map(|argument| argument.degree);
        let degree = match (step, last.step) {
            (Step::Unary(Unary::Neg), _) | (Step::Binary(Binary::Div), Step::Number(_)) => a,
            (Step::Binary(Binary::Add | Binary::Sub), _) => a.max(b),
            (Step::Binary(Binary::Mul), _) => a + b,
            (Step::Binary(Binary::Pow), Step::Number(power @ (1.0 | 2.0))) => a * power as u8,
            _ => NONLINEAR,
        };
        self.items.push(Item {
            step,
            first: first as u32,
            degree: degree.min(NONLINEAR),
        });
    }
}
