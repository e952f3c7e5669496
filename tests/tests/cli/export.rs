//! `export-lean` as a command. What Lean makes of the result is tested with the exporter.

use crate::support::{SAFE, Scratch, contains};
use hindsight_certificates::Evidence;

#[test]
fn both_programs_write_the_same_module() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.hindsight("export-lean cert.json -o wall_clock.lean", 0);
    let module = scratch.check("export-lean cert.json -o - --name WallClock", 0).stdout;
    contains(&module, "WallClock");
    assert_eq!(scratch.read("wall_clock.lean"), module);
}

#[test]
fn a_certificate_is_checked_before_it_is_exported_or_reported() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.edit(|certificate| certificate.claims[0].evidence = Evidence::Safe(Vec::new()));
    scratch.check("export-lean cert.json -o Proof.lean", 1).complains("is rejected");
    scratch.hindsight("export-lean cert.json -o proof --project", 1).complains("is rejected");
    scratch.hindsight("report cert.json -o page.html", 1).complains("is rejected");
    scratch.edit(|certificate| {
        certificate.claims.iter_mut().for_each(|it| it.evidence = Evidence::Unknown(String::new()))
    });
    scratch.check("export-lean cert.json -o Proof.lean", 1).complains("decides no property");
    assert_eq!(scratch.files(), ["cert.json", "model.p"]);
}

#[test]
fn a_project_replaces_an_earlier_export_and_no_other_project() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.check("export-lean cert.json -o clock --project", 0);
    contains(&scratch.read("clock/lakefile.toml"), "Clock");
    scratch.write("clock/Mine.lean", "-- mine");
    scratch.check("export-lean cert.json -o clock --project --name Other", 0);
    assert_eq!(scratch.read("clock/Mine.lean"), "-- mine");
    scratch.write("own/lakefile.toml", "name = \"own\"");
    scratch.check("export-lean cert.json -o own --project", 2).complains("did not write");
    assert_eq!(std::fs::read_dir(scratch.path("own")).unwrap().count(), 1);
}
