//! The library, and a user's project around it.

use crate::toolchain::check;
use hindsight_tests::{example, root};
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

#[test]
fn the_main_theorems_need_only_the_standard_axioms() {
    let theorems = [
        "Hindsight.check_sound",
        "Hindsight.refutes_sound",
        "Hindsight.causal_soundness",
        "Hindsight.Typed.executes_sound",
        "Hindsight.Internal.never_sound",
        "Hindsight.Internal.Paths.iff",
    ];
    let prints: String = theorems.iter().map(|name| format!("#print axioms {name}\n")).collect();
    assert_eq!(check(&format!("import Hindsight\n{prints}")).theorems(), theorems);
}

/// A hypothesis added to one of these would go unnoticed by `#print axioms`.
#[test]
fn the_main_theorems_have_no_other_hypothesis() {
    let report = check(
        "import Hindsight
open Hindsight
example : ∀ p property c, check p property c = true → ∀ w s, Reachable p w s → property.Holds w s [] [] :=
  @check_sound
example : ∀ p property run, refutes p property run = true → ¬∀ w s, Reachable p w s → property.Holds w s [] [] :=
  @refutes_sound
",
    );
    assert!(report.accepted, "{}", report.text);
}

fn lean_files(folder: &Path, prefix: &str, found: &mut BTreeMap<String, String>) {
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() && !name.starts_with('.') {
            lean_files(&entry.path(), &format!("{name}/"), found);
        } else if name.ends_with(".lean") || name == "lean-toolchain" {
            found.insert(name, fs::read_to_string(entry.path()).unwrap());
        }
    }
}

#[test]
fn a_project_holds_the_whole_library() {
    let mut on_disk = BTreeMap::new();
    lean_files(&root().join("lean"), "", &mut on_disk);
    let files = hindsight_lean::project(&example("core/election_bug").certificate(), "two words").unwrap();
    let mut exported: BTreeMap<String, String> = files.into_iter().collect();
    assert!(exported.remove("lakefile.toml").unwrap().contains("name = \"TwoWords\""));
    assert!(exported.remove("TwoWords.lean").unwrap().contains("namespace TwoWords"));
    assert_eq!(exported.keys().collect::<Vec<_>>(), on_disk.keys().collect::<Vec<_>>());
    assert!(exported == on_disk, "the exporter holds another version of the library");
}
