//! The block-triangular form of a square sparse matrix: a perfect matching (Duff, 1981), and then
//! the strong components of its graph (Tarjan, 1972).

use super::Pattern;

const NONE: usize = usize::MAX;

/// An order in which each block's rows hold only its own columns and those of earlier blocks.
pub(crate) struct BlockTriangular {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    /// Where each block begins, and where the last ends.
    pub starts: Vec<usize>,
}

impl BlockTriangular {
    /// The form of these rows in the columns that are not fixed. `None` if that matrix is not
    /// square, or is singular whatever its values.
    pub fn new(pattern: &Pattern, rows: &[usize], is_fixed: &[bool]) -> Option<Self> {
        let free = |&row: &usize| {
            let columns = pattern.row(row).iter().copied();
            columns.filter(|&column| !is_fixed[column as usize])
        };
        let square = Pattern::from_rows(rows.iter().map(free));
        if rows.len() != is_fixed.iter().filter(|&&fixed| !fixed).count() {
            return None;
        }
        let row_of = matching(&square, is_fixed.len())?;
        let mut column_of = vec![NONE; rows.len()];
        for (column, &row) in row_of.iter().enumerate().filter(|(_, row)| **row != NONE) {
            column_of[row] = column;
        }
        let (order, starts) = strong_components(&square, &row_of);
        Some(Self {
            rows: order.iter().map(|&row| rows[row]).collect(),
            columns: order.iter().map(|&row| column_of[row]).collect(),
            starts,
        })
    }
}

/// Each column's row, by augmenting paths that look ahead for a free column.
fn matching(pattern: &Pattern, columns: usize) -> Option<Vec<usize>> {
    let mut row_of = vec![NONE; columns];
    let mut seen_from = vec![NONE; columns];
    // The rows of the path, each with the number of its columns that were tried.
    let mut path: Vec<(usize, usize)> = Vec::new();
    for root in 0..pattern.rows() {
        path.push((root, 0));
        let mut column = loop {
            let (row, tried) = path.last_mut()?;
            let own = pattern.row(*row);
            if *tried == 0
                && let Some(&free) = own.iter().find(|&&j| row_of[j as usize] == NONE)
            {
                break free as usize;
            }
            let Some(&next) = own.get(*tried) else {
                path.pop();
                continue;
            };
            *tried += 1;
            if std::mem::replace(&mut seen_from[next as usize], root) != root {
                path.push((row_of[next as usize], 0));
            }
        };
        while let Some((row, _)) = path.pop() {
            row_of[column] = row;
            if let Some(&(earlier, tried)) = path.last() {
                column = pattern.row(earlier)[tried - 1] as usize;
            }
        }
    }
    Some(row_of)
}

/// The rows, component by component, and where each component begins.
fn strong_components(pattern: &Pattern, row_of: &[usize]) -> (Vec<usize>, Vec<usize>) {
    let count = pattern.rows();
    // By row: its place on the stack, and the lowest place that it reaches; `count` once it is done.
    let mut place = vec![NONE; count];
    let mut lowest = vec![count; count];
    let mut stack = Vec::new();
    let mut path: Vec<(usize, usize)> = Vec::new();
    let mut order = Vec::with_capacity(count);
    let mut starts = vec![0];
    for root in 0..count {
        path.extend((place[root] == NONE).then_some((root, 0)));
        while let Some(&(row, tried)) = path.last() {
            if place[row] == NONE {
                place[row] = stack.len();
                lowest[row] = stack.len();
                stack.push(row);
            }
            let Some(&column) = pattern.row(row).get(tried) else {
                path.pop();
                if lowest[row] == place[row] {
                    for member in stack.drain(place[row]..) {
                        lowest[member] = count;
                        order.push(member);
                    }
                    starts.push(order.len());
                }
                continue;
            };
            let next = row_of[column as usize];
            if place[next] == NONE {
                path.push((next, 0));
            } else {
                lowest[row] = lowest[row].min(lowest[next]);
                path.pop();
                path.push((row, tried + 1));
            }
        }
    }
    (order, starts)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn form(rows: &[&[u32]]) -> Option<BlockTriangular> {
        let pattern = Pattern::from_rows(rows.iter().map(|row| row.iter().copied()));
        let all: Vec<usize> = (0..rows.len()).collect();
        BlockTriangular::new(&pattern, &all, &vec![false; rows.len()])
    }

    #[test]
    fn a_recycle_loop_is_one_block_between_its_feed_and_its_product() {
        let found = form(&[&[0, 1], &[1, 2, 3], &[1, 2], &[3]]).unwrap();
        assert_eq!(found.starts, [0, 1, 3, 4]);
        assert_eq!((found.columns[0], found.columns[3]), (3, 0));
        assert_eq!((found.rows[0], found.rows[3]), (3, 0));
    }

    #[test]
    fn two_rows_in_one_column_have_no_form() {
        assert!(form(&[&[0], &[0], &[1, 2]]).is_none());
    }
}
