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
