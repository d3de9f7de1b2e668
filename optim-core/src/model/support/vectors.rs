//! Arithmetic on values that may be vectors: element by element, by a matrix, and summed.

use super::values::{Items, Kind, Many, Value, many};
use crate::Error;
use crate::program::{Builder, Operand};
use std::marker::PhantomData;

/// An input of a formula, with its text.
type Named<'a, T> = (&'static str, &'a Items<T>);

/// A number, or an expression in the variables.
pub trait Entry: Copy + Default {
    fn zero(builder: &mut Builder) -> Result<Self, Error>;
    /// Adds to a sum that [`Entry::zero`] began.
    fn add(&mut self, builder: &mut Builder, factor: f64, term: Self) -> Result<(), Error>;
}

impl Entry for f64 {
    fn zero(_: &mut Builder) -> Result<Self, Error> {
        Ok(0.0)
    }

    fn add(&mut self, _: &mut Builder, factor: f64, term: Self) -> Result<(), Error> {
        *self += factor * term;
        Ok(())
    }
}

impl Entry for Operand {
    fn zero(builder: &mut Builder) -> Result<Self, Error> {
        builder.open()
    }

    #[inline]
    fn add(&mut self, builder: &mut Builder, factor: f64, term: Self) -> Result<(), Error> {
        builder.add_multiple(*self, factor, term)
    }
}

fn unequal(first: (&str, usize), second: (&str, usize)) -> Error {
    Error::invalid(format!(
        "`{}` has length {} and `{}` has length {}",
        first.0, first.1, second.0, second.1
    ))
}

/// The length that the vectors among some inputs share.
#[derive(Default)]
struct Length(Option<(&'static str, usize)>);

impl Length {
    fn read<'a, T>(&mut self, inputs: &[Named<'a, T>]) -> Result<Vec<&'a [T]>, Error> {
        let read = |&(name, items): &Named<'a, T>| {
            let elements = items.elements(name)?;
            if !items.is_one() {
                let known = *self.0.get_or_insert((name, elements.len()));
                if known.1 != elements.len() {
                    return Err(unequal(known, (name, elements.len())));
                }
            }
            Ok(elements)
        };
        inputs.iter().map(read).collect()
    }

    fn count(&self) -> usize {
        self.0.map_or(1, |(_, length)| length)
    }

    fn collect<K, T>(
        &self,
        mut element: impl FnMut(usize) -> Result<T, Error>,
    ) -> Result<Value<K, T>, Error> {
        Ok(Value::new(match self.0 {
            None => Items::One(element(0)?),
            Some((_, length)) => Items::Many((0..length).map(element).collect::<Result<_, _>>()?),
        }))
    }
}

/// A single number stands for every element.
#[inline]
fn at<T: Copy>(elements: &[T], position: usize) -> T {
    elements[position.min(elements.len() - 1)]
}

/// The inputs of a formula, to be read one element at a time.
struct Inputs<'a> {
    operands: Vec<&'a [Operand]>,
    data: Vec<&'a [f64]>,
    own_operands: Vec<Operand>,
    own_data: Vec<f64>,
}

impl<'a> Inputs<'a> {
    fn new(
        operands: &[Named<'a, Operand>],
        data: &[Named<'a, f64>],
    ) -> Result<(Self, Length), Error> {
        let mut length = Length::default();
        let inputs = Self {
            operands: length.read(operands)?,
            data: length.read(data)?,
            own_operands: Vec::new(),
            own_data: Vec::new(),
        };
        Ok((inputs, length))
    }

    #[inline]
    fn element(&mut self, position: usize) -> (&[Operand], &[f64]) {
        self.own_operands.clear();
        self.own_operands
            .extend(self.operands.iter().map(|all| at(all, position)));
        self.own_data.clear();
        self.own_data
            .extend(self.data.iter().map(|all| at(all, position)));
        (&self.own_operands, &self.own_data)
    }
}

impl Builder {
    /// A new node for each element of a formula.
    pub fn map<K>(
        &mut self,
        _: PhantomData<K>,
        formula: usize,
        operands: &[Named<'_, Operand>],
        data: &[Named<'_, f64>],
    ) -> Result<Value<K, Operand>, Error> {
        let (mut inputs, length) = Inputs::new(operands, data)?;
        length.collect(|position| {
            let (operands, data) = inputs.element(position);
            let node = self.open()?;
            self.add(node, formula, operands, data).map(|()| node)
        })
    }

    /// The same for a formula of data.
    pub fn map_numbers<K>(
        &mut self,
        _: PhantomData<K>,
        formula: usize,
        data: &[Named<'_, f64>],
    ) -> Result<Value<K, f64>, Error> {
        let (mut inputs, length) = Inputs::new(&[], data)?;
        length.collect(|position| Ok(self.number(formula, inputs.element(position).1)))
    }

    /// One new node for the sum of a formula's elements.
    pub fn map_sum(
        &mut self,
        formula: usize,
        operands: &[Named<'_, Operand>],
        data: &[Named<'_, f64>],
    ) -> Result<Operand, Error> {
        let node = self.open()?;
        if let ([(first, operands)], [(second, data)]) = (operands, data) {
            let operands = operands.elements(first)?;
            let data = data.elements(second)?;
            if self.add_linear_form(node, formula, operands, data)? {
                return Ok(node);
            }
        }
        let (mut inputs, length) = Inputs::new(operands, data)?;
        for position in 0..length.count() {
            let (operands, data) = inputs.element(position);
            self.add(node, formula, operands, data)?;
        }
        Ok(node)
    }

    /// Data as expressions, for the branch of an `if` whose other branch has variables.
    pub fn constants<K>(
        &mut self,
        value: Value<K, f64>,
        name: &'static str,
    ) -> Result<Value<K, Operand>, Error> {
        let mut length = Length::default();
        let numbers = length.read(&[(name, &value.items)])?[0];
        length.collect(|position| self.constant(numbers[position]))
    }

    /// `left * right`: by a matrix, or else element by element.
    pub fn times<A: Kind, B: Kind, T: Entry>(
        &mut self,
        left: Value<A, f64>,
        right: Value<B, T>,
        names: [&'static str; 2],
    ) -> Result<Value<A::With<B>, T>, Error> {
        let mut length = Length::default();
        let terms = length.read(&[(names[1], &right.items)])?[0];
        if let (Items::Matrix([rows, columns], entries), false) =
            (&left.items, right.items.is_one())
        {
            if *columns != terms.len() {
                return Err(Error::invalid(format!(
                    "`{}` has {columns} columns and `{}` has length {}",
                    names[0],
                    names[1],
                    terms.len()
                )));
            }
            let row = |i: usize| self.combination(&entries[i * columns..][..*columns], terms);
            return Length(Some((names[0], *rows))).collect(row);
        }
        let factors = length.read(&[(names[0], &left.items)])?[0];
        length.collect(|position| {
            let mut product = T::zero(self)?;
            product.add(self, at(factors, position), at(terms, position))?;
            Ok(product)
        })
    }

    /// The zeros of a matrix make no entries in the derivatives.
    fn combination<T: Entry>(&mut self, factors: &[f64], terms: &[T]) -> Result<T, Error> {
        let mut sum = T::zero(self)?;
        for (&factor, &term) in factors
            .iter()
            .zip(terms)
            .filter(|(factor, _)| **factor != 0.0)
        {
            sum.add(self, factor, term)?;
        }
        Ok(sum)
    }

    /// Says whether the present constraint is between vectors.
    pub fn expect_rows<K: Kind>(&mut self, _: PhantomData<K>) {
        if K::IS_VECTOR {
            self.expect_vector_rows();
        }
    }

    /// One row for each element of `body`, whose nodes must be new.
    pub fn rows<K: Kind>(
        &mut self,
        body: &Value<K, Operand>,
        name: &'static str,
        limits: [Named<'_, f64>; 2],
    ) -> Result<(), Error> {
        let mut length = Length::default();
        let nodes = length.read(&[(name, &body.items)])?[0];
        let ends = length.read(&limits)?;
        if let Some((end, count)) = length.0.filter(|_| body.items.is_one()) {
            return Err(Error::invalid(format!(
                "`{name}` is a single number and `{end}` has length {count}"
            )));
        }

        for (position, &node) in nodes.iter().enumerate() {
            let element = K::IS_VECTOR.then_some(position);
            self.row_at(
                element,
                node,
                [at(ends[0], position), at(ends[1], position)],
            )?;
        }
        Ok(())
    }

    /// Adds an element to a vector that a generator fills.
    pub fn append<T>(&mut self, elements: &mut Vec<T>, element: T) -> Result<(), Error> {
        elements.push(element);
        self.store(1)
    }
}

/// A `sum` whose terms may be vectors.
pub struct Total<K, T> {
    name: &'static str,
    sum: Option<Value<K, T>>,
}

impl<K, T: Entry> Total<K, T> {
    #[must_use]
    pub fn new(name: &'static str) -> Self {
        Self { name, sum: None }
    }

    pub fn push(&mut self, builder: &mut Builder, term: Value<K, T>) -> Result<(), Error> {
        if let (
            Some(Value {
                items: Items::One(sum),
                ..
            }),
            Items::One(term),
        ) = (&mut self.sum, &term.items)
        {
            return sum.add(builder, 1.0, *term);
        }
        let mut length = Length::default();
        let terms = length.read(&[(self.name, &term.items)])?[0];
        let sum = match &mut self.sum {
            Some(sum) => sum,
            none => none.insert(length.collect(|_| T::zero(builder))?),
        };
        let sums = match &mut sum.items {
            Items::One(only) => std::slice::from_mut(only),
            Items::Many(all) | Items::Matrix(_, all) => all,
            Items::Shared(..) => &mut [],
        };
        if sums.len() != terms.len() {
            return Err(Error::invalid(format!(
                "`{}` has length {} here, and had length {} in the sum's earlier terms",
                self.name,
                terms.len(),
                sums.len()
            )));
        }
        sums.iter_mut()
            .zip(terms)
            .try_for_each(|(sum, &term)| sum.add(builder, 1.0, term))
    }

    /// A sum of no vectors is a zero of any length.
    pub fn finish(self, builder: &mut Builder) -> Result<Value<K, T>, Error> {
        self.sum
            .map_or_else(|| Ok(Value::new(Items::One(T::zero(builder)?))), Ok)
    }
}

impl<T: Clone> Value<Many, T> {
    pub fn into_elements(self, name: &str) -> Result<Vec<T>, Error> {
        match self.items {
            Items::Many(all) => Ok(all),
            other => other.elements(name).map(<[T]>::to_vec),
        }
    }
}

impl<T: Copy> Value<Many, T> {
    pub fn element(&self, position: usize, name: &str) -> Result<T, Error> {
        let elements = self.items.elements(name)?;
        let outside =
            || super::dispatch::outside(name, &position, &format!("length is {}", elements.len()));
        elements.get(position).copied().ok_or_else(outside)
    }

    pub fn part(
        &self,
        start: Option<usize>,
        end: Option<usize>,
        name: &str,
    ) -> Result<Self, Error> {
        let elements = self.items.elements(name)?;
        let range = start.unwrap_or(0)..end.unwrap_or(elements.len());
        let outside =
            || super::dispatch::outside(name, &range, &format!("length is {}", elements.len()));
        Ok(many(
            elements.get(range.clone()).ok_or_else(outside)?.to_vec(),
        ))
    }

    /// For `let [p, q] = ...`.
    pub fn unpack<const N: usize>(&self, name: &str) -> Result<[T; N], Error> {
        let elements = self.items.elements(name)?;
        elements.try_into().map_err(|_| {
            Error::invalid(format!(
                "`{name}` has length {}, and is given {N} names",
                elements.len()
            ))
        })
    }
}
