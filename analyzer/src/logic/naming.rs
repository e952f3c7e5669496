//! The guards that give the contents of a collection in a payload, which travels as a name.

use super::{Expr, Kind, Signature};
use hindsight_certificates::{PureId, Sort, Symbol};

/// A guard `∀keys. pure(variable, keys) = contents`.
pub(crate) struct Naming {
    pub variable: usize,
    pub pure: PureId,
    /// For each key, its de Bruijn index in `contents`.
    pub keys: Vec<usize>,
    pub contents: Expr,
}

pub(super) fn naming(signature: &Signature<'_>, guard: &Expr) -> Option<Naming> {
    let (mut body, mut binders) = (guard, 0);
    while body.kind() == Kind::Forall {
        (body, binders) = (&body[0], binders + 1);
    }
    let (atom, contents) = match body.kind() {
        Kind::Eq => (&body[0], body[1].clone()),
        // An equivalence, whose first half reads "false at this name, or else in the collection".
        Kind::And | Kind::Or => {
            let half = if body.kind() == Kind::And { body.parts().first()? } else { body };
            let (absent, present) = half
                .parts()
                .split_first()
                .filter(|(absent, _)| half.kind() == Kind::Or && absent.kind() == Kind::Eq)?;
            (&absent[0], Expr::new(Kind::If, [Expr::new(Kind::Or, present.to_vec()), Expr::int(1), Expr::int(0)]))
        }
        _ => return None,
    };
    let (symbol @ Symbol::Pure(pure), (name, keys)) = (atom.symbol()?, atom.parts().split_first()?) else {
        return None;
    };
    let keys = keys
        .iter()
        .map(|key| if let Kind::Bound(index) = key.kind() { Some(index as usize) } else { None })
        .collect::<Option<Vec<usize>>>()?;
    let is_length = signature.protocol.pures[pure.index()].name.starts_with("seq[");
    let is_name =
        signature.parameter(symbol, 0) == Some(Sort::Opaque) && keys.len() == binders && (binders > 0 || is_length);
    is_name.then_some(Naming { variable: name.as_var()?, pure, keys, contents })
}

/// Guards `∀key. condition` that together say what a collection may hold at each key, as `ensures` does.
pub(crate) struct Specification {
    pub variable: usize,
    pub range: Sort,
    /// Each function that gives contents, with the values worth trying for it at the key `Bound(0)`.
    pub options: Vec<(PureId, Vec<Expr>)>,
    /// With a further variable, from `first` on, for the value of each of those functions.
    pub conditions: Vec<Expr>,
    pub first: usize,
}

/// `None` unless the guards that mention the variable read it only at their key, and some of them is no naming.
pub(super) fn specification(
    signature: &Signature<'_>,
    guards: &[Expr],
    variable: usize,
    first: usize,
) -> Option<Specification> {
    let name = Expr::var(variable);
    let own: Vec<&Expr> = guards.iter().filter(|guard| guard.contains(&name)).collect();
    own.iter().any(|guard| naming(signature, guard).is_none_or(|it| it.variable != variable)).then_some(())?;
    own.iter().all(|guard| guard.kind() == Kind::Forall).then_some(())?;
    let read = |term: &Expr| match (term.symbol(), term.parts()) {
        (Some(Symbol::Pure(pure)), [subject, key]) if *subject == name && key.kind() == Kind::Bound(0) => Some(pure),
        _ => None,
    };
    let mut options: Vec<(PureId, Vec<Expr>)> = Vec::new();
    let mut place = |pure: PureId, value: Option<&Expr>| {
        let constants = (0..=i64::from(signature.result(Symbol::Pure(pure)) == Sort::Bool)).map(Expr::int);
        options.extend(options.iter().all(|(known, _)| *known != pure).then(|| (pure, constants.collect())));
        let position = options.iter().position(|(known, _)| *known == pure).unwrap_or(0);
        let values = &mut options[position].1;
        values.extend(value.filter(|value| !value.contains(&name) && !values.contains(value)).cloned());
        position
    };
    let mut condition = |guard: &&Expr| {
        guard[0].map(&mut |part, depth| {
            for side in (0..2).filter(|_| depth == 0 && part.kind().compares()) {
                read(&part[side]).map(|pure| place(pure, Some(&part[1 - side])));
            }
            read(part).filter(|_| depth == 0).map(|pure| Expr::var(first + place(pure, None)))
        })
    };
    let conditions: Vec<Expr> = own.iter().map(&mut condition).collect();
    let is_whole = conditions.iter().all(|condition| !condition.contains(&name)) && !options.is_empty();
    is_whole.then(|| Specification { variable, range: own[0].range(), options, conditions, first })
}
