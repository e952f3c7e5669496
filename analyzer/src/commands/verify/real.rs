//! A counterexample must not rest on a function that only stands in for a product or a built string.

use hindsight_certificates::{Certificate, Claim, Evidence, Formula, Protocol, PureId, Run, Symbol, Term};
use hindsight_checker::semantics::World;

const REASON: &str = "a run breaks it, but may need a product, a quotient or a built string to be other than it is";

/// Makes each unsafe claim unknown whose run reads a value of these functions.
pub fn doubt_stand_ins(certificate: &mut Certificate, stand_ins: &[PureId]) {
    if stand_ins.is_empty() {
        return;
    }
    let protocol = poisoned(&certificate.protocol, stand_ins);
    for Claim { property, evidence } in &mut certificate.claims {
        if matches!(evidence, Evidence::Unsafe(run) if !breaks(&protocol, run, &protocol.properties[property.index()].formula))
        {
            *evidence = Evidence::Unknown(REASON.to_owned());
        }
    }
}

fn breaks(protocol: &Protocol, run: &Run, property: &Formula) -> bool {
    let Ok(mut world) = World::start(protocol, run) else { return false };
    run.steps.iter().all(|step| world.step(step).is_ok()) && world.holds(property) == Ok(false)
}

/// With an overflow in place of each application, so that a run which evaluates one fails.
fn poisoned(protocol: &Protocol, stand_ins: &[PureId]) -> Protocol {
    let mut poison = |term: &Term, _: u32| match term {
        Term::App(Symbol::Pure(id), _) if stand_ins.contains(id) => Some(Term::Scale(2, Box::new(Term::Int(i64::MAX)))),
        _ => None,
    };
    let mut protocol = protocol.clone();
    let conditions = protocol.axioms.iter_mut().chain(&mut protocol.initial).map(|it| &mut it.formula);
    let mut formulas: Vec<&mut Formula> =
        conditions.chain(protocol.properties.iter_mut().map(|it| &mut it.formula)).collect();
    let mut terms: Vec<&mut Term> = Vec::new();
    for transition in &mut protocol.transitions {
        formulas.push(&mut transition.guard);
        terms.extend(transition.updates.iter_mut().map(|update| &mut update.value));
        for send in &mut transition.sends {
            formulas.push(&mut send.each);
            terms.extend(send.payload.iter_mut().chain([&mut send.target]));
        }
    }
    formulas.into_iter().for_each(|formula: &mut Formula| *formula = formula.map(0, &mut poison));
    terms.into_iter().for_each(|term: &mut Term| *term = term.map(0, &mut poison));
    protocol
}
