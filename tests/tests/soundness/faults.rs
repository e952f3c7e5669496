//! Small models whose verdict turns on one point of the lowering. `tests/faults/lowering/expected.tsv`
//! gives the property that is unsafe, if any, and a phrase from a warning or a note. All else is safe.

use hindsight::{Monitor, Options, analyze};
use hindsight_checker::{Verdict, check};
use hindsight_tests::root;
use std::fs;

#[test]
fn each_model_has_its_verdicts_and_its_remark() {
    let folder = root().join("tests/faults/lowering");
    let table = fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let mut wrong = Vec::new();
    for row in table.lines().skip(1) {
        let [name, broken, remark] = row.split('\t').collect::<Vec<&str>>()[..] else { panic!("{row}") };
        let model = hindsight_frontend::load(&[folder.join(name)], Default::default())
            .unwrap_or_else(|error| panic!("{error}"));
        let mut remarks = model.warnings.iter().map(|warning| &warning.message).chain(&model.notes);
        assert!(remark == "-" || remarks.any(|it: &String| it.contains(remark)), "{name} has no remark with {remark}");
        assert!(
            broken == "-" || model.protocol.properties.iter().any(|it| it.name == broken),
            "{name} has no {broken}"
        );
        let certificate = analyze(&model, &Options::default(), &Monitor::default()).unwrap().certificate;
        for (id, verdict) in check(&certificate).unwrap() {
            let property = &model.protocol.properties[id.index()].name;
            if verdict != if property == broken { Verdict::Unsafe } else { Verdict::Safe } {
                wrong.push(format!("{name}: {property} is {verdict:?}"));
            }
        }
    }
    assert!(table.lines().count() > 20 && wrong.is_empty(), "{wrong:#?}");
}
