//! Certificates of format 1 stay current, for each construct that format 2 lowers in another way.

use hindsight_certificates::{Certificate, FORMAT};
use hindsight_frontend::{Options, lower_as};
use hindsight_tests::{hindsight_check, root};
use std::fs;

#[test]
fn format_1_checks_against_its_source() {
    let folder = tempfile::tempdir().unwrap();
    let samples: Vec<_> =
        fs::read_dir(root().join("tests/samples/lowering")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(samples.len() >= 8);
    for sample in samples {
        let certificate = Certificate::read(&sample).unwrap();
        let (file, name) = (&certificate.sources.files[0], sample.display());
        let lowered = |format: u32| lower_as(format, &[(&file.path, &file.text)], Options::default()).unwrap();
        assert_eq!(certificate.format, 1, "{name}");
        assert_eq!(
            (lowered(1).protocol, lowered(1).sources),
            (certificate.protocol.clone(), certificate.sources.clone()),
            "{name}"
        );
        assert_ne!(lowered(FORMAT).protocol, certificate.protocol, "{name} shows no difference");
        let source = folder.path().join(&file.path);
        fs::write(&source, &file.text).unwrap();
        let alone = hindsight_check().arg(&sample).output().unwrap();
        let beside = hindsight_check().arg(&sample).arg("--source").arg(&source).output().unwrap();
        assert!(matches!(alone.status.code(), Some(0 | 1)) && beside.status == alone.status, "{name}: {beside:?}");
    }
}
