//! When a new certificate must not replace the file that is there.

use hindsight_certificates::Output;
use hindsight_cli::{Checked, Outcome};

/// A search that ran out of time says nothing against an earlier result. So a certificate that
/// decides nothing replaces no file, and one that decides something does not replace a certificate
/// of the same protocol that decides a property which it leaves unknown.
pub fn would_lose_a_result(output: &Output, new: &Checked) -> bool {
    let decided = |outcome: &Outcome| matches!(outcome, Outcome::Safe | Outcome::Unsafe);
    let Some(file) = output.file().filter(|file| file.metadata().is_ok_and(|found| found.len() > 0)) else {
        return false;
    };
    if !new.outcomes.contains(&Outcome::Unknown) {
        return false;
    }
    !new.outcomes.iter().any(decided)
        || Checked::read(file).is_ok_and(|old| {
            old.certificate.protocol == new.certificate.protocol
                && old.outcomes.iter().zip(&new.outcomes).any(|(old, new)| decided(old) && *new == Outcome::Unknown)
        })
}
