//! Running Lean, through `scripts/lean`. If it finds no Lean, the tests fail.

use hindsight_certificates::{Certificate, Evidence, Witness};
use hindsight_lean::Extras;
use hindsight_tests::root;
use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

const STANDARD_AXIOMS: [&str; 3] = ["propext", "Quot.sound", "Classical.choice"];

/// What Lean made of a file or a package.
pub struct Report {
    pub accepted: bool,
    pub text: String,
}

fn lean(arguments: &[&OsStr]) -> Report {
    let output = Command::new(root().join("scripts/lean")).args(arguments).output().expect("scripts/lean runs");
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    Report { accepted: output.status.success(), text }
}

/// The folder of the library, once it is built.
pub fn library() -> &'static Path {
    static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
        let name = lean(&["name".as_ref()]);
        assert!(name.accepted, "there is no Lean:\n{}", name.text);
        // Not `eprintln!`, which the test harness would hide.
        write!(std::io::stderr(), "\nLean: {}", name.text).expect("standard error is writable");
        let folder = root().join("lean");
        let built = build(&folder, "Hindsight");
        assert!(built.accepted, "the library does not build:\n{}", built.text);
        folder
    });
    &LIBRARY
}

fn build(package: &Path, module: &str) -> Report {
    lean(&["build".as_ref(), package.as_ref(), module.as_ref()])
}

fn check_in(package: &Path, source: &str) -> Report {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("Export.lean");
    fs::write(&file, source).unwrap();
    lean(&["check".as_ref(), package.as_ref(), file.as_ref()])
}

pub fn check(source: &str) -> Report {
    check_in(library(), source)
}

impl Report {
    /// The theorems whose axioms were printed, having checked that Lean accepted them with no others
    /// than its standard three.
    #[track_caller]
    pub fn theorems(&self) -> Vec<String> {
        assert!(self.accepted, "Lean rejects the file:\n{}", self.text);
        let text = self.text.split_whitespace().collect::<Vec<_>>().join(" ");
        let pieces: Vec<&str> = text.split("' depends on axioms: [").collect();
        let theorem = |pair: &[&str]| {
            let name = pair[0].rsplit('\'').next().unwrap();
            let mut axioms = pair[1].split(']').next().unwrap().split(", ");
            assert!(axioms.all(|axiom| STANDARD_AXIOMS.contains(&axiom)), "{name} needs other axioms:\n{}", self.text);
            name.to_owned()
        };
        pieces.windows(2).map(theorem).collect()
    }
}

/// Lean accepts the export, with a theorem of the right kind for each claim.
#[track_caller]
pub fn assert_proved(certificate: &Certificate, what: &str) {
    assert_witnessed(certificate, &[], what);
}

pub fn witnessed_module(certificate: &Certificate, witnesses: &[Witness]) -> String {
    hindsight_lean::module_with(certificate, "Export", &Extras { witnesses, ..Extras::default() }).unwrap()
}

/// The same, with one for each witness too.
#[track_caller]
pub fn assert_witnessed(certificate: &Certificate, witnesses: &[Witness], what: &str) {
    let module = witnessed_module(certificate, witnesses);
    let report = check(&module);
    assert!(report.accepted && !report.text.contains("warning"), "Lean rejects {what}:\n{}", report.text);
    let kinds: Vec<String> = report.theorems().iter().map(|name| name.split('.').nth(1).unwrap().to_owned()).collect();
    let claimed = certificate.claims.iter().filter_map(|claim| match claim.evidence {
        Evidence::Safe(_) => Some("safe"),
        Evidence::Unsafe(_) => Some("refuted"),
        Evidence::Unknown(_) => None,
    });
    assert_eq!(kinds, claimed.collect::<Vec<_>>(), "the theorems of {what}");
    // The typed form has no sums.
    let plain =
        certificate.nodes.iter().filter(|node| hindsight_checker::semantics::Tally::of(&node.literals).is_none());
    let typed = |kind: &str| module.matches(&format!("\nprotected theorem {kind}.")).count();
    assert_eq!(
        (typed("holds"), typed("reaches"), typed("invariant")),
        (typed("safe"), typed("refuted") + witnesses.len(), plain.count()),
        "the typed theorems of {what}"
    );
}

/// Whether Lean's checker accepts the certificate. A file that fails for another reason fails the test.
#[track_caller]
pub fn accepts(certificate: &Certificate) -> bool {
    let report = check(&hindsight_lean::module(certificate, "Export").unwrap());
    let errors: Vec<&str> = report.text.lines().filter(|line| line.contains(": error")).collect();
    assert_eq!(report.accepted, errors.is_empty(), "{}", report.text);
    assert!(errors.iter().all(|error| error.contains("`decide`")), "the export is faulty:\n{}", report.text);
    report.accepted
}
