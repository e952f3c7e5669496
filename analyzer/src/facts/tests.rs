//! What is read off small models.

use super::{Unit, Units, copies};
use crate::logic::{Expr, Signature};
use hindsight_certificates::{FieldId, Formula, Names, Symbol};
use hindsight_frontend::Model;

fn lowered(source: &str) -> Model {
    let model = hindsight_frontend::lower("model.p", source.as_bytes(), Default::default());
    model.unwrap_or_else(|error| panic!("{error}\n{source}"))
}

/// Whether the field `x` of this handler's machine is ordered, and its constants.
fn unit_of_x(handler: &str) -> (bool, Vec<i64>) {
    let model = lowered(&format!(
        "event e; machine M {{ var x: int; on e do {{ {handler} }} }} invariant i: forall (m: M) :: m.x != -1;"
    ));
    let units = Units::new(&Signature::new(&model.protocol));
    let x = model.protocol.fields.iter().position(|field| field.name == "x").unwrap();
    let unit = units.of(Unit::Result(Symbol::Field(FieldId::new(x))));
    (units.is_ordered(unit), units.constants(unit))
}

#[test]
fn a_number_that_is_only_drawn_and_told_apart_has_no_order() {
    assert_eq!(unit_of_x("x = 100 + choose(50);"), (false, vec![0, -1]));
    assert_eq!(unit_of_x("x = x + 1;"), (true, vec![0, -1]));
    assert_eq!(unit_of_x("if (x < 7) { x = choose(50); }"), (true, vec![0, -1, 7, 50]));
}

fn copied(announced: &str) -> Vec<String> {
    let model = lowered(&format!(
        "event eGo: int; event eStop; event eChosen: int;
         machine M {{
           var value: int;
           start state Idle {{ on eGo do (v: int) {{ value = v; goto Busy; }} }}
           state Busy {{ on eStop do {{ announce eChosen, {announced}; goto Done; }} }}
           state Done {{ on eStop goto Gone; }}
           state Gone {{}}
         }}
         spec S observes eChosen {{
           var seen: int;
           start state Watching {{ on eChosen do (v: int) {{ assert seen == 0 || seen == v; seen = v; }} }}
         }}"
    ));
    let show = |literals: &[Expr]| {
        Names::new(&model.protocol, &[]).formula(&Formula::And(literals.iter().map(Expr::to_formula).collect()))
    };
    copies(&Signature::new(&model.protocol)).iter().flatten().map(|cube| show(&cube.literals)).collect()
}

#[test]
fn what_a_monitor_copies_is_of_an_actor_that_has_got_that_far() {
    let nobody = "S.seen != 0 && (forall (x: M) :: x.value == S.seen ==> !(x is Done) && !(x is Gone))";
    assert_eq!(copied("value"), [nobody]);
    assert_eq!(copied("value + 1"), [""; 0]);
}
