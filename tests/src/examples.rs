//! The protocols of `examples/expected.tsv`, and their certificates.

use crate::{binary, build_dir, hindsight};
use hindsight_certificates::{Certificate, sha256};
use hindsight_checker::Verdict;
use hindsight_frontend::{Model, Options};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, OnceLock};

/// One row of `examples/expected.tsv`.
#[derive(Debug)]
pub struct Example {
    /// The path under `examples/` without its extension, such as `core/election`.
    pub name: String,
    pub path: PathBuf,
    /// `Unsafe` if any of its properties fails.
    pub expected: Verdict,
    /// How many actors of each machine make an instance that was explored, or that fails.
    pub instance: Vec<(String, usize)>,
    certificate: OnceLock<PathBuf>,
}

/// The root of the checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the tests are in the workspace")
}

pub fn examples() -> &'static [Example] {
    static EXAMPLES: LazyLock<Vec<Example>> = LazyLock::new(|| {
        let table = fs::read_to_string(root().join("examples/expected.tsv")).expect("expected.tsv is readable");
        table.lines().skip(1).map(Example::from_row).collect()
    });
    &EXAMPLES
}

/// The example with this [`Example::name`].
pub fn example(name: &str) -> &'static Example {
    examples().iter().find(|example| example.name == name).unwrap_or_else(|| panic!("there is no example {name}"))
}

/// The models of `examples/lemmas` that are small enough for every test. Lean takes minutes over the others.
pub const TEXTBOOK: [&str; 6] =
    ["chang_roberts", "client_server_ae", "german", "hermes", "paxos_counted", "paxos_quorum"];

/// A model of `examples/lemmas`. Each is safe, and its invariants are inductive together.
pub fn lemma_example(name: &str) -> PathBuf {
    root().join("examples/lemmas").join(name).with_extension("p")
}

impl Example {
    fn from_row(row: &str) -> Self {
        let [file, verdict, instance] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("bad row: {row}") };
        let population = |entry: &str| {
            let (machine, size) = entry.split_once('=').expect("Machine=size");
            (machine.to_owned(), size.parse().expect("a number of actors"))
        };
        Example {
            name: file.trim_end_matches(".p").to_owned(),
            path: root().join("examples").join(file),
            expected: match verdict {
                "safe" => Verdict::Safe,
                "unsafe" => Verdict::Unsafe,
                _ => panic!("bad verdict: {row}"),
            },
            instance: instance.split(' ').map(population).collect(),
            certificate: OnceLock::new(),
        }
    }

    pub fn source(&self) -> String {
        fs::read_to_string(&self.path).expect("an example is readable")
    }

    pub fn model(&self) -> Model {
        hindsight_frontend::load(std::slice::from_ref(&self.path), Options::default()).expect("an example lowers")
    }

    /// The file that `hindsight verify` writes, having given the expected verdict. Do not change it:
    /// test binaries share it for as long as the source and `hindsight` stay the same.
    pub fn certificate_path(&self) -> &Path {
        self.certificate.get_or_init(|| self.verify())
    }

    /// The contents of [`Example::certificate_path`].
    pub fn certificate(&self) -> Certificate {
        let bytes = fs::read(self.certificate_path()).expect("the certificate is readable");
        serde_json::from_slice(&bytes).expect("the certificate parses")
    }

    fn verify(&self) -> PathBuf {
        static ANALYZER: LazyLock<String> =
            LazyLock::new(|| sha256(&fs::read(binary("hindsight")).expect("the binary is readable")));
        let key = sha256(format!("{}{}", *ANALYZER, self.source()).as_bytes());
        let folder = build_dir().join("certificates");
        let path = folder.join(format!("{}-{}.json", self.name.replace('/', "-"), &key[..16]));
        if !path.exists() {
            fs::create_dir_all(&folder).expect("the build folder is writable");
            let scratch = tempfile::tempdir_in(&folder).expect("the build folder is writable");
            let fresh = scratch.path().join("certificate.json");
            let status = i32::from(self.expected == Verdict::Unsafe);
            hindsight().arg("verify").arg(&self.path).arg("--cert").arg(&fresh).assert().code(status);
            fs::rename(fresh, &path).expect("the certificate was written");
        }
        path
    }
}
