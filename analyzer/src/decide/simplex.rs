//! Small systems of linear inequalities, by the simplex method in exact integers, with Bland's rule.

/// `constant + Σ coefficient·variable ≤ 0`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Row {
    pub coefficients: Vec<(usize, i128)>,
    pub constant: i128,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Solution {
    Integers(Vec<i128>),
    /// There is a rational solution. In it the left side of this row lies strictly between 0 and 1.
    Fractional(Row),
    /// Rows and positive multipliers, under which the variables cancel and a positive constant is left.
    Conflict(Vec<(usize, i128)>),
}

/// `divisor·basic = Σ coefficient·nonbasic`, with a positive divisor.
struct Equation {
    basic: usize,
    divisor: i128,
    coefficients: Vec<i128>,
}

/// The unknowns are the variables and then, for each row, its sum without the constant.
struct Tableau<'a> {
    rows: &'a [Row],
    equations: Vec<Equation>,
    /// The unknown of each column, and its value. A row's sum is always at its bound here.
    nonbasic: Vec<(usize, i128)>,
}

/// How many narrower systems are tried for integers before a split is asked for.
const PROBES: usize = 24;

/// Like `solve`, but it looks for integers near a fractional solution. Those need no proof, and so no split.
pub(super) fn solve_in_integers(rows: &[Row], start: &[i128]) -> Option<Solution> {
    let solution = solve(rows, start)?;
    let mut pending: Vec<Vec<Row>> = Vec::from_iter(matches!(solution, Solution::Fractional(_)).then(Vec::new));
    for _ in 0..PROBES {
        let Some(bounds) = pending.pop() else { break };
        let narrowed = [rows, &bounds].concat();
        let Some(Ok(tableau)) = relax(&narrowed, start) else { continue };
        let Some((equation, floor)) = tableau.fractional()? else { return tableau.solution() };
        let below = Row { coefficients: vec![(equation.basic, 1)], constant: -floor };
        let above = Row { coefficients: vec![(equation.basic, -1)], constant: floor + 1 };
        // The side toward 0 is tried first, as the other may have no end.
        let sides = if floor < 0 { [below, above] } else { [above, below] };
        pending.extend(sides.map(|side| bounds.iter().cloned().chain([side]).collect()));
    }
    Some(solution)
}

/// Searches from the values in `start`. `None` on overflow.
pub(super) fn solve(rows: &[Row], start: &[i128]) -> Option<Solution> {
    relax(rows, start)?.map_or_else(|multipliers| Some(Solution::Conflict(multipliers)), |tableau| tableau.solution())
}

/// A rational solution, or the multipliers of a conflict.
fn relax<'a>(rows: &'a [Row], start: &[i128]) -> Option<Result<Tableau<'a>, Vec<(usize, i128)>>> {
    let equation = |(index, row): (usize, &Row)| {
        let mut coefficients = vec![0; start.len()];
        row.coefficients.iter().for_each(|(variable, by)| coefficients[*variable] += by);
        Equation { basic: start.len() + index, divisor: 1, coefficients }
    };
    let equations = rows.iter().enumerate().map(equation).collect();
    let mut tableau = Tableau { rows, equations, nonbasic: start.iter().copied().enumerate().collect() };
    while let Some(violated) = tableau.violated()? {
        let equation = &tableau.equations[violated];
        let movable = |column: &usize| match equation.coefficients[*column].signum() {
            -1 => tableau.row(tableau.nonbasic[*column].0).is_none(),
            sign => sign == 1,
        };
        match (0..start.len()).filter(movable).min_by_key(|column| tableau.nonbasic[*column].0) {
            Some(column) => tableau.pivot(violated, column)?,
            None => {
                let others = tableau.nonbasic.iter().zip(&equation.coefficients).filter(|(_, by)| **by != 0);
                let all = others.map(|((unknown, _), by)| (*unknown, -by)).chain([(equation.basic, equation.divisor)]);
                return Some(Err(all.map(|(unknown, by)| (unknown - start.len(), by)).collect()));
            }
        }
    }
    Some(Ok(tableau))
}

pub(crate) fn gcd(left: i128, right: i128) -> i128 {
    match (right, i64::try_from(left), i64::try_from(right)) {
        (0, ..) => left.abs(),
        (1 | -1, ..) => 1,
        // Division in 64 bits is many times faster.
        (_, Ok(left), Ok(right)) => gcd(right.into(), (left % right).into()),
        _ => gcd(right, left % right),
    }
}

/// `None` on overflow, which small factors need no test for.
#[inline]
fn product(left: i128, right: i128) -> Option<i128> {
    match (i64::try_from(left), i64::try_from(right)) {
        (Ok(left), Ok(right)) => Some(i128::from(left) * i128::from(right)),
        _ => left.checked_mul(right),
    }
}

impl Tableau<'_> {
    fn row(&self, unknown: usize) -> Option<&Row> {
        self.rows.get(unknown.checked_sub(self.nonbasic.len())?)
    }

    /// The basic unknown's value, times the divisor.
    fn numerator(&self, equation: &Equation) -> Option<i128> {
        let mut products = equation.coefficients.iter().zip(&self.nonbasic).filter(|(by, _)| **by != 0);
        products.try_fold(0_i128, |sum, (by, (_, value))| sum.checked_add(product(*by, *value)?))
    }

    /// The equation of the first row that does not hold.
    fn violated(&self) -> Option<Option<usize>> {
        // Most unknowns are 0.
        let values = self.nonbasic.iter().map(|(_, value)| *value).enumerate();
        let values: Vec<(usize, i128)> = values.filter(|(_, value)| *value != 0).collect();
        let excess = |equation: &Equation, row: &Row| {
            let mut parts = values.iter().map(|(column, value)| product(equation.coefficients[*column], *value));
            parts.try_fold(product(row.constant, equation.divisor)?, |sum: i128, part| sum.checked_add(part?))
        };
        let mut first: Option<usize> = None;
        for (index, equation) in self.equations.iter().enumerate() {
            if let Some(row) = self.row(equation.basic)
                && first.is_none_or(|first| equation.basic < self.equations[first].basic)
                && excess(equation, row)? > 0
            {
                first = Some(index);
            }
        }
        Some(first)
    }

    fn pivot(&mut self, index: usize, column: usize) -> Option<()> {
        let Equation { basic, divisor, coefficients } = &self.equations[index];
        let (leaving, sign) = (*basic, coefficients[column].signum());
        let mut solved: Vec<i128> = coefficients.iter().map(|by| -sign * by).collect();
        solved[column] = sign * divisor;
        let solved =
            Equation { basic: self.nonbasic[column].0, divisor: coefficients[column].abs(), coefficients: solved };
        self.nonbasic[column] = (leaving, -self.row(leaving)?.constant);
        let terms: Vec<(usize, i128)> =
            solved.coefficients.iter().copied().enumerate().filter(|it| it.1 != 0).collect();
        for (_, equation) in self.equations.iter_mut().enumerate().filter(|(other, _)| *other != index) {
            let factor = std::mem::take(&mut equation.coefficients[column]);
            if factor == 0 {
                continue;
            }
            equation.divisor = equation.divisor.checked_mul(solved.divisor)?;
            for own in equation.coefficients.iter_mut().filter(|_| solved.divisor > 1) {
                *own = product(*own, solved.divisor)?;
            }
            for (position, by) in &terms {
                let own = &mut equation.coefficients[*position];
                *own = own.checked_add(product(*by, factor)?)?;
            }
            let nonzero = equation.coefficients.iter().filter(|by| equation.divisor > 1 && **by != 0);
            let common = nonzero.fold(equation.divisor, |all, by| gcd(*by, all));
            if common > 1 {
                equation.divisor /= common;
                equation.coefficients.iter_mut().filter(|by| **by != 0).for_each(|by| *by /= common);
            }
        }
        self.equations[index] = solved;
        Some(())
    }

    /// The equation of the first variable whose value is no integer, and that value rounded down.
    fn fractional(&self) -> Option<Option<(&Equation, i128)>> {
        for equation in self.equations.iter().filter(|equation| self.row(equation.basic).is_none()) {
            let numerator = self.numerator(equation)?;
            if numerator % equation.divisor != 0 {
                return Some(Some((equation, numerator.div_euclid(equation.divisor))));
            }
        }
        Some(None)
    }

    fn solution(&self) -> Option<Solution> {
        if let Some((equation, floor)) = self.fractional()? {
            return Some(Solution::Fractional(self.split(equation.basic, floor)));
        }
        let mut values = vec![0; self.nonbasic.len()];
        for (variable, value) in self.nonbasic.iter().filter(|(unknown, _)| self.row(*unknown).is_none()) {
            values[*variable] = *value;
        }
        for equation in self.equations.iter().filter(|equation| self.row(equation.basic).is_none()) {
            values[equation.basic] = self.numerator(equation)? / equation.divisor;
        }
        Some(Solution::Integers(values))
    }

    /// A sum on which to split, given a variable whose value is fractional. The rows that are at their bound may
    /// have no integer solution at all, as in `2x = 2y + 1`, where splitting on a variable would go on for ever.
    fn split(&self, variable: usize, floor: i128) -> Row {
        let mut tight: Vec<&Row> = self.nonbasic.iter().filter_map(|(unknown, _)| self.row(*unknown)).collect();
        tight.sort_by_key(|row| std::cmp::Reverse(row.coefficients.len()));
        // Sums with ever larger coefficients would cut ever thinner slices.
        let largest = |row: &Row| row.coefficients.iter().map(|(_, by)| by.abs()).max();
        let limit = self.rows.iter().filter_map(largest).max();
        indivisible(&tight, self.nonbasic.len())
            .filter(|sum| largest(sum) <= limit)
            .unwrap_or(Row { coefficients: vec![(variable, 1)], constant: -floor })
    }
}

/// A sum that the rows, as equations, give a fractional value. Euclid's algorithm changes the variables until
/// each row has one new variable, which the row then determines.
fn indivisible(rows: &[&Row], variables: usize) -> Option<Row> {
    let dense = |row: &Row| {
        (0..variables)
            .map(|variable| row.coefficients.iter().filter(|(other, _)| *other == variable).map(|(_, by)| by).sum())
            .collect()
    };
    let mut matrix: Vec<Vec<i128>> = rows.iter().map(|row| dense(row)).collect();
    // Each new variable as a sum of the old, and its value once it has one.
    let mut sums: Vec<Vec<i128>> =
        (0..variables).map(|one| (0..variables).map(|other| (one == other).into()).collect()).collect();
    let mut values: Vec<Option<i128>> = vec![None; variables];
    for (index, row) in rows.iter().enumerate() {
        let open = |matrix: &[Vec<i128>]| {
            (0..variables)
                .filter(|column| values[*column].is_none() && matrix[index][*column] != 0)
                .collect::<Vec<usize>>()
        };
        while let [first, second, ..] = open(&matrix)[..] {
            let (small, large) = if matrix[index][first].abs() <= matrix[index][second].abs() {
                (first, second)
            } else {
                (second, first)
            };
            let times = matrix[index][large] / matrix[index][small];
            for line in &mut matrix {
                line[large] = line[large].checked_sub(times.checked_mul(line[small])?)?;
            }
            sums[small] = sums[small]
                .iter()
                .zip(&sums[large])
                .map(|(own, other)| own.checked_add(times.checked_mul(*other)?))
                .collect::<Option<_>>()?;
        }
        let [column] = open(&matrix)[..] else { continue };
        let rest = matrix[index]
            .iter()
            .zip(&values)
            .try_fold(row.constant, |sum, (by, value)| sum.checked_add(by.checked_mul(value.unwrap_or(0))?))?;
        let (numerator, divisor) = (-rest * matrix[index][column].signum(), matrix[index][column].abs());
        if numerator % divisor != 0 {
            let coefficients = sums[column].iter().copied().enumerate().filter(|(_, by)| *by != 0).collect();
            return Some(Row { coefficients, constant: -numerator.div_euclid(divisor) });
        }
        values[column] = Some(numerator / divisor);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(coefficients: &[i128], constant: i128) -> Row {
        Row { coefficients: coefficients.iter().copied().enumerate().collect(), constant }
    }

    #[test]
    fn two_majorities_do_not_fit_side_by_side() {
        let rows = [row(&[-2, 0, 1], 1), row(&[0, -2, 1], 1), row(&[1, 1, -1], 0)];
        let Some(Solution::Conflict(mut multipliers)) = solve(&rows, &[0; 3]) else { panic!("satisfiable") };
        multipliers.sort();
        let unit = multipliers[0].1;
        assert_eq!(multipliers, [(0, unit), (1, unit), (2, 2 * unit)]);
    }

    #[test]
    fn an_odd_difference_of_even_numbers_splits_on_the_difference() {
        let rows = [row(&[2, -2], -1), row(&[-2, 2], 1)];
        assert_eq!(solve(&rows, &[0, 0]), Some(Solution::Fractional(row(&[1, -1], 0))));
    }

    #[test]
    fn a_start_that_fits_is_kept() {
        assert_eq!(solve(&[row(&[1, 1], -9)], &[4, 5]), Some(Solution::Integers(vec![4, 5])));
    }
}
