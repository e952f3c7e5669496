//! Undoing a step leaves an exception in a universal literal: "no actor but this one holds the key". The next step
//! back would add another. So the actor is replaced by something that is true of it: "only older copies are held".

use super::offers::{Offer, cost};
use crate::logic::{Expr, Kind};
use hindsight_certificates::Symbol;

/// How many things about the actor are tried.
const DESCRIPTIONS: usize = 16;

/// Literals that follow from a universal one with an exception, and one other. `offers` are in ascending order of cost.
pub(super) fn without_exceptions(offers: &[Offer]) -> Vec<Offer> {
    let mut found: Vec<Offer> = Vec::new();
    for universal in offers.iter().filter(|offer| offer.literal.kind() == Kind::Forall) {
        let Some(actor) = excepted(&universal.literal) else { continue };
        let is_own = |part: &Expr| matches!(part.symbol(), Some(Symbol::Field(_))) && part[0] == actor;
        let descriptions = offers.iter().filter(|offer| {
            offer.literal.kind().compares()
                && !offer.literal.any(&mut |part| part.kind().binds())
                && offer.literal.any(&mut |part| is_own(part))
        });
        let (certain, by_chance): (Vec<&Offer>, Vec<&Offer>) = descriptions.partition(|offer| offer.certain);
        for description in certain.into_iter().chain(by_chance).take(DESCRIPTIONS) {
            let of = |other: &Expr| {
                let of_other = |read: &Expr| {
                    Expr::new(read.kind(), std::iter::once(other.clone()).chain(read.parts()[1..].iter().cloned()))
                };
                description.literal.map(&mut |part, _| is_own(part).then(|| of_other(part)))
            };
            let literal = excusing(&universal.literal, &actor, &of);
            if !literal.has_if() {
                let cost = cost::UNIVERSAL + universal.literal.weight() + description.cost;
                found.push(Offer { literal, cost, certain: universal.certain && description.certain });
            }
        }
    }
    found
}

/// The bound variable and the actor, if this is `if(x = actor, …, …)`.
fn exception(term: &Expr) -> Option<(&Expr, &Expr)> {
    let test = term.parts().first().filter(|test| term.kind() == Kind::If && test.kind() == Kind::Eq)?;
    (matches!(test[0].kind(), Kind::Bound(_)) && test[1].as_var().is_some()).then(|| (&test[0], &test[1]))
}

fn excepted(literal: &Expr) -> Option<Expr> {
    let mut actor: Option<Expr> = None;
    literal.walk(&mut |part| actor = actor.take().or_else(|| exception(part).map(|(_, actor)| actor.clone())));
    actor
}

/// Each comparison that makes an exception of the actor becomes: it holds without that, or `excuse` does.
fn excusing(literal: &Expr, actor: &Expr, excuse: &dyn Fn(&Expr) -> Expr) -> Expr {
    literal.map(&mut |part, _| {
        part.kind().compares().then(|| {
            let mut excuses: Vec<Expr> = Vec::new();
            let usual = part.map(&mut |term, depth| {
                let (variable, _) = exception(term).filter(|(_, other)| *other == actor && depth == 0)?;
                excuses.push(excuse(variable));
                Some(term[2].clone())
            });
            excuses.dedup();
            if excuses.is_empty() { usual } else { Expr::new(Kind::Or, std::iter::once(usual).chain(excuses)) }
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use hindsight_certificates::{FieldId, Sort};

    #[test]
    fn what_is_true_of_the_excepted_actor_takes_its_place() {
        let field = |id: u32, actor: &Expr| Expr::app(Symbol::Field(FieldId(id)), actor);
        let (any, actor, zero) = (Expr::bound(0), Expr::var(0), Expr::int(0));
        let all = |body: Expr| Expr::quantified(Kind::Forall, Sort::Actor(None), body);
        let is_old = |actor: &Expr| Expr::binary(Kind::Le, &field(1, actor), &Expr::var(1));
        let others = all(Expr::new(Kind::If, [any.equals(&actor), zero.clone(), field(0, &any)]).equals(&zero));
        let offers = [is_old(&actor), others].map(|literal| Offer { literal, cost: 1, certain: true });
        let [found] = &without_exceptions(&offers)[..] else { panic!("one literal is expected") };
        assert!(
            found.certain && found.literal == all(Expr::new(Kind::Or, [field(0, &any).equals(&zero), is_old(&any)]))
        );
    }
}
