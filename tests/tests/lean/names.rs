//! No text from a model can break an export or change what it says.

use crate::toolchain::check;
use hindsight_certificates::{Certificate, Claim, Evidence, Property, PropertyId};
use hindsight_tests::example;

/// Lean's keywords, words that an export uses, and text that tries to leave a name or a comment.
const AWKWARD: [&str; 48] = [
    "end",
    "theorem",
    "fun",
    "Type",
    "at",
    "sorry",
    "this",
    "_",
    "",
    "1st",
    "a.b",
    "a_b",
    "a b",
    "é",
    "protocol",
    "property",
    "field",
    "machine",
    "event",
    "handler",
    "Evidence",
    "Reachable",
    "Safe",
    "Term",
    "Int",
    "World",
    "w",
    "eq_def",
    "Next",
    "Reached",
    "Reads",
    "Typed",
    "State",
    "s",
    "ref",
    "val",
    "rec",
    "lose",
    "run",
    "holds",
    "keys",
    "sender",
    "pick",
    "x",
    "» «",
    "-/ #exit /-",
    "x\n#exit\n",
    "x\r#exit \u{202e}\u{0}\t\u{2028}",
];

/// Gives every name and text of the certificate the next of `words`.
fn renamed(mut certificate: Certificate, mut words: impl Iterator<Item = &'static str>) -> Certificate {
    let mut rename = |name: &mut String| words.next().unwrap().clone_into(name);
    let protocol = &mut certificate.protocol;
    protocol.machines.iter_mut().for_each(|each| rename(&mut each.name));
    protocol.fields.iter_mut().for_each(|each| rename(&mut each.name));
    protocol.pures.iter_mut().for_each(|each| rename(&mut each.name));
    for each in &mut protocol.enums {
        rename(&mut each.name);
        each.members.iter_mut().for_each(&mut rename);
    }
    for each in &mut protocol.events {
        rename(&mut each.name);
        each.payload.iter_mut().for_each(|part| rename(&mut part.name));
    }
    for each in &mut protocol.transitions {
        rename(&mut each.name);
        each.parameters.iter_mut().for_each(|parameter| rename(&mut parameter.name));
    }
    protocol.arbitrary = AWKWARD.map(str::to_owned).to_vec();
    protocol.omitted = protocol.arbitrary.clone();
    certificate.nodes.iter_mut().flat_map(|node| &mut node.variables).for_each(|each| rename(&mut each.name));
    for file in &mut certificate.sources.files {
        file.path = AWKWARD.concat();
        file.sha256 = AWKWARD.concat();
        file.text = "-/ #exit \r#exit\n".repeat(200);
    }
    certificate
}

/// One copy of the first claim under each awkward name, and an unknown claim after them.
fn with_awkward_properties(mut certificate: Certificate) -> Certificate {
    let (formula, evidence) =
        (certificate.protocol.properties[0].formula.clone(), certificate.claims[0].evidence.clone());
    let names = AWKWARD.iter().chain(&["x\n#exit"]);
    certificate.protocol.properties =
        names.map(|name| Property { name: (*name).into(), formula: formula.clone() }).collect();
    let claim = |index| Claim { property: PropertyId::new(index), evidence: evidence.clone() };
    certificate.claims = (0..=AWKWARD.len()).map(claim).collect();
    certificate.claims[AWKWARD.len()].evidence = Evidence::Unknown(AWKWARD.concat());
    certificate
}

/// The file is read to its end, where it is asked for one more theorem.
#[track_caller]
fn assert_intact(certificate: &Certificate, name: &str, theorems: usize) {
    let module = hindsight_lean::module(certificate, name).unwrap();
    assert!(module.chars().all(|c| c == '\n' || !(c.is_control() || c == '\u{202e}' || c == '\u{2028}')));
    let found = check(&format!("{module}\n#print axioms Hindsight.check_sound\n")).theorems();
    assert_eq!(found.len(), theorems + 1, "{found:?}");
}

#[test]
fn properties_may_have_any_name() {
    for name in ["beyond/lock_server", "core/election_bug"] {
        assert_intact(&with_awkward_properties(example(name).certificate()), "Export", AWKWARD.len());
    }
}

#[test]
fn declarations_may_have_any_name() {
    let certificate = example("beyond/voting_commit_bug").certificate();
    for first in (0..AWKWARD.len()).step_by(8) {
        assert_intact(&renamed(certificate.clone(), AWKWARD.into_iter().cycle().skip(first)), "Export", 2);
    }
}

/// Every parameter and every declaration then has that name, and so does the module.
#[test]
fn one_name_may_be_used_for_everything() {
    let certificate = example("core/election_bug").certificate();
    for word in AWKWARD {
        assert_intact(&renamed(certificate.clone(), std::iter::repeat(word)), word, 1);
    }
}
