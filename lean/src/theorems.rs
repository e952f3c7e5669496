//! One theorem for each claim, and the axioms that each rests on.

use crate::Error;
use crate::evidence::property_name;
use crate::names::{Vocabulary, comment};
use crate::statement::Statement;
use crate::syntax::Syntax;
use hindsight_certificates::{Certificate, Evidence, Names};

pub(crate) fn theorems(certificate: &Certificate, vocabulary: &Vocabulary) -> Result<String, Error> {
    let protocol = &certificate.protocol;
    let statement = Statement { syntax: Syntax { protocol, vocabulary, locals: &[] }, binders: 0 };
    let mut blocks = vec!["/-! ## The theorems -/\n".to_owned()];
    for claim in &certificate.claims {
        let name = property_name(vocabulary, claim)?;
        let property = &protocol.properties[claim.property.index()];
        let (theorem, sign) = match &claim.evidence {
            Evidence::Safe(_) => (format!("safe.{name}"), ""),
            Evidence::Unsafe(_) => (format!("refuted.{name}"), "¬"),
            Evidence::Unknown(reason) => {
                blocks.push(comment(&format!("{} is unknown, and has no theorem: {reason}", property.name)));
                continue;
            }
        };
        blocks.push(format!(
            "{}protected theorem {theorem} :\n    {sign}∀ (w : World) (s : State), Reachable protocol w s →\n      {} :=\n  \
             Evidence.claim.{name}\n\n#print axioms {theorem}\n",
            comment(&format!("{}: {}", property.name, Names::new(protocol, &[]).formula(&property.formula))),
            statement.wrapped(&property.formula, 6)?,
        ));
    }
    Ok(blocks.join("\n"))
}
