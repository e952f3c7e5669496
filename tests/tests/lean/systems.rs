//! The certificates of tests.

use crate::toolchain::assert_witnessed;
use hindsight_certificates::Witnessed;
use hindsight_tests::hindsight;

#[test]
fn each_lowering_of_a_test_exports() {
    let folder = tempfile::tempdir().unwrap();
    for (file, test, status) in
        [("causal_order", "tcOrder", 0), ("passing_writers", "tcAgree", 1), ("shipped_log", "tcPrefix", 0)]
    {
        hindsight()
            .args(["test", &format!("examples/systems/{file}.p"), "--cert"])
            .arg(folder.path())
            .assert()
            .code(status);
        let Witnessed { certificate, witnesses, .. } =
            Witnessed::read(&folder.path().join(format!("{test}.json"))).unwrap();
        assert_witnessed(&certificate, &witnesses, file);
    }
}
