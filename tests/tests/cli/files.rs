//! An output is whole or as it was, and never takes the place of an input.

use crate::support::{SAFE, Scratch};
use hindsight_certificates::{Certificate, MAX_CERTIFICATE_NESTING, ReadError, Symbol, Term, Witnessed};

#[test]
fn an_input_is_never_overwritten() {
    let scratch = Scratch::verified(SAFE, 0);
    let certificate = scratch.read("cert.json");
    scratch.hindsight("verify model.p --cert ./model.p", 2).complains("one of the inputs");
    scratch.hindsight("verify . --cert model.p", 2).complains("a name for P source");
    scratch.hindsight("graph . -o model.p", 2);
    scratch.hindsight("report cert.json -o cert.json", 2).complains("one of the inputs");
    scratch.check("export-lean cert.json -o cert.json", 2).complains("one of the inputs");
    scratch.check("--junit cert.json other.json", 2).complains("takes an XML file");
    assert_eq!((scratch.read("model.p"), scratch.read("cert.json")), (SAFE.to_owned(), certificate));
}

#[test]
fn an_impossible_output_is_refused_before_the_search() {
    let scratch = Scratch::with(SAFE);
    for (options, cause) in [
        ("--cert absent/cert.json", "its folder does not exist"),
        ("--cert .", "it is a folder"),
        ("--cert absent/", "does not name a file"),
        ("--cert out --mermaid ./out", "the same file"),
        ("--cert - --mermaid -", "standard output"),
    ] {
        assert_eq!(scratch.hindsight(&format!("verify model.p {options}"), 2).complains(cause).stdout, "");
    }
    assert_eq!(scratch.files(), ["model.p"]);
}

#[test]
fn a_certificate_on_standard_output_is_alone_there() {
    let scratch = Scratch::verified(SAFE, 0);
    for name in ["-", "/dev/stdout"] {
        let ran = scratch.hindsight(&format!("verify model.p --cert {name}"), 0);
        assert_eq!(ran.complains("safe: all 2").stdout, scratch.read("cert.json"));
    }
}

#[test]
fn each_node_and_transition_has_a_line_of_its_own() {
    let scratch = Scratch::verified(SAFE, 0);
    let text = scratch.read("cert.json");
    let Witnessed { certificate, witnesses, .. } = Witnessed::from_bytes(text.as_bytes()).unwrap();
    let lines_with = |key: &str| text.lines().filter(|line| line.contains(key)).count();
    assert_eq!(lines_with("\"predecessors\""), certificate.nodes.len());
    assert_eq!(lines_with("\"guard\""), certificate.protocol.transitions.len());
    assert_eq!(lines_with("\"reaches\""), witnesses.len());
    assert_eq!(certificate.to_bytes_with(&witnesses), text.as_bytes());
}

#[test]
fn the_deepest_term_that_the_checker_takes_can_be_read() {
    let mut certificate = Certificate::read(&Scratch::verified(SAFE, 0).path("cert.json")).unwrap();
    let nested = |depth: usize| (1..depth).fold(Term::Int(0), |term, _| Symbol::Machine.of(term)).is_true();
    certificate.nodes[0].initial = vec![hindsight_certificates::Rule::Count { sets: vec![(1, nested(400))] }];
    assert_eq!(Certificate::from_bytes(&certificate.to_bytes()).unwrap(), certificate);
    certificate.nodes[0].literals = vec![nested(MAX_CERTIFICATE_NESTING / 3 + 1)];
    assert!(matches!(Certificate::from_bytes(&certificate.to_bytes()), Err(ReadError::TooDeep(_))));
}

#[cfg(unix)]
mod unix {
    use super::*;
    use hindsight_tests::binary;
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    #[test]
    fn links_and_permissions_survive() {
        let scratch = Scratch::with(SAFE);
        scratch.write("real/cert.json", "earlier");
        fs::set_permissions(scratch.path("real/cert.json"), Permissions::from_mode(0o640)).unwrap();
        for (link, target) in [("link", "real/cert.json"), ("dangling", "real/new.json")] {
            symlink(target, scratch.path(link)).unwrap();
            scratch.hindsight(&format!("verify model.p --cert {link}"), 0);
            assert!(scratch.path(link).is_symlink());
            scratch.check(target, 0);
        }
        assert_eq!(fs::metadata(scratch.path("link")).unwrap().permissions().mode() & 0o777, 0o640);
        symlink("model.p", scratch.path("alias")).unwrap();
        scratch.hindsight("verify . --cert alias", 2);
        symlink("loop", scratch.path("loop")).unwrap();
        scratch.hindsight("verify model.p --cert loop", 2).complains("form a loop");
    }

    #[test]
    fn a_read_only_file_is_left_alone() {
        let scratch = Scratch::with(SAFE);
        scratch.write("cert.json", "earlier");
        fs::set_permissions(scratch.path("cert.json"), Permissions::from_mode(0o444)).unwrap();
        scratch.hindsight("verify model.p --cert cert.json", 2).complains("read-only");
        assert_eq!(scratch.read("cert.json"), "earlier");
    }

    /// A limit on the size of files fails a write part of the way, as a full disk does.
    #[test]
    fn a_write_that_fails_midway_leaves_the_old_file_and_no_other() {
        let scratch = Scratch::with(SAFE);
        scratch.write("cert.json", "earlier");
        let mut shell = assert_cmd::Command::new("sh");
        shell.args(["-c", "trap '' XFSZ; ulimit -f 1; exec \"$0\" \"$@\""]).arg(binary("hindsight"));
        scratch.run(shell, "verify model.p --cert cert.json", 2).complains("cannot write cert.json").says("safe:");
        assert_eq!(scratch.read("cert.json"), "earlier");
        assert_eq!(scratch.files(), ["cert.json", "model.p"]);
    }
}
