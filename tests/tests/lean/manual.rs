//! The commands of the README, the tutorial and the page on lemmas, run as a reader would type them.

use crate::toolchain::library;
use hindsight_tests::{binary, root};
use std::fs;
use std::path::Path;
use std::process::Command;

/// Stands for `lake`, with whichever Lean the tests use.
const LAKE: &str = r#"lake() {
  case "$*" in
    build) "$LEAN" build . "$(sed -n 's/^defaultTargets = \["\(.*\)"\]/\1/p' lakefile.toml)" ;;
    "env lean "*) "$LEAN" check . "$3" ;;
    *) return 127 ;;
  esac
}"#;

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// `…` in the page stands for any text.
fn fits(shown: &str, output: &str) -> bool {
    let parts: Vec<&str> = shown.split('…').map(str::trim).collect();
    let rest = output.trim().strip_prefix(parts[0]);
    let rest = parts[1..].iter().fold(rest, |rest, part| Some(rest?.split_once(part)?.1));
    rest.is_some_and(|rest| rest.is_empty() || parts.last() == Some(&""))
}

/// Runs each command of the page's `console` blocks, and gives the exit statuses other than 0.
fn follow(page: &str, folder: &Path) -> Vec<(String, i32)> {
    let programs = binary("hindsight").parent().unwrap().to_owned();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut folder = folder.to_owned();
    let mut failures = Vec::new();
    let transcript: String = blocks(page, "console").collect();
    for exchange in format!("\n{transcript}").split("\n$ ").skip(1) {
        let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
        if let Some(inner) = command.strip_prefix("cd ") {
            folder.push(inner);
            continue;
        }
        let mut shell = Command::new("bash");
        shell.args(["-c", &format!("{LAKE}\nexec 2>&1\n{command}")]).current_dir(&folder);
        let output = shell.env("PATH", &path).env("LEAN", root().join("scripts/lean")).output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        assert!(fits(shown, &text), "`{command}` prints:\n{text}\nand the page shows:\n{shown}");
        failures.extend(output.status.code().filter(|code| *code != 0).map(|code| (command.to_owned(), code)));
    }
    failures
}

#[test]
fn the_readme_proves_its_protocol() {
    let page = fs::read_to_string(root().join("README.md")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("election.p"), blocks(&page, "p").next().unwrap()).unwrap();
    assert_eq!(follow(&page, folder.path()), []);
    assert!(folder.path().join("election.json").is_file());
}

#[test]
fn the_page_on_lemmas_goes_from_unknown_to_a_proof() {
    let page = fs::read_to_string(root().join("docs/lemmas.md")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(root().join("examples"), folder.path().join("examples")).unwrap();
    let statuses: Vec<i32> = follow(&page, folder.path()).into_iter().map(|(_, status)| status).collect();
    assert_eq!(statuses, [3; 4]);
    assert!(folder.path().join("service.json").is_file());
}

#[test]
fn the_page_on_projects_goes_from_a_test_to_every_size() {
    let page = fs::read_to_string(root().join("docs/projects.md")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(root().join("examples"), folder.path().join("examples")).unwrap();
    assert_eq!(follow(&page, folder.path()).into_iter().map(|(_, status)| status).collect::<Vec<i32>>(), [1]);
}

#[test]
fn the_tutorial_goes_from_the_bug_to_the_theorem() {
    // Building the library first lets only one test install Lean.
    library();
    let page = fs::read_to_string(root().join("docs/tutorial.md")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(root().join("examples"), folder.path().join("examples")).unwrap();
    let failures = follow(&page, folder.path());
    let expected = [
        ("hindsight verify election.p", 1),
        ("hindsight verify election.p --cert bug.json", 1),
        ("hindsight-check election.json --source changed.p", 1),
    ];
    assert_eq!(failures, expected.map(|(command, code)| (command.to_owned(), code)));
    assert!(folder.path().join("tutorial/election/.lake").is_dir());
}
