//! Whole messages, as the user reads them. Run with `UPDATE_SNAPSHOTS=1` to rewrite the snapshots.

use crate::support::{error, model};
use hindsight_frontend::Kind;
use std::fs;
use std::path::Path;

fn assert_snapshot(name: &str, messages: Vec<String>) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/lowering/snapshots").join(name);
    let text = messages.join("\n\n") + "\n";
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        fs::write(&path, &text).expect("the snapshot is written");
    }
    assert_eq!(text, fs::read_to_string(path).expect("the snapshot exists").replace('\r', ""));
}

#[test]
fn typing_slips_are_named() {
    let statements = [
        "send this, e, (n = 1);",
        "send this, e, 1;",
        "print “hello”;",
        "print \"hello”;",
        "print 'hello';",
        "x = x – 1;",
        "x =\u{A0}1;",
        "x = 1\n    x = 2;",
        "x = 1; var y: int;",
        "var y: int = 1;",
        "var state: int;",
        "x += 1;",
        "x++;",
        "if (x = 1) {}",
        "assert x > 0 & x < 2;",
        "assert x > 0 => x > 1;",
        "send this;",
        "brodcast M, e;",
        "send this, ee;",
        "if (x > 0) { /* unfinished",
        "if (x > 0) {",
    ];
    let source =
        |line| format!("event e: (n: int);\nmachine M {{\n  var x: int;\n  on e do {{\n    {line}\n  }}\n}}\n");
    assert_snapshot("slips.txt", statements.iter().map(|line| error(&source(line)).to_string()).collect());
}

#[test]
fn nothing_goes_unused_in_silence() {
    let model = model(
        "event e; event f; event g; param size: int;
spec S observes g { start hot state Waiting { ignore g; } }
machine M receives e; {
  var s: set[M];
  start state A {
    entry { var p: M; var n: int; assume n < size;
      foreach (p in s) invariant forall new (v: event) :: v is e; send p, e;
      goto A; }
  }
  fun idle() {}
}
invariant chain: true ==> false ==> true;
invariant vacuous: forall (v: f) :: false;
Proof { prove * using *; prove default except chain; }
module All = union { M -> M }, (assert S in hidee e in { M });
test param (size in [1, -2]) assume size > 0 (2 wise) small [main = M]: All;
test same [main = M]: All refines rename M to M in All;",
    );
    assert_snapshot("remarks.txt", model.warnings.iter().map(ToString::to_string).chain(model.notes).collect());
}

#[test]
fn an_error_gives_its_place_and_is_safe_to_print() {
    let error = error("event e;\n/* é\u{1B}[31m */ evnt f;");
    assert_eq!((error.kind, error.path.as_str(), error.line, error.column), (Kind::Syntax, "model.p", 2, 14));
    assert!(!error.render(false).contains('\u{1B}') && error.render(true).contains('\u{1B}'));
    assert_eq!(error.render(false), error.to_string());
}
