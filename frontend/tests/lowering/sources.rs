//! Encodings, folders and projects.

use hindsight_frontend::{Error, Kind, Model, Options, load, lower};
use std::fs;
use std::path::Path;
use tempfile::TempDir;

const SOURCE: &str = "// Café – “quoted”\nevent e;\nmachine M {\n  on e do { assert false, \"déjà\"; }\n}\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_encoding_gives_the_same_model() {
    let marked = format!("\u{FEFF}{SOURCE}");
    let expected = lower("m.p", SOURCE.as_bytes(), Options::default());
    assert_eq!(expected.as_ref().expect("it lowers").sources.properties[0].line, 4);
    for bytes in [
        marked.clone().into_bytes(),
        SOURCE.replace('\n', "\r\n").into_bytes(),
        SOURCE.replace('\n', "\r").into_bytes(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(SOURCE, u16::to_le_bytes),
        utf16(SOURCE, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(SOURCE).0.into_owned(),
    ] {
        assert_eq!(lower("m.p", &bytes, Options::default()), expected);
    }
}

#[test]
fn bytes_that_are_not_text_are_named() {
    let cases: [(&[u8], &str); 3] =
        [(b"\xFF\xFE\0\0e\0\0\0", "UTF-32"), (b"\xFF\xFEe", "UTF-16LE"), (b"\x7FELF\x02\0\0", "not text")];
    for (bytes, phrase) in cases {
        let error = lower("m.p", bytes, Options::default()).expect_err("it is not source");
        assert!(error.kind == Kind::Io && error.to_string().contains(phrase), "{error}");
    }
}

fn tree(files: &[(&str, &str)]) -> TempDir {
    let root = TempDir::new().expect("a folder");
    for (path, text) in files {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().expect("a parent")).and_then(|()| fs::write(path, text)).expect("a file");
    }
    root
}

fn load_in(root: &Path, paths: &[&str]) -> Result<Model, Error> {
    load(&paths.iter().map(|path| root.join(path)).collect::<Vec<_>>(), Options::default())
}

fn paths(model: &Model) -> Vec<&str> {
    model.sources.files.iter().map(|file| file.path.as_str()).collect()
}

#[test]
fn files_are_read_once_and_in_a_fixed_order() {
    let root = tree(&[
        ("b.p", "machine B {}"),
        ("sub/a.p", "machine A {} invariant i: true;"),
        ("._b.p", "?"),
        ("notes.txt", "?"),
    ]);
    #[cfg(unix)]
    std::os::unix::fs::symlink(root.path(), root.path().join("sub/loop")).expect("a link");
    assert_eq!(paths(&load_in(root.path(), &["", "b.p"]).expect("it lowers")), ["b.p", "sub/a.p"]);
    let forward = load_in(root.path(), &["sub/a.p", "b.p"]).expect("it lowers");
    assert_eq!(Ok(forward), load_in(root.path(), &["b.p", "sub/a.p"]));
}

#[test]
fn a_project_lists_inputs_and_other_projects_even_in_a_cycle() {
    let root = tree(&[
        (
            "app/App.pproj",
            "\u{FEFF}<Project><InputFiles><PFile> .\\PSrc\\ </PFile><PFile>Code.cs</PFile><!-- <PFile>Old.p</PFile> \
             --></InputFiles><IncludeProject>../lib/Lib.pproj</IncludeProject></Project>",
        ),
        ("app/PSrc/m.p", "machine M { on e do { assert false; } }"),
        ("app/Code.cs", "class C {}"),
        ("app/Old.p", "?"),
        (
            "lib/Lib.pproj",
            "<Project><InputFiles><PFile>e.p</PFile></InputFiles>\
             <IncludeProject>../app/App.pproj</IncludeProject></Project>",
        ),
        ("lib/e.p", "event e;"),
    ]);
    let model = load_in(root.path(), &["app/App.pproj"]).expect("it lowers");
    assert_eq!(paths(&model), ["../lib/e.p", "PSrc/m.p"]);
    assert_eq!(model.sources.properties[0].file, 1);
}

#[test]
fn what_cannot_be_read_is_named() {
    let deep = "<a>".repeat(9_000);
    let root = tree(&[
        ("empty/x.txt", ""),
        ("gone.pproj", "<Project>\n<PFile>Src</PFile></Project>"),
        ("bad.pproj", "<Project>"),
        ("deep.pproj", &deep),
    ]);
    for (path, kind, line, phrase) in [
        ("missing.p", Kind::Io, 0, "cannot be read"),
        ("empty", Kind::Io, 0, "no .p file"),
        ("gone.pproj", Kind::Io, 2, "`Src`, which does not exist"),
        ("bad.pproj", Kind::Syntax, 0, "not valid XML"),
        ("deep.pproj", Kind::Syntax, 0, "not valid XML"),
    ] {
        let error = load_in(root.path(), &[path]).expect_err("it cannot be read");
        assert!(
            (error.kind, error.line) == (kind, line) && error.path.ends_with(path) && error.message.contains(phrase),
            "{error}"
        );
    }
    assert_eq!(load_in(root.path(), &[]).expect_err("there is no source").kind, Kind::Io);
}
