//! The protocols that `new`, `receive`, `seq`, stepwise loops and products are lowered to.

use crate::toolchain::assert_witnessed;
use hindsight::{Monitor, Options, analyze};
use hindsight_certificates::Evidence;

const SOURCE: &str = "event eJob: int; event eDone: int;
    machine Worker { start state S { entry (job: (Boss, seq[int])) { send job.0, eDone, 1; } } }
    machine Boss { on eJob do (size: int) {
      var all: seq[int]; var area: int;
      all += (0, size);
      while (area < size) { area = area + 1; }
      area = size * size;
      new Worker((this, all));
      receive { case eDone: (count: int) { assert count == 1; } } } }";

#[test]
fn a_proof_about_created_actors_exports() {
    let model = hindsight_frontend::lower("model.p", SOURCE.as_bytes(), Default::default()).unwrap();
    let analysis = analyze(&model, &Options::default(), &Monitor::default()).unwrap();
    assert!(analysis.certificate.claims.iter().all(|claim| matches!(claim.evidence, Evidence::Safe(_))));
    assert_witnessed(&analysis.certificate, &analysis.witnesses, "created actors");
}
