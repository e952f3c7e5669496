//! `hindsight bench`.

use crate::support::{HARD, SAFE, Scratch, contains, mixed};

#[test]
fn each_model_of_a_folder_has_a_row() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.write("suite/b/model.p", SAFE);
    scratch.write("suite/a.p", mixed());
    let json = scratch.hindsight("bench suite --json", 0).json();
    let [bug, proof] = json["models"].as_array().unwrap().as_slice() else { panic!("{json}") };
    assert_eq!([&bug["verdict"], &proof["verdict"]], ["unsafe", "safe"]);
    assert_eq!(proof["certificate_bytes"], scratch.read("cert.json").len());
    for column in ["nodes_explored", "nodes_kept", "verify_seconds", "check_seconds", "peak_memory_bytes"] {
        assert!(proof[column].as_f64().unwrap() > 0.0, "{column} in {proof}");
    }
    let table = scratch.hindsight("bench suite", 0).stdout;
    assert_eq!(table.lines().map(|line| line.split_whitespace().count()).collect::<Vec<_>>(), [13; 3]);
}

#[test]
fn options_reach_the_search_and_a_bad_model_spoils_one_row() {
    let scratch = Scratch::with(HARD);
    scratch.write("bad.p", "machine {");
    let json = scratch.hindsight("bench bad.p model.p --timeout 0.3 --no-segments --jobs 1 --json", 2).json();
    contains(json["models"][0]["error"].as_str().unwrap(), "bad.p:1:");
    assert_eq!(json["models"][1]["verdict"], "unknown");
    assert_eq!(json["models"][1]["segments"], 0);
    scratch.hindsight("bench absent", 2).complains("absent");
}

#[cfg(unix)]
mod rivals {
    use crate::support::{SAFE, Scratch, contains};
    use serde_json::{Value, json};
    use std::os::unix::fs::PermissionsExt;

    /// With `./tool`, which notes its arguments and runs its model as a shell script.
    fn with_tool(models: &[(&str, &str)]) -> Scratch {
        let scratch = Scratch::with(SAFE);
        scratch.write("tool", "#!/bin/sh\necho \"$@\" >> calls\nfor model; do :; done\n. \"./$model\"\n");
        std::fs::set_permissions(scratch.path("tool"), PermissionsExt::from_mode(0o755)).unwrap();
        models.iter().for_each(|(name, script)| scratch.write(&format!("theirs/{name}"), script));
        scratch
    }

    fn column(row: &Value, key: &str) -> Value {
        row["rivals"].as_array().unwrap().iter().map(|attempt| attempt[key].clone()).collect()
    }

    #[test]
    fn each_setting_runs_beside_the_model_of_the_same_name() {
        let cubicle =
            "# options:\n# options: -brab 2\n[ $3 = -brab ] && echo The system is SAFE || echo Reached Limit >&2";
        let scratch = with_tool(&[("model.cub", cubicle), ("model.pyv", "echo updr found inductive invariant!")]);
        scratch.write("alone.p", SAFE);
        let command = "bench model.p alone.p --rivals theirs --cubicle ./tool --mypyvy ./tool";
        let json = scratch.hindsight(&format!("{command} --json"), 0).json();
        let calls =
            "-quiet -nocolor theirs/model.cub\n-quiet -nocolor -brab 2 theirs/model.cub\nupdr theirs/model.pyv\n";
        assert_eq!(scratch.read("calls"), calls);
        let row = &json["models"][0];
        assert_eq!(column(row, "tool"), json!(["cubicle", "cubicle", "updr"]));
        assert_eq!(column(row, "options"), json!(["", "-brab 2", ""]));
        assert_eq!(column(row, "verdict"), json!(["unknown", "safe", "safe"]));
        assert!(row["rivals"][0]["ratio"].is_null());
        let [ratio, theirs, ours] =
            [&row["rivals"][2]["ratio"], &row["rivals"][2]["wall_seconds"], &row["wall_seconds"]]
                .map(|number| number.as_f64().unwrap());
        assert!((ratio - theirs / ours).abs() < 1e-9, "{row}");
        assert!(json["models"][1].get("rivals").is_none());
        scratch.hindsight(command, 0).says("\n  cubicle -brab 2: safe after ").says(" times ours\n");
    }

    #[test]
    fn another_verdict_has_no_ratio() {
        let scratch = with_tool(&[
            ("model.cub", "echo UNSAFE !; exit 1"),
            ("model.pyv", "echo updr found abstract counterexample!"),
        ]);
        let json = scratch.hindsight("bench model.p --rivals theirs --cubicle ./tool --mypyvy ./tool --json", 0).json();
        assert_eq!(column(&json["models"][0], "verdict"), json!(["unsafe", "unknown"]));
        assert_eq!(column(&json["models"][0], "ratio"), json!([null, null]));
    }

    #[test]
    fn a_tool_that_never_answers_is_stopped() {
        let scratch = with_tool(&[("model.pyv", "exec sleep 600")]);
        let json = scratch.hindsight("bench model.p --rivals theirs --mypyvy ./tool --timeout 0.5 --json", 0).json();
        assert_eq!(column(&json["models"][0], "verdict"), json!(["timeout"]));
        assert_eq!(column(&json["models"][0], "wall_seconds"), json!([0.5]));
    }

    #[test]
    fn slips_are_errors() {
        let scratch = with_tool(&[("model.cub", "echo syntax error >&2; exit 2")]);
        let json = scratch.hindsight("bench model.p --rivals theirs --cubicle ./tool --json", 2).json();
        assert_eq!(json["models"][0]["verdict"], "safe");
        contains(json["models"][0]["rivals"][0]["error"].as_str().unwrap(), "syntax error");
        scratch.hindsight("bench model.p --rivals theirs --cubicle ./absent", 2).says("cannot run ./absent");
        scratch.hindsight("bench model.p --rivals absent --cubicle ./tool", 2).complains("absent: ");
        scratch.hindsight("bench model.p --rivals theirs --mypyvy ./tool", 2).complains("no .pyv file");
        scratch.hindsight("bench model.p --cubicle ./tool", 2).complains("--rivals");
        scratch.hindsight("bench model.p --rivals theirs", 2).complains("--cubicle");
    }
}
