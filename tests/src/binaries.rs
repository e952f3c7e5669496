//! The two binaries. They belong to other packages, so Cargo does not build them for these tests.

use crate::root;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

/// The folder of the running test's profile, such as `target/debug`.
pub fn build_dir() -> PathBuf {
    let test = std::env::current_exe().expect("the path of the running test");
    let folder = test.parent().expect("an executable is in a folder");
    if folder.ends_with("deps") { folder.parent().expect("deps is in a profile's folder") } else { folder }.to_owned()
}

/// The path of an up-to-date binary of the workspace, in the running test's profile.
pub fn binary(name: &str) -> PathBuf {
    static BUILT: OnceLock<()> = OnceLock::new();
    BUILT.get_or_init(build);
    let path = build_dir().join(name).with_extension(std::env::consts::EXE_EXTENSION);
    assert!(path.is_file(), "the workspace builds no {}", path.display());
    path
}

/// `hindsight`, to be run from the root of the checkout.
pub fn hindsight() -> assert_cmd::Command {
    command("hindsight")
}

/// `hindsight-check`, to be run from the root of the checkout.
pub fn hindsight_check() -> assert_cmd::Command {
    command("hindsight-check")
}

fn command(name: &str) -> assert_cmd::Command {
    let mut command = assert_cmd::Command::new(binary(name));
    command.current_dir(root());
    command
}

fn build() {
    let folder = build_dir();
    let profile = folder.file_name().expect("a profile's folder has a name");
    let mut cargo = Command::new(env!("CARGO"));
    // These describe the test's package. Build scripts watch them, and would run again if they were set.
    for (name, _) in std::env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_"].iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            cargo.env_remove(name);
        }
    }
    // With `--examples` Cargo resolves features as it does for tests, and so reuses their dependencies.
    let output = cargo
        .args(["build", "--workspace", "--bins", "--examples", "--profile"])
        .arg(if profile == "debug" { "dev".as_ref() } else { profile })
        .arg("--target-dir")
        .arg(folder.parent().expect("a profile's folder is in the target folder"))
        .current_dir(root())
        .output()
        .expect("cargo runs");
    assert!(output.status.success(), "the binaries do not build:\n{}", String::from_utf8_lossy(&output.stderr));
}
