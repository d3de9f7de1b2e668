//! The numbers that a client attaches to variables, constraints and objectives by name.

use super::header::{Header, unsupported};
use super::scanner::Scanner;
use crate::Error;
use crate::problem::Scaling;

/// The bits of a suffix's kind that say what it is attached to, and that its values are floats.
const OWNER: usize = 3;
const REAL: usize = 4;

#[derive(Clone, Default)]
pub(crate) struct Suffixes {
    /// Ipopt's `scaling_factor`, by position: of the variables, the constraints and the objectives.
    factors: [Vec<(usize, f64)>; 3],
    /// Whether `ipopt_zL_in` or `ipopt_zU_in` gives a bound a multiplier.
    pub has_bound_multipliers: bool,
}

impl Suffixes {
    pub(super) fn read(&mut self, scanner: &mut Scanner<'_>, header: &Header) -> Result<(), Error> {
        let kind = scanner.count()?;
        let count = scanner.count()?;
        let name = scanner.name()?;
        let form = if kind & REAL == 0 { b'l' } else { b'n' };
        let owners = [header.variables, header.rows, header.objectives];
        for _ in 0..count {
            let position = scanner.next_record().count()?;
            let value = scanner.number(form)?;
            // Zero is the value of whatever a suffix leaves out.
            let exists = owners
                .get(kind & OWNER)
                .is_some_and(|&count| position < count);
            match name {
                _ if value == 0.0 || !exists => {}
                // These are constraints in all but name.
                b"sos" | b"sosno" => return Err(unsupported("special ordered sets")),
                b"scaling_factor" => self.factors[kind & OWNER].push((position, value)),
                b"ipopt_zL_in" | b"ipopt_zU_in" => self.has_bound_multipliers = true,
                _ => {}
            }
        }
        Ok(())
    }

    /// The sizes that the factors imply. What has no factor has the size 1.
    pub fn scaling(&self, variables: usize, rows: usize) -> Scaling {
        let sizes = |owner: usize, count: usize| {
            let mut sizes = vec![1.0; count];
            for &(position, factor) in self.factors[owner].iter().filter(|entry| entry.0 < count) {
                sizes[position] = Scaling::size_near(factor.recip());
            }
            sizes
        };
        Scaling {
            variables: sizes(0, variables),
            rows: sizes(1, rows),
            objective: sizes(2, 1)[0],
        }
    }
}
