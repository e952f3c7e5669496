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
