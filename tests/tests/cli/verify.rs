//! `hindsight verify`: verdicts, options, warnings and statuses.

use crate::support::{HARD, SAFE, Scratch, mixed};
use hindsight_tests::{binary, hindsight};
use serde_json::json;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

#[test]
fn a_safe_model_lists_each_property_and_assumption() {
    let ran = Scratch::with(SAFE).hindsight("verify model.p", 0);
    ran.says("safe: all 2 properties hold for any number of actors\n  safe  positive (model.p:6)\n  safe  small (model.p:7)\n");
    ran.says("eTick comes from the environment");
    assert_eq!(ran.stderr, "", "a pipe gets no progress");
}

#[test]
fn a_failing_property_does_not_hide_one_that_holds() {
    let json = Scratch::with(&mixed()).hindsight("verify model.p --json --cert cert.json", 1).json();
    assert_eq!(json["verdict"], "unsafe");
    assert_eq!(
        json["properties"],
        json!([
            {"name": "positive", "verdict": "safe", "location": {"file": "model.p", "line": 6}},
            {"name": "small", "verdict": "unsafe", "location": {"file": "model.p", "line": 7}},
        ])
    );
    assert_eq!(json["assumptions"], json!([{"kind": "environment_event", "subject": "eTick"}]));
    assert_eq!(json["certificate"], "cert.json");
}

#[test]
fn a_selection_says_what_it_leaves_out() {
    let scratch = Scratch::with(&mixed());
    scratch
        .hindsight("verify model.p --property positive", 0)
        .says("nothing is claimed of 1 other")
        .says("unclaimed  small");
    scratch.hindsight("verify model.p --property positive --property small --property small", 1);
    scratch.hindsight("verify model.p --property smal", 2).complains("no property smal; it has positive, small");
}

#[test]
fn affinity_is_listed_when_it_is_assumed() {
    Scratch::with(SAFE).hindsight("verify model.p --assume-affine", 0).says("(--assume-affine)");
}

#[test]
fn unhandled_events_are_a_fault_only_on_request() {
    let scratch = Scratch::with(
        "event eGo; event eStray;
        machine M { var n: int; on eGo do { send this, eStray; } }
        invariant zero: forall (m: M) :: m.n == 0;",
    );
    scratch.hindsight("verify model.p", 0);
    scratch.hindsight("verify model.p --check-unhandled --cert cert.json", 1).says("eStray");
    scratch.check("cert.json --source model.p", 1).says("cert.json: unsafe");
}

#[test]
fn running_out_of_time_is_unknown_and_keeps_an_earlier_file() {
    let scratch = Scratch::verified(SAFE, 0);
    let before = scratch.read("cert.json");
    scratch.write("hard.p", HARD);
    let json = scratch.hindsight("verify hard.p --timeout 0.3 --cert cert.json --json", 3).json();
    assert_eq!((&json["verdict"], &json["certificate"]), (&json!("unknown"), &json!(null)));
    assert!(!json["properties"][0]["reason"].as_str().unwrap().is_empty());
    assert_eq!(scratch.read("cert.json"), before);
    scratch.hindsight("verify hard.p --timeout 0.3 --cert new.json", 3).says("Certificate: new.json");
    scratch.check("new.json", 1).says("new.json: unknown: the property is neither proved nor refuted");
}

#[test]
fn running_out_of_memory_is_unknown() {
    Scratch::with(HARD).hindsight("verify model.p --memory 1", 3).says("memory");
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_search_and_writes_nothing() {
    // The chain of arrows draws a warning, which shows that the program is under way.
    let scratch = Scratch::with(&format!("{HARD}invariant chain: true ==> true ==> true;"));
    scratch.write("cert.json", "earlier");
    let mut command = Command::new(binary("hindsight"));
    command.args(["verify", "model.p", "--cert", "cert.json"]).current_dir(scratch.path(""));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stderr = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(stderr.next().unwrap().unwrap().starts_with("warning"));
    assert!(Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(scratch.read("cert.json"), "earlier");
    assert_eq!(scratch.files(), ["cert.json", "model.p"]);
}

#[test]
fn bad_input_is_status_2_with_its_place() {
    let scratch = Scratch::with(&SAFE.replace("n + 1", "m + 1"));
    scratch.hindsight("verify model.p", 2).complains("model.p:4");
    let json = scratch.hindsight("verify model.p --json", 2).json();
    assert_eq!(json["error"]["location"], json!({"file": "model.p", "line": 4}));
    scratch.hindsight("verify absent.p", 2).complains("absent.p");
}

#[test]
fn a_model_without_an_initial_state_is_an_error() {
    let source = format!("{SAFE}init-condition sizeof(Clock) > 2;\ninit-condition sizeof(Clock) < 2;");
    Scratch::with(&source).hindsight("verify model.p", 2).complains("no initial state");
}

#[test]
fn senseless_options_are_refused() {
    let scratch = Scratch::with(SAFE);
    for option in ["--timeout=0", "--timeout=-1", "--timeout=nan", "--timeout=5s", "--jobs=0", "--memory=0"] {
        scratch.hindsight(&format!("verify model.p {option}"), 2).complains("invalid value");
    }
    scratch.hindsight("verify model.p --timeout=1e300 --jobs=1", 0);
}

#[test]
fn what_no_run_reaches_draws_a_warning() {
    let ran = Scratch::with(
        "event eGo; event eNever;
        machine M {
          var done: bool;
          start state Idle { on eGo do { if (done) { send this, eNever; goto Done; } } }
          state Done { on eNever do { done = false; } }
        }
        invariant finished: forall (m: M) :: m is Done ==> m.done;",
    )
    .hindsight("verify model.p", 0);
    ran.says("no explored run reaches the handler M.Done.eNever (model.p:5)");
    ran.says("the handler M.Idle.eGo does nothing").says("in the state M.Done").says("finished may hold vacuously");
    assert_eq!(ran.stdout.matches("warning:").count(), 4);
    assert!(!Scratch::with(SAFE).hindsight("verify model.p", 0).stdout.contains("warning"));
}

#[test]
fn colour_follows_the_environment() {
    let scratch = Scratch::with(SAFE);
    let coloured = |variables: &[&str]| {
        let mut command = hindsight();
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE").envs(variables.iter().map(|name| (name, "1")));
        scratch.run(command, "verify model.p", 0).stdout.contains('\u{1b}')
    };
    assert_eq!([&[][..], &["CLICOLOR_FORCE"], &["CLICOLOR_FORCE", "NO_COLOR"]].map(coloured), [false, true, false]);
}

#[test]
fn a_closed_pipe_keeps_the_verdict_as_the_status() {
    let scratch = Scratch::with(&mixed());
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Command::new(binary("hindsight")).arg("verify").arg(scratch.path("model.p")).stdout(writer).output();
    let output = output.unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(1), Vec::new()));
}

#[test]
fn both_programs_complete_their_options() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish"] {
        scratch.hindsight(&format!("completions {shell}"), 0).says("assume-affine");
        scratch.check(&format!("completions {shell}"), 0).says("require-all");
    }
}
