//! A built model as a `.nl` file in the text form, with its `.col` and `.row` files.

mod functions;
mod graph;
mod order;

use super::operators::{MAX_LIST, MIN_LIST, SUM_LIST};
use super::{beside, file_error};
use crate::Error;
use crate::program::{Built, Functions};
use functions::{Function, Translator};
use graph::{Graph, Id, Item};
use order::{Kind, Order, Use};
use std::fmt::{self, Display, Formatter};
use std::path::Path;

/// A row or the objective, as the file has it.
struct Stated {
    /// Its position in the model.
    position: usize,
    limits: [f64; 2],
    expression: Id,
    /// Every variable that it depends on, by its number in the file, with its linear coefficient.
    linear: Vec<(usize, f64)>,
}

struct File<'a> {
    built: &'a Built,
    graph: Graph,
    order: Order,
    /// The nonlinear ones first.
    rows: Vec<Stated>,
    objective: Option<Stated>,
    variable_names: Vec<String>,
    row_names: Vec<String>,
}

/// Nothing is written unless all of the model can be.
pub(crate) fn write_files(
    built: &Built,
    functions: &Functions<'_>,
    path: &Path,
) -> Result<(), Error> {
    let file = File::new(built, functions)?;
    let lines = |names: &[String]| {
        names
            .iter()
            .flat_map(|name| [name, "\n"])
            .collect::<String>()
    };
    let contents = [
        (
            if path.extension().is_some() {
                path.to_owned()
            } else {
                beside(path, "nl")
            },
            file.to_string(),
        ),
        (beside(path, "col"), lines(&file.variable_names)),
        (beside(path, "row"), lines(&file.row_names)),
    ];
    for (path, text) in contents {
        std::fs::write(&path, text).map_err(|cause| file_error("write", &path, cause))?;
    }
    Ok(())
}

fn kind(built: &Built, variable: usize) -> Kind {
    let bounds = [built.program.lower[variable], built.program.upper[variable]];
    match built.layout.integers.binary_search(&variable) {
        Err(_) => Kind::Real,
        Ok(_) if bounds == [0.0, 1.0] => Kind::Binary,
        Ok(_) => Kind::Integer,
    }
}

impl<'a> File<'a> {
    fn new(built: &'a Built, functions: &Functions<'_>) -> Result<Self, Error> {
        let Built {
            program, layout, ..
        } = built;
        let mut translator = Translator::new(program, functions)?;
        let mut parts = Vec::new();
        for row in &program.rows {
            let function = translator.function(row.node, 1.0)?;
            parts.push((
                Use::Rows,
                [row.lower, row.upper].map(|limit| limit - function.constant),
                function,
            ));
        }
        if layout.has_objective {
            let mut function = translator.function(program.objective, layout.sense())?;
            function.terms.extend(
                (function.constant != 0.0).then(|| translator.graph.number(function.constant)),
            );
            parts.push((Use::Objective, [0.0; 2], function));
        }
        let mut graph = translator.graph;
        let roots: Vec<(Id, Use)> = parts
            .iter()
            .map(|(place, _, function)| (graph.sum(&function.terms), *place))
            .collect();
        let mut order = Order::new(
            &graph,
            program.lower.len(),
            |j| kind(built, j),
            roots.iter().copied(),
        )?;

        let mut rows = Vec::new();
        for (position, ((_, limits, Function { mut linear, .. }), (expression, _))) in
            parts.into_iter().zip(roots).enumerate()
        {
            for variable in order.support(&graph, vec![expression])? {
                linear.entry(variable).or_default();
            }
            let mut linear: Vec<_> = linear
                .into_iter()
                .filter_map(|(id, coefficient)| Some((order.numbers[id]?, coefficient)))
                .collect();
            linear.sort_by_key(|term| term.0);
            rows.push(Stated {
                position,
                limits,
                expression,
                linear,
            });
        }
        let objective = rows.pop_if(|_| layout.has_objective);
        rows.sort_by_key(|row| graph.value(row.expression).is_some());

        // Some readers split names at spaces.
        let compact = |name: String| {
            name.replace(", ", ",")
                .replace("constraint ", "constraint_")
        };
        let variable_names = order
            .variables
            .iter()
            .map(|&i| compact(layout.variable_name(i)))
            .collect();
        let row_names = rows
            .iter()
            .map(|row| compact(layout.row_name(row.position)))
            .chain(objective.iter().map(|_| "objective".into()))
            .collect();
        Ok(Self {
            built,
            graph,
            order,
            rows,
            objective,
            variable_names,
            row_names,
        })
    }

    fn write_header(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self {
            order,
            rows,
            objective,
            ..
        } = self;
        let count = |holds: fn(f64, f64) -> bool| {
            rows.iter()
                .filter(|row| holds(row.limits[0], row.limits[1]))
                .count()
        };
        let ranges = count(|lower, upper| lower < upper && (upper - lower).is_finite());
        let equalities = count(|lower, upper| lower == upper);
        let nonlinear = |all: &[Stated]| {
            all.iter()
                .filter(|one| self.graph.value(one.expression).is_none())
                .count()
        };
        let entries = |all: &[Stated]| all.iter().map(|one| one.linear.len()).sum::<usize>();
        let longest = |names: &[String]| names.iter().map(String::len).max().unwrap_or(0);
        let places = [Use::Both, Use::Rows, Use::Objective];
        let [both, of_rows, of_objective] =
            places.map(|place| order.count(&order.variables, place));
        // Each figure says how many of the first variables include all that are nonlinear there.
        let in_objective = if of_objective == 0 {
            both
        } else {
            both + of_rows + of_objective
        };
        let [shared, in_rows, in_cost] = places.map(|place| order.count(&order.defined, place));
        let objective = objective.as_slice();

        writeln!(f, "g3 1 1 0\t# {}", self.built.layout.title)?;
        writeln!(
            f,
            " {} {} {} {ranges} {equalities}\t# variables, constraints, objectives, \
                 ranges, equalities",
            order.variables.len(),
            rows.len(),
            objective.len()
        )?;
        writeln!(
            f,
            " {} {}\t# nonlinear constraints, objectives",
            nonlinear(rows),
            nonlinear(objective)
        )?;
        writeln!(f, " 0 0\t# network constraints")?;
        writeln!(
            f,
            " {} {in_objective} {both}\t# variables nonlinear in constraints, objectives, both",
            both + of_rows
        )?;
        writeln!(
            f,
            " 0 0 0 1\t# network variables, functions, arithmetic, flags"
        )?;
        let count = |place: Use, own: Kind| {
            order
                .variables
                .iter()
                .filter(|&&j| order.uses[j] == place && kind(self.built, j) == own)
                .count()
        };
        let [of_both, in_constraints, in_goal] =
            places.map(|place| count(place, Kind::Binary) + count(place, Kind::Integer));
        let [binary, general] = [Kind::Binary, Kind::Integer].map(|own| count(Use::Neither, own));
        writeln!(
            f,
            " {binary} {general} {of_both} {in_constraints} {in_goal}\t# integer variables"
        )?;
        writeln!(
            f,
            " {} {}\t# nonzeros of the Jacobian, the gradient",
            entries(rows),
            entries(objective)
        )?;
        writeln!(
            f,
            " {} {}\t# longest names",
            longest(&self.row_names),
            longest(&self.variable_names)
        )?;
        writeln!(f, " {shared} {in_rows} {in_cost} 0 0\t# defined variables")
    }

    /// `own` is the item that is being defined, which is spelt out though it has a number.
    fn write_expression(&self, f: &mut Formatter<'_>, root: Id, own: Option<Id>) -> fmt::Result {
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            match (
                &self.graph.items[id],
                self.order.numbers[id].filter(|_| own != Some(id)),
            ) {
                (_, Some(number)) => writeln!(f, "v{number}")?,
                (&Item::Number(value), _) => writeln!(f, "n{}", Real(value))?,
                (&Item::Apply(code, ref range), _) => {
                    writeln!(f, "o{code}")?;
                    if matches!(code, SUM_LIST | MIN_LIST | MAX_LIST) {
                        writeln!(f, "{}", range.len())?;
                    }
                    pending.extend(self.graph.arguments(id).iter().rev());
                }
                _ => pending.extend(self.graph.arguments(id)),
            }
        }
        Ok(())
    }

    fn write_defined(&self, f: &mut Formatter<'_>, id: Id) -> fmt::Result {
        let numbers = &self.order.numbers;
        let mut linear = match &self.graph.items[id] {
            Item::Defined(linear, _) => linear
                .iter()
                .filter_map(|&(id, coefficient)| Some((numbers[id]?, coefficient)))
                .collect(),
            _ => Vec::new(),
        };
        linear.sort_by_key(|term| term.0);
        writeln!(f, "V{} {} 0", numbers[id].unwrap_or_default(), linear.len())?;
        write_pairs(f, &linear)?;
        self.write_expression(f, id, Some(id))
    }

    /// How many entries the Jacobian's columns have, as running totals without the last.
    fn write_columns(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut lengths = vec![0; self.order.variables.len()];
        for &(variable, _) in self.rows.iter().flat_map(|row| &row.linear) {
            lengths[variable] += 1;
        }
        lengths.pop();
        writeln!(f, "k{}", lengths.len())?;
        let mut total = 0;
        for length in lengths {
            total += length;
            writeln!(f, "{total}")?;
        }
        Ok(())
    }
}

impl Display for File<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Built {
            program,
            layout,
            start,
            ..
        } = self.built;
        self.write_header(f)?;
        for &id in &self.order.defined {
            self.write_defined(f, id)?;
        }
        for (number, row) in self.rows.iter().enumerate() {
            writeln!(f, "C{number}")?;
            self.write_expression(f, row.expression, None)?;
        }
        if let Some(objective) = &self.objective {
            writeln!(f, "O0 {}", u8::from(layout.maximize))?;
            self.write_expression(f, objective.expression, None)?;
        }
        writeln!(f, "x{}", start.len())?;
        write_pairs(
            f,
            &self
                .order
                .variables
                .iter()
                .map(|&i| start[i])
                .enumerate()
                .collect::<Vec<_>>(),
        )?;
        if !self.rows.is_empty() {
            writeln!(f, "r")?;
        }
        for row in &self.rows {
            write_limits(f, row.limits)?;
        }
        writeln!(f, "b")?;
        for &i in &self.order.variables {
            write_limits(f, [program.lower[i], program.upper[i]])?;
        }
        self.write_columns(f)?;
        for (letter, functions) in [('J', &self.rows[..]), ('G', self.objective.as_slice())] {
            for (number, function) in functions
                .iter()
                .enumerate()
                .filter(|(_, function)| !function.linear.is_empty())
            {
                writeln!(f, "{letter}{number} {}", function.linear.len())?;
                write_pairs(f, &function.linear)?;
            }
        }
        Ok(())
    }
}

fn write_pairs(f: &mut Formatter<'_>, pairs: &[(usize, f64)]) -> fmt::Result {
    pairs
        .iter()
        .try_for_each(|&(number, value)| writeln!(f, "{number} {}", Real(value)))
}

fn write_limits(f: &mut Formatter<'_>, [lower, upper]: [f64; 2]) -> fmt::Result {
    match (lower.is_finite(), upper.is_finite()) {
        _ if lower == upper => writeln!(f, "4 {}", Real(lower)),
        (true, true) => writeln!(f, "0 {} {}", Real(lower), Real(upper)),
        (false, true) => writeln!(f, "1 {}", Real(upper)),
        (true, false) => writeln!(f, "2 {}", Real(lower)),
        (false, false) => writeln!(f, "3"),
    }
}

/// The shortest digits that read back exactly.
struct Real(f64);

impl Display for Real {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            f64::INFINITY => f.write_str("Infinity"),
            f64::NEG_INFINITY => f.write_str("-Infinity"),
            value => write!(f, "{value:?}"),
        }
    }
}
