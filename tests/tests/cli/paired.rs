//! `hindsight-check --paired`: each certificate against its own source.

use crate::support::{SAFE, Scratch, mixed};

const PROJECT: &str = "<Project><InputFiles><PFile>src</PFile></InputFiles></Project>";

/// A model of each form, each with a protocol of its own and a certificate, among other files.
fn proofs() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("proofs/project/clock.pproj", PROJECT);
    scratch.write("proofs/package.json", "{\"name\": \"other\"}");
    scratch.write("proofs/.hidden/draft.p", "machine {");
    for (bound, file, model, certificate) in [
        ("4", "file.p", "file.p", "file.json"),
        ("5", "folder/part.p", "folder", "folder.json"),
        ("6", "project/src/part.p", "project/clock.pproj", "project/clock.json"),
    ] {
        scratch.write(&format!("proofs/{file}"), SAFE.replace('3', bound));
        scratch.hindsight(&format!("verify proofs/{model} --cert proofs/{certificate}"), 0);
    }
    scratch
}

#[track_caller]
fn results(scratch: &Scratch, paths: &str, status: i32) -> Vec<String> {
    let json = scratch.check(&format!("--paired {paths} --json"), status).json();
    let line = |review: &serde_json::Value| {
        assert_eq!(review["matches_source"], review["result"] == "safe", "{review}");
        format!("{} {}", review["path"].as_str().unwrap(), review["result"].as_str().unwrap())
    };
    json["certificates"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn each_form_of_model_is_found() {
    let scratch = proofs();
    let all = ["proofs/file.json safe", "proofs/folder.json safe", "proofs/project/clock.json safe"];
    assert_eq!(results(&scratch, "proofs", 0), all);
    assert_eq!(results(&scratch, "proofs/file.p proofs/file.json proofs/folder/ proofs/project/clock.pproj", 0), all);
}

#[test]
fn only_the_proof_of_the_model_that_changed_is_stale() {
    let scratch = proofs();
    scratch.write("proofs/folder/part.p", mixed());
    let expected = ["proofs/file.json safe", "proofs/folder.json stale", "proofs/project/clock.json safe"];
    assert_eq!(results(&scratch, "proofs", 1), expected);
}

#[test]
fn half_of_a_pair_is_an_error() {
    let scratch = proofs();
    std::fs::rename(scratch.path("proofs/file.p"), scratch.path("proofs/renamed.p")).unwrap();
    let ran = scratch.check("--paired proofs", 2);
    ran.says("proofs/file.json: error: there is no .p file, .pproj or folder");
    ran.says("proofs/renamed.json: error: the model has no certificate; run `hindsight verify proofs/renamed.p");
    scratch.write("proofs/project/clock.json", "{");
    scratch.check("--paired proofs/project", 2).says("clock.json: error");
}

#[test]
fn a_path_with_nothing_to_check_is_an_error() {
    let scratch = Scratch::new();
    scratch.write("empty/notes.txt", "");
    scratch.check("--paired empty", 2).complains("empty holds no model and no certificate");
    scratch.check("--paired absent", 2).complains("absent: ");
    scratch.check("--paired empty --source empty", 2).complains("cannot be used with");
}
