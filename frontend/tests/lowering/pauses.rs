//! A monitor sees every order that P can show it, and no other.

use crate::support::{error, instance, model, violated};
use hindsight_certificates::Protocol;
use hindsight_frontend::{Options, lower_as};

/// Two workers run the statements once. The monitor fails if it sees `eIn` twice in a row, or
/// `eEcho`, which the disk announces for each `eAsk`, between an `eIn` and an `eOut`.
fn source(statements: &str, more: &str) -> String {
    format!(
        "event eIn; event eOut; event eEcho; event eAsk; event eNote; event eNumber: int; event eNext: int;
         pure disk(): Disk;
         machine Disk {{ start state S {{ on eAsk do {{ announce eEcho; }} ignore eIn, eOut, eNote, eNumber; }} }}
         machine Worker {{ var x: int; var peers: set[Disk];
           start state S {{ entry {{ var k: int; var p: Disk; var s: set[int]; {statements} }} }}
           {more} }}
         spec Watch observes eIn, eOut, eEcho {{ var busy: bool; start state S {{
           on eIn do {{ assert !busy; busy = true; }} on eOut do {{ busy = false; }} on eEcho do {{ assert !busy; }} }} }}
         machine Unused {{ on eNote do {{ announce eIn; announce eOut; send this, eAsk; send this, eNote; }} }}"
    )
}

fn failing(source: &str, workers: usize) -> Vec<String> {
    let protocol = model(source).protocol;
    let actors = [vec!["Disk"], vec!["Worker"; workers]].concat();
    violated(&protocol, &instance(&protocol, &actors, &[("disk", &[1])]))
}

fn first_format(source: &str) -> Protocol {
    lower_as(1, &[("model.p", source)], Options::default()).expect("a model").protocol
}

const OVERLAP: &str = "Watch.S.eIn.assert1";

#[test]
fn others_run_at_a_send_between_two_observed_events() {
    let cases = [
        ("announce eIn; send disk(), eNote; announce eOut;", ""),
        ("send disk(), eIn; send disk(), eOut;", ""),
        ("send disk(), eIn; announce eOut;", ""),
        ("announce eIn; broadcast Disk, eNote; announce eOut;", ""),
        ("peers += (disk()); announce eIn; foreach (p in peers) send p, eNote; announce eOut;", ""),
        ("announce eIn; if ($) send disk(), eNote; announce eOut;", ""),
        ("announce eIn; k = note() + 1; announce eOut;", "fun note(): int { send disk(), eNote; return 1; }"),
        ("announce eIn; send disk(), eNote; goto T;", "state T { entry { announce eOut; } }"),
        (
            "goto T;",
            "state T { entry { announce eIn; goto U; } exit { send disk(), eNote; } } state U { entry { announce eOut; } }",
        ),
        ("goto T;", "state T { entry { announce eIn; send disk(), eNote; raise halt; } exit { announce eOut; } }"),
        ("while (k < 2) { if (k == 0) announce eIn; else announce eOut; send disk(), eNote; k = k + 1; }", ""),
    ];
    for (statements, more) in cases {
        let source = source(statements, more);
        assert_eq!(failing(&source, 2), [OVERLAP], "{statements}");
        assert!(failing(&source, 1).is_empty(), "{statements}");
    }
}

#[test]
fn a_branch_that_pauses_is_not_merged() {
    let statements =
        format!("announce eIn; {} if (x > 0) send disk(), eNote; announce eOut;", "if ($) x = x + 1; ".repeat(8));
    let transitions = model(&source(&statements, "")).protocol.transitions;
    assert!(transitions.len() < 20 && transitions.iter().any(|it| it.name.ends_with("sending_eNote")));
}

#[test]
fn a_message_is_delivered_only_after_the_switch_at_its_send() {
    assert!(failing(&source("announce eIn; send disk(), eAsk; announce eOut;", ""), 1).is_empty());
    let overtaken = source("announce eIn; send disk(), eAsk; send disk(), eNote; announce eOut;", "");
    assert_eq!(failing(&overtaken, 1), ["Watch.S.eEcho.assert1"]);
    assert!(failing(&source("announce eIn; foreach (p in peers) send p, eNote; announce eOut;", ""), 2).is_empty());
}

#[test]
fn a_handler_stays_one_step_where_nobody_can_tell() {
    for statements in [
        "announce eIn; announce eOut; send disk(), eNote; send disk(), eAsk;",
        "send disk(), eNote; announce eIn; announce eOut;",
        "send disk(), eNote; send disk(), eOut; x = 1;",
        "if ($) { send disk(), eOut; } else { announce eOut; }",
    ] {
        let source = source(statements, "");
        assert_eq!(model(&source).protocol, first_format(&source), "{statements}");
    }
}

#[test]
fn what_the_rest_of_a_handler_needs_survives_a_pause() {
    let pause = "send disk(), eOut; announce eOut;";
    let cases = [
        (format!("k = choose(3); x = k + 1; {pause} assert x == k + 1; {pause} assert x == k + 1;"), String::new()),
        (format!("k = choose(3); s += (k); x = k; {pause} assert x in s && !(7 in s) && sizeof(s) == 1;"), String::new()),
        (format!("x = choose(3); {pause} k = x; x = 5; {pause} assert k < 3;"), String::new()),
        (
            "k = choose(2); x = twice(k + 1); assert x == 2 * k + 2;".to_owned(),
            format!("fun twice(k: int): int {{ {pause} return 2 * k; }}"),
        ),
        (
            "x = choose(3); goto T;".to_owned(),
            format!(
                "state T {{ entry {{ raise eNext, x + 1; }} exit {{ {pause} }} on eNext goto U with (n: int) {{ {pause} assert n == x + 1; }} }}
                 state U {{ entry (n: int) {{ assert n == x + 1; }} }}"
            ),
        ),
        (
            "x = choose(3); send disk(), eOut; send this, eNext, x + 1; announce eOut; x = x + 1; goto T;".to_owned(),
            "state T { on eNext do (n: int) { assert n == x; } } on eNext do { assert false; }".to_owned(),
        ),
    ];
    for (statements, more) in cases {
        assert!(failing(&source(&statements, &more), 1).is_empty(), "{statements}");
        // The assertions are reached.
        let negated = |code: &str| code.replace("assert ", "assert false && ");
        assert!(!failing(&source(&negated(&statements), &negated(&more)), 1).is_empty(), "{statements}");
    }
}

#[test]
fn an_invariant_holds_between_handlers_unless_it_is_about_monitors_or_pauses() {
    let source = source("k = choose(2) + 1; x = -1; send disk(), eIn; announce eOut; x = k;", "")
        + "invariant between: forall (w: Worker) :: w.x >= 0;
           invariant mixed: forall (w: Worker) :: Watch.busy ==> w.x > 0;
           invariant afterwards: forall (w: Worker) :: w.x < 2;
           invariant monitored: !Watch.busy;
           invariant within: forall (w: Worker) :: paused(w) ==> w.x >= 0;
           invariant saved: forall (w: Worker) :: w.paused_at == nowhere || w.paused_at == sending_eIn && w.local_k > 0;";
    assert_eq!(failing(&source, 1), ["afterwards", "monitored", "within"]);
}

#[test]
fn an_operand_cannot_wait_for_a_pause() {
    let source = source("k = choose(2); k = k + f(); announce eOut;", "fun f(): int { send disk(), eOut; return 1; }");
    assert!(error(&source).to_string().contains("a statement of its own"));
}
