//! A file's segments, gathered into a program.

mod expression;
mod header;
mod lowering;
mod scanner;
mod suffixes;

use crate::Error;
use crate::class::{Class, Mark};
use crate::error::require;
use crate::formula::Binary;
use crate::limits::{BYTES_PER_TERM, require_memory};
use crate::problem::check_bounds;
use crate::program::{Builder, Operand, Program, residuals};
use expression::{Expression, NONLINEAR, Step};
use header::{Header, unsupported};
use lowering::Lowering;
use scanner::{Scanner, from_utf16, unexpected};
pub(crate) use suffixes::Suffixes;

/// A term takes at least about this many bytes of a file.
const BYTES_OF_TERM: usize = 8;

pub(crate) struct Loaded {
    pub program: Program,
    pub start: Vec<f64>,
    pub integers: Vec<usize>,
    /// The starting duals, if the file has any.
    pub duals: Option<Vec<f64>>,
    pub suffixes: Suffixes,
    pub maximize: bool,
    pub objectives: usize,
    pub class: Class,
    pub options: Vec<String>,
    /// For each expression: the serial number of its last element, and what it belongs to.
    pub origins: Vec<(u32, Origin)>,
}

#[derive(Clone, Copy)]
pub(crate) enum Origin {
    Objective,
    Row(u32),
    Defined(u32),
}

/// A row, an objective or a defined variable.
#[derive(Clone, Copy, Default)]
struct Function {
    node: Option<Operand>,
    degree: u8,
    has_expression: bool,
    has_linear_part: bool,
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    header: Header,
    builder: Builder,
    expression: Expression,
    lowering: Lowering,
    rows: Vec<Function>,
    objectives: Vec<Function>,
    defined: Vec<Function>,
    bounds: Vec<[f64; 2]>,
    ranges: Vec<[f64; 2]>,
    start: Vec<f64>,
    duals: Option<Vec<f64>>,
    suffixes: Suffixes,
    maximize: bool,
    is_largest_of: bool,
    jacobian_entries: usize,
    gradient_entries: usize,
    origins: Vec<(u32, Origin)>,
}

/// Reads the text or the binary form. An error begins with the line, or in binary the byte.
pub(crate) fn read(bytes: &[u8]) -> Result<Loaded, Error> {
    let at = |scanner: &Scanner<'_>, error: Error| {
        error.reworded(|message| format!("{}: {message}", scanner.place()))
    };
    let decoded = from_utf16(bytes)?;
    let bytes = decoded.as_ref().map_or(bytes, String::as_bytes);
    let mut scanner = Scanner::new(bytes);
    let header = Header::read(&mut scanner).map_err(|error| at(&scanner, error))?;
    require_memory(bytes.len() / BYTES_OF_TERM * BYTES_PER_TERM)?;
    let mut reader = Reader {
        scanner,
        builder: Builder::new("", None),
        expression: Expression::default(),
        lowering: Lowering::default(),
        rows: vec![Function::default(); header.rows],
        objectives: vec![Function::default(); header.objectives],
        defined: vec![Function::default(); header.defined],
        bounds: Vec::new(),
        ranges: Vec::new(),
        start: vec![0.0; header.variables],
        duals: None,
        suffixes: Suffixes::default(),
        maximize: false,
        is_largest_of: false,
        jacobian_entries: 0,
        gradient_entries: 0,
        origins: Vec::new(),
        header,
    };
    reader
        .read_segments()
        .map_err(|error| at(&reader.scanner, error))?;
    reader.finish()
}

/// Reads the number of a variable or of a defined one.
fn operand(
    scanner: &mut Scanner<'_>,
    variables: usize,
    defined: &[Function],
) -> Result<(Operand, u8), Error> {
    let index = scanner.index("variable", variables + defined.len())?;
    match index.checked_sub(variables).map(|number| defined[number]) {
        None => Ok((Operand::of_variable(index), 1)),
        Some(Function {
            node: Some(node),
            degree,
            ..
        }) => Ok((node, degree.max(1))),
        Some(_) => Err(Error::invalid(format!(
            "variable {index} is used before it is defined"
        ))),
    }
}

fn once(is_done: &mut bool, what: &str) -> Result<(), Error> {
    if std::mem::replace(is_done, true) {
        Err(Error::invalid(format!("{what} is given twice")))
    } else {
        Ok(())
    }
}

impl Reader<'_> {
    fn read_segments(&mut self) -> Result<(), Error> {
        while let Some(letter) = self.scanner.next_letter() {
            match letter {
                b'C' => self.read_row()?,
                b'O' => self.read_objective()?,
                b'V' => self.read_defined()?,
                b'J' => {
                    let row = self.scanner.index("constraint", self.rows.len())?;
                    let count = self.scanner.count()?;
                    self.rows[row] = self.with_linear_part(self.rows[row], count)?;
                    self.jacobian_entries += count;
                }
                b'G' => {
                    let number = self.scanner.index("objective", self.objectives.len())?;
                    let count = self.scanner.count()?;
                    self.objectives[number] =
                        self.with_linear_part(self.objectives[number], count)?;
                    self.gradient_entries += count;
                }
                b'b' => self.bounds = self.read_limits(self.header.variables)?,
                b'r' => self.ranges = self.read_limits(self.header.rows)?,
                b'x' => read_values(&mut self.scanner, "variable", &mut self.start)?,
                b'd' => {
                    let duals = self
                        .duals
                        .get_or_insert_with(|| vec![0.0; self.header.rows]);
                    read_values(&mut self.scanner, "constraint", duals)?;
                }
                // The lengths of the Jacobian's columns follow from its rows.
                b'k' | b'K' => {
                    for _ in 0..self.scanner.count()? {
                        self.scanner.next_record().count()?;
                    }
                }
                b'S' => self.suffixes.read(&mut self.scanner, &self.header)?,
                b'F' => return Err(unsupported("imported functions")),
                b'L' => return Err(unsupported("logical constraints")),
                other => return Err(unexpected(&[other], "a segment")),
            }
        }
        self.check_complete()
    }

    fn check_complete(&self) -> Result<(), Error> {
        let header = &self.header;
        let are_stated =
            |functions: &[Function]| functions.iter().all(|function| function.has_expression);
        let parts = [
            (are_stated(&self.rows), "all its constraints"),
            (are_stated(&self.objectives), "all its objectives"),
            (
                self.ranges.len() == header.rows,
                "the limits of its constraints",
            ),
            (
                self.bounds.len() == header.variables,
                "the bounds of its variables",
            ),
            (
                self.jacobian_entries >= header.jacobian_entries,
                "all the linear terms of its constraints",
            ),
            (
                self.gradient_entries >= header.gradient_entries,
                "all the linear terms of its objectives",
            ),
        ];
        match parts.iter().find(|(is_there, _)| !is_there) {
            Some((_, part)) => Err(Error::invalid(format!(
                "the file ends too soon, without {part}"
            ))),
            None => Ok(()),
        }
    }

    fn read_row(&mut self) -> Result<(), Error> {
        let row = self.scanner.index("constraint", self.rows.len())?;
        self.rows[row] = self.with_expression(self.rows[row], Origin::Row(row as u32))?;
        Ok(())
    }

    /// Only the first objective is optimised, as is AMPL's custom.
    fn read_objective(&mut self) -> Result<(), Error> {
        let number = self.scanner.index("objective", self.objectives.len())?;
        let maximize = self.scanner.count()? != 0;
        self.objectives[number] =
            self.with_expression(self.objectives[number], Origin::Objective)?;
        if number == 0 {
            self.maximize = maximize;
            self.is_largest_of = self.expression.root().step
                == Step::Binary(if maximize { Binary::Min } else { Binary::Max });
        }
        Ok(())
    }

    fn read_defined(&mut self) -> Result<(), Error> {
        let variables = self.header.variables;
        let index = self
            .scanner
            .index("variable", variables + self.defined.len())?;
        let number = index
            .checked_sub(variables)
            .ok_or_else(|| Error::invalid(format!("variable {index} is no defined variable")))?;
        let terms = self.scanner.count()?;
        // Where it is used.
        self.scanner.count()?;
        let linear = self.with_linear_part(self.defined[number], terms)?;
        self.defined[number] = self.with_expression(linear, Origin::Defined(index as u32))?;
        Ok(())
    }

    fn node_of(&mut self, function: &mut Function) -> Result<Operand, Error> {
        let node = function.node.map_or_else(|| self.builder.open(), Ok)?;
        Ok(*function.node.insert(node))
    }

    fn with_expression(
        &mut self,
        mut function: Function,
        origin: Origin,
    ) -> Result<Function, Error> {
        once(&mut function.has_expression, "this expression")?;
        let node = self.node_of(&mut function)?;
        let lookup =
            |scanner: &mut Scanner<'_>| operand(scanner, self.header.variables, &self.defined);
        self.expression.read(&mut self.scanner, &lookup)?;
        self.lowering
            .add(&mut self.builder, node, &self.expression)?;
        function.degree = function.degree.max(self.expression.root().degree);
        if function.degree > 0 {
            self.origins.push((self.builder.serial(), origin));
        }
        Ok(function)
    }

    fn with_linear_part(
        &mut self,
        mut function: Function,
        terms: usize,
    ) -> Result<Function, Error> {
        once(&mut function.has_linear_part, "this linear part")?;
        let node = self.node_of(&mut function)?;
        for _ in 0..terms {
            let (variable, degree) = operand(
                self.scanner.next_record(),
                self.header.variables,
                &self.defined,
            )?;
            let coefficient = self.scanner.real()?;
            // A zero only notes that the expression has this variable.
            if coefficient != 0.0 {
                self.builder.add_multiple(node, coefficient, variable)?;
                function.degree = function.degree.max(degree);
            }
        }
        Ok(function)
    }

    fn read_limits(&mut self, count: usize) -> Result<Vec<[f64; 2]>, Error> {
        let scanner = &mut self.scanner;
        let read_one = |_| {
            Ok(match scanner.letter()? {
                b'0' => [scanner.real()?, scanner.real()?],
                b'1' => [f64::NEG_INFINITY, scanner.real()?],
                b'2' => [scanner.real()?, f64::INFINITY],
                b'3' => [f64::NEG_INFINITY, f64::INFINITY],
                b'4' => [scanner.real()?; 2],
                b'5' => return Err(unsupported("complementarity constraints")),
                other => return Err(unexpected(&[other], "a kind of bound")),
            })
            .and_then(|[lower, upper]| check_bounds(lower, upper).map(|()| [lower, upper]))
        };
        (0..count).map(read_one).collect()
    }

    fn finish(mut self) -> Result<Loaded, Error> {
        let mut class = self.class();
        let integers = &self.header.integers;
        for (j, (&[lower, upper], &start)) in self.bounds.iter().zip(&self.start).enumerate() {
            let added = match (integers.contains(j), integers.binaries.contains(&j)) {
                (false, _) => self.builder.variable([lower, upper, start]),
                (true, false) => self.builder.integer([lower, upper, start]),
                (true, true) => self.builder.binary([lower, upper, start]),
            };
            added.map_err(|error| error.reworded(|message| format!("variable {j}: {message}")))?;
        }
        for (number, (row, &[lower, upper])) in self.rows.iter().zip(&self.ranges).enumerate() {
            let added = self
                .builder
                .row((row.node.unwrap_or_default(), lower, upper));
            added.map_err(|error| {
                error.reworded(|message| format!("constraint {number}: {message}"))
            })?;
        }
        if let Some(node) = self.objectives.first().and_then(|objective| objective.node) {
            let added = self.builder.objective(node, self.maximize);
            added.map_err(|error| error.reworded(|message| format!("the objective: {message}")))?;
        }
        let mut built = self.builder.finish(Ok(()))?;
        built.program.tidy();
        let is_curved = matches!(class.objective, Mark::Quadratic | Mark::Nonlinear);
        if is_curved && self.rows.is_empty() && residuals(&built.program).is_ok() {
            class.structure = Mark::SumOfSquares;
        }
        Ok(Loaded {
            program: built.program,
            start: built.start,
            integers: built.layout.integers,
            duals: self
                .duals
                .filter(|duals| duals.iter().any(|&dual| dual != 0.0)),
            suffixes: self.suffixes,
            maximize: self.maximize,
            objectives: self.objectives.len(),
            class,
            options: self.header.options,
            origins: self.origins,
        })
    }

    fn class(&self) -> Class {
        let mark = |degree: Option<u8>| match degree {
            None => Mark::Absent,
            Some(0 | 1) => Mark::Linear,
            Some(NONLINEAR..) => Mark::Nonlinear,
            Some(_) => Mark::Quadratic,
        };
        let of_rows = |are_equalities: bool| {
            let chosen = self
                .rows
                .iter()
                .zip(&self.ranges)
                .filter(|(_, [lower, upper])| (lower == upper) == are_equalities);
            mark(chosen.map(|(row, _)| row.degree).max())
        };
        let has_bounds = self
            .bounds
            .as_flattened()
            .iter()
            .any(|bound| bound.is_finite());
        let objective = self.objectives.first().map(|objective| objective.degree);
        Class {
            // Clients state a system with a constant objective.
            objective: mark(objective.filter(|&degree| degree > 0)),
            structure: if self.is_largest_of {
                Mark::LargestOf
            } else {
                Mark::Unstructured
            },
            bounds: if has_bounds {
                Mark::Present
            } else {
                Mark::Absent
            },
            equalities: of_rows(true),
            inequalities: of_rows(false),
            derivatives: Mark::Hessians,
            integers: if self.header.integers.is_empty() {
                Mark::Absent
            } else {
                Mark::Present
            },
        }
    }
}

/// Pairs of a position and its value.
fn read_values(scanner: &mut Scanner<'_>, kind: &str, values: &mut [f64]) -> Result<(), Error> {
    for _ in 0..scanner.count()? {
        let index = scanner.next_record().index(kind, values.len())?;
        values[index] = scanner.real()?;
        require(values[index].is_finite(), "a starting value is infinite")?;
    }
    Ok(())
}
