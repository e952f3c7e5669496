//! The format as others see it: the JSON Schema, and the samples that every release must accept.

use boon::{Compiler, SchemaIndex, Schemas};
use hindsight_certificates::Certificate;
use hindsight_checker::Verdict::{Safe, Unknown, Unsafe};
use hindsight_checker::check;
use hindsight_tests::damage::derivations;
use hindsight_tests::{example, examples, hindsight_check, root};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const SAMPLES: [&str; 3] = ["safe", "unsafe", "mixed"];

fn sample(name: &str) -> PathBuf {
    root().join("tests/samples").join(name).with_extension("json")
}

fn read_json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

fn schema_document() -> Value {
    read_json(&root().join("docs/certificate.schema.json"))
}

fn schema() -> (Schemas, SchemaIndex) {
    let (mut schemas, mut compiler) = (Schemas::new(), Compiler::new());
    compiler.add_resource("urn:certificate", schema_document()).unwrap();
    let index = compiler.compile("urn:certificate", &mut schemas).unwrap();
    (schemas, index)
}

#[test]
fn the_samples_keep_checking() {
    for (name, expected) in SAMPLES.into_iter().zip([&[Safe][..], &[Unsafe], &[Safe, Unsafe, Unknown]]) {
        let verdicts = check(&Certificate::read(&sample(name)).unwrap()).unwrap();
        let found = [Safe, Unsafe, Unknown].into_iter().filter(|kind| verdicts.iter().any(|(_, it)| it == kind));
        assert_eq!(Vec::from_iter(found), expected, "{name}");
    }
}

/// The first release finds them stale too, so this is no drift.
#[test]
fn the_oldest_samples_are_not_of_the_source_that_they_record() {
    let folder = tempfile::tempdir().unwrap();
    for path in SAMPLES.map(sample) {
        let source = folder.path().join("model.p");
        fs::write(&source, &Certificate::read(&path).unwrap().sources.files[0].text).unwrap();
        let checked = hindsight_check().arg(&path).arg("--source").arg(&source).assert().code(1);
        let said = String::from_utf8_lossy(&checked.get_output().stdout);
        assert!(said.contains("stale") && said.contains("nor of the source that it records"), "{said}");
    }
}

/// As the first release's `verify` wrote them.
#[test]
fn the_released_samples_check_with_their_source_and_all_export() {
    let folder = tempfile::tempdir().unwrap();
    for (name, status, word) in
        [("safe", 0, "safe"), ("unsafe", 1, "unsafe"), ("mixed", 1, "unsafe"), ("options", 0, "safe")]
    {
        let path = sample(&format!("release/{name}"));
        let certificate = Certificate::read(&path).unwrap();
        assert_eq!(certificate.format, 1);
        let source = folder.path().join(&certificate.sources.files[0].path);
        fs::write(&source, &certificate.sources.files[0].text).unwrap();
        let checked = hindsight_check().arg(&path).arg("--json").arg("--source").arg(&source).assert().code(status);
        let review = &serde_json::from_slice::<Value>(&checked.get_output().stdout).unwrap()["certificates"][0];
        assert_eq!((&review["result"], &review["matches_source"]), (&json!(word), &json!(true)), "{name}");
    }
    let folders =
        ["", "release", "lowering"].map(|it: &str| fs::read_dir(root().join("tests/samples").join(it)).unwrap());
    for path in folders.into_iter().flatten().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|it| it == "json") {
            let exported = hindsight_check().arg("export-lean").arg(&path).args(["-o", "-"]).assert().success();
            assert!(String::from_utf8_lossy(&exported.get_output().stdout).contains("protected theorem"));
        }
    }
}

#[test]
fn every_rule_is_in_the_safe_sample_and_in_the_specification() {
    let certificate = Certificate::read(&sample("safe")).unwrap();
    let rules = derivations(&certificate).into_iter().flat_map(|(_, derivation)| derivation);
    let keys = |object: &Value| object.as_object().unwrap().keys().cloned().collect::<BTreeSet<String>>();
    let used: BTreeSet<String> = rules.flat_map(|rule| keys(&json!(rule))).collect();
    assert_eq!(used, keys(&schema_document()["$defs"]["rule"]["properties"]));
    let specification = fs::read_to_string(root().join("docs/certificate.md")).unwrap();
    for rule in used {
        assert!(specification.contains(&format!("\n| `{rule}` |")), "{rule}");
    }
}

#[test]
fn real_certificates_fit_the_schema() {
    let (schemas, index) = schema();
    let examples = examples().iter().map(|example| example.certificate_path().to_owned());
    for path in SAMPLES.map(sample).into_iter().chain(examples) {
        if let Err(error) = schemas.validate(&read_json(&path), index) {
            panic!("{}: {error:#}", path.display());
        }
    }
}

/// The first object of each shape, by its keys, as a JSON pointer.
fn shapes(value: &Value, pointer: String, found: &mut BTreeMap<Vec<String>, String>) {
    match value {
        Value::Array(items) => {
            items.iter().zip(0..).for_each(|(item, at)| shapes(item, format!("{pointer}/{at}"), found))
        }
        Value::Object(members) => {
            members.iter().for_each(|(key, member)| shapes(member, format!("{pointer}/{key}"), found));
            found.entry(members.keys().cloned().collect()).or_insert(pointer);
        }
        _ => {}
    }
}

#[test]
fn the_schema_and_the_reader_refuse_an_unknown_field_anywhere() {
    let (schemas, index) = schema();
    let mut seen = BTreeSet::new();
    let witnessed = example("core/election").certificate_path().to_owned();
    assert!(read_json(&witnessed)["witnesses"].is_array());
    for path in SAMPLES.map(sample).into_iter().rev().chain([witnessed]) {
        let (name, original, mut found) = (path.display(), read_json(&path), BTreeMap::new());
        shapes(&original, String::new(), &mut found);
        for (_, pointer) in found.into_iter().filter(|(shape, _)| seen.insert(shape.clone())) {
            let mut changed = original.clone();
            changed.pointer_mut(&pointer).unwrap()["trusted"] = json!(true);
            assert!(schemas.validate(&changed, index).is_err(), "{name}: the schema admits a field at {pointer}");
            assert!(Certificate::from_bytes(changed.to_string().as_bytes()).is_err(), "{name}: read with {pointer}");
        }
    }
    assert!(seen.len() > 70, "only {} shapes", seen.len());
}

#[test]
fn the_schema_and_the_reader_refuse_other_forms() {
    let (schemas, index) = schema();
    let changes = [
        ("/format", json!(3)),
        ("/claims/0/evidence", json!({"admitted": []})),
        ("/claims/0/evidence", json!({"safe": [{"sorry": {}}]})),
        ("/claims/0/property", json!(-1)),
        ("/claims/0/property", json!(1u64 << 32)),
        ("/protocol/properties/0/formula", json!({"eq": [{"int": 0}]})),
        ("/protocol/properties/0/formula", json!({"eq": [{"int": 0.5}, {"int": 0}]})),
        ("/protocol/properties/0/formula", json!({"and": [], "or": []})),
    ];
    for (pointer, value) in changes {
        let mut changed = read_json(&sample("mixed"));
        *changed.pointer_mut(pointer).unwrap() = value.clone();
        assert!(schemas.validate(&changed, index).is_err(), "the schema admits {value}");
        assert!(Certificate::from_bytes(changed.to_string().as_bytes()).is_err(), "the reader admits {value}");
    }
}
