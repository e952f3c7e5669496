//! `hindsight-check`: many certificates, sources, policies and formats.

use crate::support::{HOSTILE, SAFE, Scratch, contains, mixed};
use hindsight_certificates::{Evidence, Formula, MAX_CERTIFICATE_NESTING};
use serde_json::json;

#[test]
fn a_proof_is_accepted_with_its_assumptions() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.check("cert.json", 0).says("cert.json: safe: all 2").says("eTick comes from").says("not compared");
    let json = scratch.check("cert.json --source model.p --require-all --deny-affine --json", 0).json();
    let review = &json["certificates"][0];
    assert_eq!((&review["result"], &review["matches_source"]), (&json!("safe"), &json!(true)));
}

#[test]
fn comments_and_layout_do_not_make_a_proof_stale() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.write("moved/other.p", format!("\u{feff}// A remark.\n\n{SAFE}").replace('\n', "\r\n"));
    scratch.check("cert.json --source moved", 0).says("the same protocol");
}

#[test]
fn a_stale_proof_names_what_changed() {
    let scratch = Scratch::verified(SAFE, 0);
    for (source, change) in [
        (mixed(), "handler Clock.eTick has changed"),
        (SAFE.replace("<= 3", "<= 2"), "property small has changed"),
        (SAFE.replace("var n", "var extra: int; var n"), "field Clock.extra is new"),
        (format!("{SAFE}invariant more: true;"), "property more is new"),
    ] {
        scratch.write("model.p", source);
        let review = &scratch.check("cert.json --source model.p --json", 1).json()["certificates"][0];
        assert_eq!((&review["result"], &review["details"]), (&json!("stale"), &json!([change])));
        assert_eq!(review["properties"], json!([]));
    }
}

#[test]
fn a_source_that_does_not_parse_is_an_error() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.write("model.p", "machine {");
    scratch.check("cert.json --source model.p", 2).says("cert.json: error").complains("model.p:1");
}

#[test]
fn only_safe_claims_pass() {
    Scratch::verified(&mixed(), 1).check("cert.json", 1).says("unsafe: a run breaks 1 of 2 properties");
    let scratch = Scratch::verified(SAFE, 0);
    scratch.edit(|certificate| certificate.claims[1].evidence = Evidence::Unknown("no time".to_owned()));
    scratch.check("cert.json", 1).says("cert.json: unknown").says("no time");
    scratch.edit(|certificate| certificate.claims[0].evidence = Evidence::Safe(Vec::new()));
    scratch.check("cert.json", 1).says("cert.json: rejected: property positive, step 0");
}

#[test]
fn a_property_that_is_left_out_is_named_and_can_be_required() {
    let scratch = Scratch::with(&mixed());
    scratch.hindsight("verify model.p --property positive --cert cert.json", 0);
    scratch.check("cert.json --require positive", 0).says("nothing is claimed of 1 other").says("unclaimed  small");
    scratch.check("cert.json --require small", 1).says("refused").says("leaves out the property small");
    scratch.check("cert.json --require-all", 1).says("leaves out the property small");
    scratch.check("cert.json --require other", 1).says("has no property other");
}

#[test]
fn affinity_can_be_refused() {
    let scratch = Scratch::with(SAFE);
    scratch.hindsight("verify model.p --assume-affine --cert cert.json", 0);
    scratch.check("cert.json --source model.p", 0).says("(--assume-affine)");
    scratch.check("cert.json --deny-affine", 1).says("it assumes affinity");
}

#[test]
fn every_certificate_is_reported_and_the_worst_sets_the_status() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.write("bug.p", mixed());
    scratch.hindsight("verify bug.p --cert bug.json", 1);
    scratch.check("bug.json cert.json", 1);
    let json = scratch.check("absent.json bug.json cert.json --json --junit out.xml", 2).json();
    let results: Vec<_> = json["certificates"].as_array().unwrap().iter().map(|each| &each["result"]).collect();
    assert_eq!(results, ["error", "unsafe", "safe"]);
    let xml = scratch.read("out.xml");
    let document = roxmltree::Document::parse(&xml).unwrap();
    let count = |tag: &str| document.descendants().filter(|node| node.has_tag_name(tag)).count();
    assert_eq!(["testsuite", "testcase", "failure", "error"].map(count), [3, 7, 1, 1]);
}

#[test]
fn names_stay_text_on_a_terminal_and_in_junit() {
    let scratch = Scratch::verified(&mixed(), 1);
    scratch.add_to_names("2");
    let lines = scratch.check("cert.json", 1).stdout.lines().count();
    scratch.add_to_names(HOSTILE);
    let text = scratch.check("cert.json --junit out.xml", 1).stdout;
    assert!(!text.contains('\u{1b}') && text.lines().count() == lines, "{text}");
    let xml = scratch.read("out.xml");
    let document = roxmltree::Document::parse(&xml).unwrap();
    let last = document.descendants().rfind(|node| node.has_tag_name("testcase")).unwrap();
    contains(last.attribute("name").unwrap(), "<img id=injected src=x>&amp;");
}

#[test]
fn a_certificate_that_an_editor_saved_again_still_checks() {
    let scratch = Scratch::verified(SAFE, 0);
    let sorted: serde_json::Value = serde_json::from_str(&scratch.read("cert.json")).unwrap();
    let text = format!("{sorted:#}").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    for text in [text, marked] {
        for bytes in [utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), text.into_bytes()] {
            scratch.write("saved.json", bytes);
            scratch.check("saved.json --source model.p", 0);
        }
    }
}

#[test]
fn what_is_no_certificate_is_status_2_with_the_cause() {
    let scratch = Scratch::verified(SAFE, 0);
    let text = scratch.read("cert.json");
    let deep =
        |format: u32| format!("{{\"nodes\": {}{}, \"format\": {format}}}", "[".repeat(100_000), "]".repeat(100_000));
    for (contents, cause) in [
        (String::new(), "not a certificate"),
        (SAFE.to_owned(), "not a certificate"),
        (text[..text.len() / 2].to_owned(), "EOF"),
        (format!("{text}{text}"), "trailing"),
        (text.replace("\"format\": 2", "\"format\": 2, \"trusted\": true"), "unknown field `trusted`"),
        (text.replace("\"format\": 2", "\"format\": 2, \"claims\": []"), "duplicate field"),
        (text.replace("\"format\": 2", "\"format\": 3"), "has format 3"),
        (text.replace("\"format\": 2", "\"later\": [], \"format\": 3"), "has format 3"),
        (deep(1), "nests deeper"),
        (deep(3), "has format 3"),
    ] {
        scratch.write("bad.json", contents);
        scratch.check("bad.json", 2).says("bad.json: error").says(cause);
    }
    scratch.write("bad.json", b"{\"format\": \xff}");
    scratch.check("bad.json", 2).says("not UTF-8");
    std::fs::File::create(scratch.path("bad.json")).unwrap().set_len(1 << 30).unwrap();
    scratch.check("bad.json", 2).says("larger than the limit");
}

#[test]
fn a_formula_beyond_the_checkers_limit_is_status_2() {
    let scratch = Scratch::verified(SAFE, 0);
    let deep = (0..MAX_CERTIFICATE_NESTING / 2).fold(Formula::TRUE, |body, _| Formula::forall(body));
    scratch.edit(|certificate| certificate.protocol.properties[0].formula = deep);
    scratch.check("cert.json", 2).says("the checker's limit");
}
