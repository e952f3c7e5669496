//! Small models, and a scratch folder to run the programs in.

use assert_cmd::Command;
use hindsight_certificates::{Certificate, Witnessed, sha256};
use hindsight_tests::{build_dir, hindsight, hindsight_check, root};
use std::fs;
use std::path::PathBuf;
use tempfile::TempDir;

/// `positive` and `small` hold.
pub const SAFE: &str = "\
event eTick;
machine Clock {
  var n: int;
  on eTick do { if (n < 3) { n = n + 1; } }
}
invariant positive: forall (c: Clock) :: c.n >= 0;
invariant small: forall (c: Clock) :: c.n <= 3;
";

/// `positive` holds, and `small` fails after four steps.
pub fn mixed() -> String {
    SAFE.replace("n < 3", "n < 4")
}

/// `never` fails, but only after a billion steps: it has no proof, and no run that a certificate can hold.
pub const HARD: &str = "\
event eTick;
machine Clock {
  var n: int;
  var sum: int;
  on eTick do { n = n + 1; sum = sum + n; }
}
invariant never: forall (c: Clock) :: c.sum != 500000000500000000;
";

/// The text of a model under `tests/faults/`.
pub fn fault(name: &str) -> String {
    fs::read_to_string(root().join("tests/faults").join(name).with_extension("p")).unwrap()
}

/// Markup in every language that the programs write, and a terminal escape.
pub const HOSTILE: &str = "\"]; </title></script><img id=injected src=x>&amp; %%{init}%% \u{1b}[2J\n\\";

pub struct Scratch(TempDir);

pub struct Ran {
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    /// Under the build folder, since a sandboxed browser may have a `/tmp` of its own.
    pub fn new() -> Self {
        Scratch(tempfile::Builder::new().prefix("scratch").tempdir_in(build_dir()).unwrap())
    }

    /// With the source in `model.p`.
    pub fn with(source: &str) -> Self {
        let scratch = Scratch::new();
        scratch.write("model.p", source);
        scratch
    }

    /// With `model.p` and its certificate `cert.json`.
    pub fn verified(source: &str, status: i32) -> Self {
        let scratch = Scratch::with(source);
        scratch.hindsight("verify model.p --cert cert.json", status);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Changes `cert.json`, and makes its digests fit again.
    pub fn edit(&self, change: impl FnOnce(&mut Certificate)) {
        self.edit_all(|file: &mut Witnessed| change(&mut file.certificate));
    }

    /// The same, with its witnesses.
    pub fn edit_all(&self, change: impl FnOnce(&mut Witnessed)) {
        let mut file = Witnessed::read(&self.path("cert.json")).unwrap();
        change(&mut file);
        let Witnessed { mut certificate, witnesses, .. } = file;
        certificate.protocol_sha256 = certificate.protocol.digest();
        certificate.sources.files.iter_mut().for_each(|file| file.sha256 = sha256(file.text.as_bytes()));
        self.write("cert.json", certificate.to_bytes_with(&witnesses));
    }

    /// Puts [`HOSTILE`] into the path and a comment of the source in `cert.json`, which still lowers
    /// to its protocol.
    pub fn poison_source(&self) {
        self.edit(|certificate| {
            let file = &mut certificate.sources.files[0];
            file.path += HOSTILE;
            file.text += &format!("/* {HOSTILE} */");
        });
    }

    /// Puts `text` into every name of `cert.json`. Its source then no longer lowers to its protocol.
    pub fn add_to_names(&self, text: &str) {
        self.edit(|certificate| {
            let protocol = &mut certificate.protocol;
            let names = (protocol.machines.iter_mut().map(|it| &mut it.name))
                .chain(protocol.fields.iter_mut().map(|it| &mut it.name))
                .chain(protocol.events.iter_mut().map(|it| &mut it.name))
                .chain(protocol.transitions.iter_mut().map(|it| &mut it.name))
                .chain(protocol.properties.iter_mut().map(|it| &mut it.name))
                .chain(certificate.nodes.iter_mut().flat_map(|it| &mut it.variables).map(|it| &mut it.name));
            names.for_each(|name| name.push_str(text));
        });
    }

    /// Runs `hindsight` with arguments split at spaces, and requires the exit status.
    #[track_caller]
    pub fn hindsight(&self, arguments: &str, status: i32) -> Ran {
        self.run(hindsight(), arguments, status)
    }

    /// The same for `hindsight-check`.
    #[track_caller]
    pub fn check(&self, arguments: &str, status: i32) -> Ran {
        self.run(hindsight_check(), arguments, status)
    }

    #[track_caller]
    pub fn run(&self, mut command: Command, arguments: &str, status: i32) -> Ran {
        let assert = command.current_dir(self.0.path()).args(arguments.split_whitespace()).assert().code(status);
        let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        Ran { stdout: text(&assert.get_output().stdout), stderr: text(&assert.get_output().stderr) }
    }
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        contains(&self.stdout, text);
        self
    }

    #[track_caller]
    pub fn complains(&self, text: &str) -> &Self {
        contains(&self.stderr, text);
        self
    }
}

#[track_caller]
pub fn contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
