//! `count`, and the quantifiers over sets of actors that come down to it.

use super::quantifier::Case;
use super::{Path, Run, Stop};
use crate::diagnostic::{Kind, Span};
use crate::logic::{self, Obstacle, Shape, Subset, ZERO, and, conjuncts, given};
use crate::syntax::ast::{Binding, Expr, ExprKind, Quantifier};
use crate::types::Type;
use crate::value::Value;
use hindsight_certificates::{Formula, Term};

pub const BRACKETS: &str =
    "`count` and `sum` take all that follows, so put them in brackets: `(count (a: M) :: …) > 1`";

impl<'a> Path<'_, 'a> {
    pub(super) fn count(&mut self, binding: &'a Binding, body: &'a Expr, span: Span) -> Run<Term> {
        if self.events_of(binding).is_some() {
            return self.total(binding, span, |path| Ok(logic::indicator(path.formula(body)?)));
        }
        let is_finite =
            matches!(self.builder.types.resolve_plain(&binding.ty)?, Type::Actor(_) | Type::Enum(_) | Type::Bool);
        if !is_finite {
            let message = "`count` goes over actors, messages, an enum or `bool`";
            return Err(binding.ty.span.unsupported(message, "count the actors that send or hold these").into());
        }
        let mut parts = Vec::new();
        for Case { names, guard, value } in self.cases(binding)? {
            let inner = match self.with_bound(binding, value, |path| path.logically(|path| path.formula(body))) {
                Err(Stop::Fault(fault)) if fault.kind == Kind::Type && matches!(body.kind, ExprKind::Chain(..)) => {
                    return Err(fault.or_help(BRACKETS).into());
                }
                other => other?,
            };
            let inner = and([guard.clone(), given(&conjuncts(guard), inner)]);
            parts.push(match names.first() {
                Some(name) => logic::count(*name, &inner),
                None => logic::indicator(inner),
            });
            self.builder.admit(Shape::of_all(parts.last()), span)?;
        }
        Ok(logic::sum(parts.iter().map(|part: &Term| (1, part))).unwrap_or(ZERO))
    }

    /// A quantifier over all sets of actors of a type.
    pub(super) fn over_subsets(
        &mut self,
        quantifier: Quantifier,
        binding: &'a Binding,
        body: impl FnOnce(&mut Self) -> Run<Formula>,
    ) -> Run<Formula> {
        let (ty, name, span) =
            (self.builder.types.resolve_plain(&binding.ty)?, self.binders.fresh(), binding.name.span);
        let member = Value::scalar(ty.key().cloned().unwrap_or(Type::Actor(None)), Term::Var(name));
        let domain = self.builder.domain(&member);
        let body = self.with_bound(binding, Value::scalar(ty, Subset::membership(name)), body)?;
        let mut fresh = || self.binders.fresh();
        let mut subset = Subset::new(name, domain, &mut fresh);
        let formula = match quantifier {
            Quantifier::Exists => subset.exists(body),
            Quantifier::Forall => subset.exists(body.negated()).map(|formula: Formula| formula.negated()),
        };
        let formula = formula.map_err(|obstacle: Obstacle| refusal(obstacle, quantifier, &binding.name.text, span))?;
        self.builder.admit(Shape::of(&formula), span)?;
        Ok(formula)
    }
}

fn refusal(obstacle: Obstacle, quantifier: Quantifier, set: &str, span: Span) -> Stop {
    let (form, reason) = match quantifier {
        Quantifier::Forall => (
            format!("sizeof({set}) > … ==> exists (a: …) :: a in {set} && …"),
            format!("this says more of `{set}` than that it has a member of some kind"),
        ),
        Quantifier::Exists => (
            format!("sizeof({set}) > … && forall (a: …) :: a in {set} ==> …"),
            format!("this says more of `{set}` than that all its members are of some kind"),
        ),
    };
    let reason = match obstacle {
        Obstacle::Size => format!("this test of `sizeof({set})` can fail for a larger set"),
        Obstacle::Members => reason,
        Obstacle::TooLarge => return span.limit(format!("this has too many cases about `{set}`"), "split it").into(),
    };
    let message =
        format!("a quantifier over sets must be guarded by a least size or by a `pure` without a body: {reason}");
    span.unsupported(message, format!("write its body as `{form}`, or use `count`")).into()
}
