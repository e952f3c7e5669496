//! The crates depend on each other, and on others, as the manual says.

use hindsight_tests::root;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

fn cargo(arguments: &str) -> String {
    let mut cargo = Command::new(env!("CARGO"));
    let output = cargo.args(arguments.split(' ')).arg("--offline").current_dir(root()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The name and version of each crate that building these packages compiles.
fn compiled(packages: &str) -> BTreeSet<(String, String)> {
    let tree = cargo(&format!("tree {packages} --edges normal,build --prefix none"));
    let words = |line: &str| {
        let mut words = line.split(' ').map(str::to_owned);
        words.next().zip(words.next())
    };
    tree.lines().filter_map(words).collect()
}

fn names(packages: &str) -> BTreeSet<String> {
    compiled(packages).into_iter().map(|(name, _)| name).collect()
}

fn rust_in(folder: &Path) -> String {
    let text = |path: &Path| match path.extension() {
        Some(extension) if extension == "rs" => fs::read_to_string(path).unwrap(),
        _ if path.is_dir() => rust_in(path),
        _ => String::new(),
    };
    folder.read_dir().unwrap().map(|entry| text(&entry.unwrap().path())).collect()
}

#[test]
fn the_architecture_page_gives_each_crate_with_its_imports() {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let mut documented: BTreeMap<String, (String, BTreeSet<String>)> = BTreeMap::new();
    for row in page.lines().filter(|line: &&str| line.contains("/` | `hindsight")) {
        let cells: Vec<&str> =
            row.trim_matches('|').split('|').map(|cell: &str| cell.trim_matches([' ', '`'])).collect();
        let uses = cells[cells.len() - 1].split(", ").filter(|name: &&str| !name.is_empty());
        documented
            .insert(cells[1].to_owned(), (cells[0].to_owned(), uses.map(|name| format!("hindsight-{name}")).collect()));
    }
    let metadata: serde_json::Value = serde_json::from_str(&cargo("metadata --no-deps --format-version 1")).unwrap();
    let name = |entry: &serde_json::Value| entry["name"].as_str().unwrap().to_owned();
    let mut actual = BTreeMap::new();
    for package in metadata["packages"].as_array().unwrap().iter().filter(|package| package["publish"].is_null()) {
        let folder = Path::new(package["manifest_path"].as_str().unwrap()).parent().unwrap();
        let dependencies = package["dependencies"].as_array().unwrap().iter();
        let own = dependencies.filter(|it| it["path"].is_string() && it["kind"].is_null());
        let (uses, source): (BTreeSet<String>, String) = (own.map(name).collect(), rust_in(&folder.join("src")));
        for used in &uses {
            assert!(source.contains(&used.replace('-', "_")), "{} does not import {used}", name(package));
        }
        actual.insert(name(package), (format!("{}/", folder.strip_prefix(root()).unwrap().display()), uses));
    }
    assert_eq!(documented, actual);
}

/// A list of what is allowed, so that no terminal, command-line or temporary-file crate gets in
/// under another name.
#[test]
fn the_replay_depends_only_on_json_a_digest_and_error_types() {
    let outside = names("-p serde -p serde_derive -p serde_json -p sha2@0.10 -p thiserror");
    let own = |packages: &str| names(packages).difference(&outside).cloned().collect::<Vec<String>>();
    assert_eq!(own("-p hindsight-replay"), ["hindsight-data", "hindsight-replay"]);
    let face = own("-p hindsight-checker --no-default-features");
    assert_eq!(face, ["hindsight-checker", "hindsight-data", "hindsight-replay"]);
}

#[test]
fn no_solver_is_among_the_checkers_dependencies() {
    let names = names("-p hindsight-checker --all-features");
    assert!(names.contains("hindsight-frontend"));
    assert!(!names.iter().any(|name: &String| name.starts_with("z3") || name == "hindsight"), "{names:?}");
}

#[test]
fn the_quick_start_compiles_at_most_150_crates() {
    let count = compiled("--workspace --exclude hindsight-tests").len();
    assert!((100..=150).contains(&count), "{count} crates");
}
