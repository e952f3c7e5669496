//! The symbolic lowering takes some loops as one send. It must take none that does more.

use hindsight::{Monitor, Options, analyze};
use hindsight_certificates::{Evidence, Lowering};
use hindsight_frontend::system::Project;
use hindsight_tests::runtime::Source;

/// Each worker takes one number, and the main actor demands that all report the same.
fn program(statements: &str) -> String {
    format!(
        "event eWork: int; event eWho: machine; event eSeen; event eDone: int;
         machine Main {{
           var all: set[machine]; var last: int; var has_heard: bool;
           start state Running {{
             entry {{
               var m: machine; var k: int;
               all += (new Worker(this)); all += (new Worker(this));
               {statements}
             }}
             on eDone do (n: int) {{ assert !has_heard || n == last; has_heard = true; last = n; }}
           }}
         }}
         machine Worker {{
           var boss: machine; var has_worked: bool;
           start state Waiting {{
             entry (b: machine) {{ boss = b; }}
             on eWork do (n: int) {{ assert !has_worked; has_worked = true; send boss, eDone, n; }}
             on eWho do (who: machine) {{ assert who != this; }}
             ignore eSeen;
           }}
         }}
         spec Once observes eSeen {{
           var seen: bool;
           start state Watching {{ on eSeen do {{ assert !seen; seen = true; }} }}
         }}
         test tc [main = Main]: assert Once in {{ Main, Worker }};"
    )
}

/// Whether the interpreter finds an error, and what the search makes of the lowering on a bag.
fn verdicts(statements: &str) -> (bool, Evidence) {
    let source = program(statements);
    let project = Project::in_memory(&[("model.p", &source)]).unwrap_or_else(|all| panic!("{}", all[0]));
    let lowering = Lowering::Symbolic { ordered: false, single: vec!["Main".to_owned()], counted: Vec::new() };
    let (model, _) = project.lower(&project.system("tc", &[]).unwrap().described(lowering)).unwrap();
    let mut claims = analyze(&model, &Options::default(), &Monitor::default()).unwrap().certificate.claims;
    (!Source::new([&*source]).reach("tc", 10_000).unwrap().errors.is_empty(), claims.remove(0).evidence)
}

#[test]
fn each_member_gets_exactly_one_message() {
    let (has_error, evidence) = verdicts("k = 7; foreach (m in all) { send m, eWork, k; }");
    assert!(!has_error && matches!(evidence, Evidence::Safe(_)), "{evidence:?}");
}

#[test]
fn a_loop_that_does_more_keeps_its_error() {
    for statements in [
        "foreach (m in all) { send m, eWork, 7; } foreach (m in all) { send m, eWork, 7; }",
        "foreach (m in all) { send m, eWork, 7; send m, eWork, 7; }",
        "foreach (m in all) { send m, eWork, choose(2); }",
        "foreach (m in all) { send m, eWork, k; k = k + 1; }",
        "foreach (m in all) { send m, eWho, m; }",
        "foreach (m in all) { send m, eSeen; }",
        "foreach (m in all) { send (m, eWork, this).2, eWork, 7; }",
        "foreach (m in all) { send m, (eWork, eDone).1, 7; }",
        "foreach (m in all) { send m, eWork, 7; } assert m == null;",
        "all += (this); foreach (m in all) { send m, eWork, 7; }",
    ] {
        let (has_error, evidence) = verdicts(statements);
        assert!(has_error && matches!(evidence, Evidence::Unsafe(_)), "{statements}: {evidence:?}");
    }
}
