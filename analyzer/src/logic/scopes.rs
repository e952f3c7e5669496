//! Moving quantifiers inward, so that trying their values one by one tests each part as early as it can.

use super::{Expr, Kind};

impl Expr {
    /// The same formula, in which each quantifier covers only the parts that mention its variable. Those without a
    /// quantifier come first.
    pub(crate) fn with_narrow_scopes(&self) -> Expr {
        let junction = match self.kind() {
            Kind::Exists => Kind::And,
            Kind::Forall => Kind::Or,
            kind @ (Kind::And | Kind::Or) => return joined(kind, self.parts().iter().map(Expr::with_narrow_scopes)),
            _ => return self.clone(),
        };
        let (inside, outside): (Vec<Expr>, Vec<Expr>) =
            opened(junction, self[0].with_narrow_scopes()).into_iter().partition(|part| part.mentions_binders(0..1));
        let quantified = Expr::quantified(self.kind(), self.range(), joined(junction, inside));
        joined(junction, outside.iter().map(without_binder).chain([quantified]))
    }
}

fn opened(junction: Kind, formula: Expr) -> Vec<Expr> {
    if formula.kind() == junction { formula.parts().to_vec() } else { vec![formula] }
}

fn joined(junction: Kind, parts: impl IntoIterator<Item = Expr>) -> Expr {
    let mut parts: Vec<Expr> = parts.into_iter().flat_map(|part| opened(junction, part)).collect();
    parts.sort_by_cached_key(|part| part.any(&mut |inner| inner.kind().binds()));
    if let [only] = &parts[..] { only.clone() } else { Expr::new(junction, parts) }
}

/// It does not mention the loose `Bound(0)`.
fn without_binder(formula: &Expr) -> Expr {
    formula.map(&mut |part, depth| match part.kind() {
        Kind::Bound(index) if index > depth => Some(Expr::bound(index - 1)),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use hindsight_certificates::Sort;

    #[test]
    fn a_part_leaves_the_quantifiers_that_it_does_not_mention() {
        let exists = |parts: Vec<Expr>| Expr::quantified(Kind::Exists, Sort::Int, Expr::new(Kind::And, parts));
        let below = |small: u32, large: u32| Expr::binary(Kind::Lt, &Expr::bound(small), &Expr::bound(large));
        let wide = exists(vec![exists(vec![below(0, 1), Expr::bound(1).is_true(), Expr::var(0).is_true()])]);
        let inner = Expr::quantified(Kind::Exists, Sort::Int, below(0, 1));
        let narrow = Expr::new(Kind::And, [Expr::var(0).is_true(), exists(vec![Expr::bound(0).is_true(), inner])]);
        assert!(wide.with_narrow_scopes() == narrow);
        assert!(wide.negated().with_narrow_scopes() == narrow.negated());
    }
}
