//! What is shown is what was proved, whoever made the certificate.

use crate::support::{SAFE, Scratch, contains, mixed};
use hindsight_certificates::{Certificate, Condition, Evidence, Formula, Location, Witnessed};
use serde_json::json;

const FOREIGN: &str = "does not lower to its protocol";

#[test]
fn source_that_does_not_lower_to_the_protocol_is_never_shown() {
    for text in [SAFE.replace("<= 3", "<= 0"), "not P at all, c.n <= 0".to_owned()] {
        let scratch = Scratch::verified(&mixed(), 1);
        scratch.edit(|certificate: &mut Certificate| certificate.sources.files[0].text = text);
        let summary = scratch.check("cert.json --junit out.xml", 1).says(FOREIGN).stdout.clone();
        let report = scratch.hindsight("report cert.json -o -", 0).says(FOREIGN).stdout.clone();
        let export = scratch.check("export-lean cert.json -o -", 0).complains(FOREIGN).stdout.clone();
        contains(&scratch.read("out.xml"), FOREIGN);
        for shown in [summary, report, export, scratch.read("out.xml")] {
            assert!(["model.p", "c.n <= 0", "c.n &lt;= 0"].iter().all(|part| !shown.contains(part)), "{shown}");
        }
        let review = &scratch.check("cert.json --json", 1).json()["certificates"][0];
        assert_eq!(review["properties"][1], json!({"name": "small", "verdict": "unsafe", "location": null}));
    }
}

#[test]
fn locations_come_from_lowering_and_not_from_the_certificate() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.edit(|certificate: &mut Certificate| certificate.sources.properties.fill(Location { file: 0, line: 1 }));
    scratch.check("cert.json", 0).says("small (model.p:7)");
    scratch.check("export-lean cert.json -o -", 0).says("model.p:7: invariant small");
    scratch.write("moved.p", format!("// Two lines\n// more.\n{SAFE}"));
    scratch.check("cert.json --source moved.p", 0).says("small (moved.p:9)");
}

#[track_caller]
fn staleness(scratch: &Scratch) -> (String, serde_json::Value) {
    let review = &scratch.check("cert.json --source model.p --json", 1).json()["certificates"][0];
    assert_eq!(review["result"], "stale");
    (review["summary"].as_str().unwrap().to_owned(), review["details"].clone())
}

#[test]
fn stale_names_an_axiom_that_hides_as_a_type() {
    let scratch = Scratch::verified(SAFE, 0);
    let hidden = Condition { formula: Formula::FALSE, typing: true };
    scratch.edit(|certificate: &mut Certificate| certificate.protocol.axioms.push(hidden));
    scratch.edit_all(|file: &mut Witnessed| file.witnesses.clear());
    let (summary, details) = staleness(&scratch);
    contains(&summary, "nor of the source that it records");
    let line = "axiom `false`, marked as spelling out a type, is in the certificate, and not in the source";
    assert_eq!(details, json!([line]));
}

#[test]
fn stale_names_a_new_order_and_a_part_that_no_text_shows() {
    let scratch = Scratch::verified(SAFE, 0);
    let lines: Vec<&str> = SAFE.lines().collect();
    scratch.write("model.p", [&lines[..5], &[lines[6], lines[5]]].concat().join("\n"));
    let (summary, details) = staleness(&scratch);
    contains(&summary, "the source has changed");
    assert_eq!(details, json!(["the properties are in another order: small is where positive was"]));
    scratch.write("model.p", SAFE);
    scratch.edit(|certificate: &mut Certificate| {
        certificate.protocol.machines[0].started = Some(hindsight_certificates::FieldId(0));
    });
    assert_eq!(staleness(&scratch).1, json!(["Clock, among the machines, differs in: started"]));
}

#[test]
fn text_from_a_certificate_cannot_imitate_a_line_or_reorder_one() {
    let breaks = ['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'].map(|it: char| format!("{it}safe  forged")).concat();
    let forged = format!("{breaks}\n::error::forged{}safe  forged\u{1b}[1A\u{202e}\u{200f}", " ".repeat(200));
    let scratch = Scratch::verified(SAFE, 0);
    scratch.edit(|certificate: &mut Certificate| {
        certificate.claims[0].evidence = Evidence::Unknown(forged.clone());
        certificate.protocol.properties[0].name += &forged;
        certificate.protocol.omitted.push(forged.clone());
    });
    let is_inert =
        |text: &str| !text.contains(['\r', '\u{85}', '\u{2028}', '\u{2029}', '\u{1b}', '\u{202e}', '\u{200f}']);
    for text in [scratch.check("cert.json", 1).stdout, scratch.check("cert.json --source model.p", 1).stdout] {
        assert!(is_inert(&text) && !text.contains("safe  forged"), "{text}");
        for line in text.lines().filter(|line: &&str| line.contains("forged")).map(str::trim_start) {
            assert!(["| ", "- ", "unknown  positive"].iter().any(|start| line.starts_with(start)), "{line}");
        }
    }
    assert!(is_inert(&scratch.hindsight("report cert.json -o -", 0).stdout));
    assert!(is_inert(&scratch.check("export-lean cert.json -o -", 0).stdout));
    assert!(is_inert(&scratch.check("cert.json --junit -", 1).stdout));
}

#[test]
fn a_comment_in_the_true_source_cannot_reorder_a_page_or_a_message() {
    let scratch = Scratch::verified(&format!("{SAFE}// \u{202e}reversed\n"), 0);
    scratch.hindsight("report cert.json -o -", 0).says("// \\u{202e}reversed");
    scratch.write("model.p", "/* \u{202e}reversed */ machine {");
    scratch.hindsight("verify model.p", 2).complains("\\u{202e}reversed");
}

#[test]
fn the_summary_of_format_1_says_that_handlers_are_atomic() {
    const ATOMIC: &str = "takes each handler as atomic";
    let scratch = Scratch::verified(SAFE, 0);
    assert!(!scratch.check("cert.json", 0).stdout.contains(ATOMIC));
    scratch.edit(|certificate: &mut Certificate| certificate.format = 1);
    let ran = scratch.check("cert.json --junit out.xml", 0);
    assert!(!ran.says(ATOMIC).stdout.contains(FOREIGN));
    contains(&scratch.read("out.xml"), ATOMIC);
    contains(scratch.check("cert.json --json", 0).json()["certificates"][0]["notes"][0].as_str().unwrap(), ATOMIC);
    scratch.hindsight("report cert.json -o -", 0).says(ATOMIC);
}

/// Each certificate here is small, and would take gigabytes if a part of it were copied for each of
/// many others.
#[cfg(target_os = "linux")]
mod in_256_mb {
    use super::*;
    use crate::support::Ran;
    use hindsight_certificates::{Sort, Term, Variable};
    use hindsight_tests::{binary, example};

    #[track_caller]
    fn check(scratch: &Scratch, arguments: &str, status: i32) -> Ran {
        let mut shell = assert_cmd::Command::new("sh");
        shell.args(["-c", "ulimit -v 250000; exec \"$0\" \"$@\""]).arg(binary("hindsight-check"));
        scratch.run(shell, arguments, status)
    }

    #[test]
    fn a_proof_is_checked_with_its_source() {
        let (scratch, election) = (Scratch::new(), example("core/election"));
        scratch.write("model.p", election.source());
        scratch.write("cert.json", election.certificate().to_bytes());
        check(&scratch, "cert.json", 0).says("agreement (election.p:");
        check(&scratch, "cert.json --source model.p", 0).says("the same protocol");
    }

    #[test]
    fn many_properties_in_a_file_with_a_long_path() {
        let many: String = (0..4000).map(|number: usize| format!("invariant p{number}: true;\n")).collect();
        let source = format!("{SAFE}{many}");
        let model = hindsight_frontend::lower(&"p".repeat(300_000), source.as_bytes(), Default::default()).unwrap();
        let scratch = Scratch::verified(SAFE, 0);
        scratch.edit(|certificate: &mut Certificate| {
            (certificate.protocol, certificate.sources) = (model.protocol, model.sources);
        });
        check(&scratch, "cert.json --junit out.xml", 0).says("p3999 (ppp").says("p…:4007)");
        check(&scratch, "cert.json --json", 0);
    }

    #[test]
    fn a_long_name_that_is_used_often() {
        let scratch = Scratch::verified(SAFE, 0);
        scratch.edit(|certificate: &mut Certificate| {
            let handler = &mut certificate.protocol.transitions[0];
            handler.parameters.push(Variable { name: "v".repeat(300_000), sort: Sort::Int });
            handler.guard = Formula::And(vec![Term::Var(1).is_true(); 5000]);
            certificate.nodes.clear();
            certificate.claims.iter_mut().for_each(|claim| claim.evidence = Evidence::Unknown(String::new()));
        });
        scratch.edit_all(|file: &mut Witnessed| file.witnesses.clear());
        check(&scratch, "cert.json --source model.p", 1).says("handler Clock.eTick has changed");
    }

    #[test]
    fn a_wide_formula_under_many_quantifiers() {
        let wide = Formula::Or(vec![Term::Bound(0).is_true(); 40_000]);
        let layer = |inner: Formula, _: usize| {
            let other = Formula::forall(Term::Bound(0).is_false());
            Formula::forall(Formula::Or(vec![Formula::exists(inner), other]))
        };
        let scratch = Scratch::verified(SAFE, 0);
        let axiom = Condition { formula: (0..120).fold(wide, layer), typing: false };
        scratch.edit(|certificate: &mut Certificate| certificate.protocol.axioms.push(axiom));
        scratch.edit_all(|file: &mut Witnessed| file.witnesses.clear());
        check(&scratch, "cert.json", 0).says("axiom: forall (i: int, j: int) :: ");
    }
}
