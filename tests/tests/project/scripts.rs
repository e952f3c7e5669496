//! The scripts, the GitHub Action and the pre-commit hook. They run with stand-ins for the programs
//! that install or download, and with no others on the PATH than a few of the system's.

use hindsight_tests::{binary, example, root};
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

const UTILITIES: &str = "bash sh cat cp cut dirname find grep mkdir sed sha256sum shasum perl sort uname wc";

struct Machine(TempDir);

impl Machine {
    fn new() -> Self {
        let machine = Machine(tempfile::tempdir().unwrap());
        fs::create_dir(machine.path("bin")).unwrap();
        let folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH").unwrap()).collect();
        for name in UTILITIES.split(' ') {
            if let Some(found) = folders.iter().map(|it: &PathBuf| it.join(name)).find(|it: &PathBuf| it.is_file()) {
                symlink(found, machine.path("bin").join(name)).unwrap();
            }
        }
        machine
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// A program that logs its arguments in `calls` and then runs `body`. The shell writes it: a file
    /// that this process had open could be busy, in a child that another test is starting.
    fn mock(&self, name: &str, body: &str) {
        self.write("mock", format!("#!/bin/sh\necho \"{name} $*\" >>\"$HOME/calls\"\n{body}\n"));
        fs::set_permissions(self.path("mock"), fs::Permissions::from_mode(0o755)).unwrap();
        assert_eq!(self.run(&format!("cp mock bin/{name}"), &[]).0, 0);
    }

    /// The exit status, and both streams.
    fn run(&self, script: &str, environment: &[(String, String)]) -> (i32, String) {
        let mut shell = Command::new(self.path("bin/bash"));
        shell.args(["-ec", &format!("exec 2>&1\n{script}")]).current_dir(self.0.path()).env_clear();
        shell.env("PATH", self.path("bin")).env("HOME", self.0.path()).env("ROOT", root());
        let output = shell.envs(environment.iter().cloned()).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
    }
}

/// A clone with nothing beside it, and a Cargo whose tests pass.
fn lone_clone() -> Machine {
    let machine = Machine::new();
    machine.run("mkdir -p clone/lean; cp -R \"$ROOT/scripts\" \"$ROOT/.ci\" clone", &[]);
    machine.mock("cargo", "case \"$*\" in *--list*) printf 'exports::all: test\\nnames::any: test\\n' ;; esac");
    machine.mock("curl", "exit 6");
    machine.mock("shellcheck", "");
    machine.write("clone/Cargo.lock", "");
    machine.write("clone/fuzz/Cargo.toml", "");
    machine
}

#[test]
fn where_no_lean_can_be_had_the_tests_pass_and_name_those_that_were_skipped() {
    let (unreachable, no_toolchain) = (lone_clone(), lone_clone());
    no_toolchain.mock("lake", "exit 1");
    for (machine, attempt) in [(unreachable, "curl "), (no_toolchain, "lake ")] {
        let (status, text) = machine.run("clone/scripts/test", &[]);
        let last: Vec<&str> = text.lines().rev().take(3).collect();
        assert_eq!((status, &last[1..]), (0, &["  names::any", "  exports::all"][..]), "{text}");
        assert!(last[0].starts_with("SKIPPED: the 2 Lean tests"), "{text}");
        let calls = machine.read("calls");
        assert!(calls.starts_with(attempt) && calls.contains("-- --skip exports::all --skip names::any\n"), "{calls}");
        let (status, text) = machine.run("clone/.ci/run", &[]);
        assert!(status != 0 && text.contains("no Lean"), "{text}");
    }
}

#[test]
fn a_failing_test_is_not_hidden_by_the_note_on_lean() {
    let machine = lone_clone();
    machine.mock("cargo", "case \"$*\" in *--list*) echo 'names::any: test' ;; *) exit 101 ;; esac");
    let (status, text) = machine.run("clone/scripts/test -- --nocapture", &[]);
    assert!(status == 101 && text.contains("SKIPPED"), "{text}");
    assert!(machine.read("calls").ends_with("--no-fail-fast -- --nocapture --skip names::any\n"));
}

#[test]
fn with_lean_nothing_is_skipped_and_ci_adds_the_long_sweeps() {
    let machine = lone_clone();
    machine.mock("lake", "");
    machine.mock("cargo", "[ \"$1\" != test ] || echo \"tests: ${HINDSIGHT_SWEEP:-usual}\"");
    for (script, sweep) in [("clone/scripts/test", "tests: usual\n"), ("clone/.ci/run", "tests: long\n")] {
        let (status, text) = machine.run(script, &[]);
        assert!(status == 0 && text.ends_with(sweep) && !machine.read("calls").contains("--skip"), "{text}");
    }
}

/// A team's repository, and a Cargo that takes the checker from this build.
fn team() -> Machine {
    let (machine, election) = (Machine::new(), example("core/election"));
    machine.write("our proofs/election.p", election.source());
    machine.write("our proofs/election.json", fs::read(election.certificate_path()).unwrap());
    let cargo = r#"while [ $# -gt 0 ]; do
  case $1 in
    --path) [ -f "$2/Cargo.toml" ] || exit 101 ;;
    --manifest-path) [ -f "$2" ] || exit 101 ;;
    --root) mkdir -p "$2/bin" && cp CHECKER "$2/bin" ;;
    --) shift; exec CHECKER "$@" ;;
  esac
  shift
done"#;
    machine.mock("cargo", &cargo.replace("CHECKER", &format!("'{}'", binary("hindsight-check").display())));
    machine
}

/// The values of the lines `key: value` of a YAML file in the root.
fn values(file: &str, key: &str) -> Vec<String> {
    let text = fs::read_to_string(root().join(file)).unwrap();
    let value =
        |line: &str| Some(line.trim_start_matches([' ', '-']).strip_prefix(key)?.strip_prefix(": ")?.to_owned());
    text.lines().filter_map(value).map(|value: String| value.trim_matches('\'').to_owned()).collect()
}

/// Runs the action's steps as a runner does on a miss of the cache, with the defaults but for `given`.
fn act(machine: &Machine, given: &[(&str, &str)]) -> (i32, String) {
    let mut environment = vec![("GITHUB_ACTION_PATH".to_owned(), root().display().to_string())];
    for (name, file) in [("RUNNER_TEMP", ".runner"), ("GITHUB_OUTPUT", ".output"), ("GITHUB_PATH", ".path")] {
        environment.push((name.to_owned(), machine.path(file).display().to_string()));
    }
    for (input, default) in ["path", "options", "junit"].into_iter().zip(values("action.yml", "default")) {
        let variable = format!("HINDSIGHT_{}", input.to_uppercase());
        assert_eq!(values("action.yml", &variable), [format!("${{{{ inputs.{input} }}}}")]);
        let value = given.iter().find(|(name, _)| *name == input).map_or(default, |(_, value)| (*value).to_owned());
        environment.push((variable, value));
    }
    machine.run(&values("action.yml", "run").join("\n"), &environment)
}

#[test]
fn the_action_installs_the_checker_and_checks_a_folder() {
    let machine = team();
    let (status, text) = act(&machine, &[("path", "our proofs\n"), ("junit", "the results.xml")]);
    assert!(status == 0 && text.contains("our proofs/election.json: safe"), "{text}");
    assert!(machine.read("the results.xml").contains("name=\"agreement\""));
    assert!(machine.read("calls").starts_with("cargo install --locked "));
    assert_eq!(values("action.yml", "path"), ["${{ runner.temp }}/hindsight-check"; 2]);
    assert_eq!(Path::new(machine.read(".path").trim_end()), machine.path(".runner/hindsight-check/bin"));
    let (status, text) = act(&machine, &[("options", "--require other")]);
    assert!(status == 1 && text.contains("has no property other"), "{text}");
    machine.write("our proofs/election.p", example("core/election_bug").source());
    let (status, text) = act(&machine, &[]);
    assert!(status == 1 && text.contains("election.json: stale"), "{text}");
}

#[test]
fn the_key_of_the_actions_cache_follows_the_checkers_source_and_not_its_place() {
    let machine = Machine::new();
    let key = |folder: &str| {
        let (status, text) = machine.run(&format!("GITHUB_OUTPUT=/dev/stdout {folder}/scripts/action key"), &[]);
        assert!(status == 0 && text.starts_with("digest=") && text.len() == "digest=\n".len() + 64, "{text}");
        text
    };
    let copy = "for to in a b; do mkdir -p $to/lean; (cd \"$ROOT\"; cp -R Cargo.* scripts certificates checker frontend \"$HOME/$to\"); done";
    assert_eq!(machine.run(copy, &[]).0, 0);
    assert_eq!(key("a"), key("b"));
    machine.write("b/checker/replay/src/rules.rs", "");
    assert_ne!(key("a"), key("b"));
}

#[test]
fn the_hook_stops_a_commit_with_a_stale_proof() {
    let (machine, hooks) = (team(), ".pre-commit-hooks.yaml");
    let arguments = values(hooks, "args")[0].replace(['[', ']', ','], "");
    let hook = format!("\"$ROOT/{}\" {arguments}", values(hooks, "entry")[0]);
    let (status, text) = machine.run(&hook, &[]);
    assert!(status == 0 && text.contains("election.json: safe"), "{text}");
    machine.write("our proofs/election.p", example("core/election_bug").source());
    let (status, text) = machine.run(&hook, &[]);
    assert!(status == 1 && text.contains("election.json: stale"), "{text}");
}

/// The counts change with every edit, so only the rest of the table is compared.
#[test]
fn the_trust_page_has_the_table_of_lines_to_audit() {
    let output = Command::new(root().join("scripts/audit")).output().unwrap();
    let table = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && table.contains("checker/replay/src") && !table.contains("| 0 |"), "{table}");
    let without_counts = |text: &str| text.replace(|it: char| it.is_ascii_digit() || it == ',', "");
    let page = fs::read_to_string(root().join("docs/trust.md")).unwrap();
    assert!(without_counts(&page).contains(&without_counts(&table)), "run scripts/audit --write");
}
