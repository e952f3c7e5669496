//! From a file to a certificate.

use crate::{Certificate, FORMAT, FORMATS, Witnessed};
use serde::Deserialize;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use thiserror::Error;

/// The size of the largest certificate that is read, in bytes.
pub const MAX_CERTIFICATE_BYTES: u64 = 256 << 20;
/// How deep the JSON may nest. The checker takes terms 400 deep, at up to three levels each.
pub const MAX_CERTIFICATE_NESTING: usize = 1250;

#[derive(Debug, Error)]
#[non_exhaustive]
pub enum ReadError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("the file is larger than the limit of {} MiB", MAX_CERTIFICATE_BYTES >> 20)]
    TooLarge,
    #[error("line {0}: the JSON nests deeper than the limit of {MAX_CERTIFICATE_NESTING} levels")]
    TooDeep(usize),
    #[error("the file is not UTF-8 or UTF-16 text")]
    Encoding,
    #[error("the file is not a certificate, which is a JSON object that `hindsight verify --cert` writes")]
    NotAnObject,
    #[error("the certificate has format {0}, and this release reads only formats 1 to {FORMAT}")]
    Version(String),
    #[error("the file is not a valid certificate: {0}")]
    Json(#[from] serde_json::Error),
}

impl Certificate {
    /// Passes over the file's witness runs, on which no verdict rests.
    pub fn read(path: &Path) -> Result<Self, ReadError> {
        Witnessed::read(path).map(Certificate::from)
    }

    /// Reads JSON in UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ReadError> {
        Witnessed::from_bytes(bytes).map(Certificate::from)
    }
}

impl Witnessed {
    pub fn read(path: &Path) -> Result<Self, ReadError> {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        if size > MAX_CERTIFICATE_BYTES {
            return Err(ReadError::TooLarge);
        }
        // A pipe has no size, so the limit applies to the reading too.
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(MAX_CERTIFICATE_BYTES + 1).read_to_end(&mut bytes)?;
        Self::from_bytes(&bytes)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ReadError> {
        if bytes.len() as u64 > MAX_CERTIFICATE_BYTES {
            return Err(ReadError::TooLarge);
        }
        let text = decode(bytes).ok_or(ReadError::Encoding)?;
        if !text.trim_start().starts_with('{') {
            return Err(ReadError::NotAnObject);
        }
        match parse(&text) {
            Ok(read) if FORMATS.contains(&read.certificate.format) => Ok(read),
            Ok(read) => Err(ReadError::Version(read.certificate.format.to_string())),
            // Another version may differ in any way, so that is the fault to report.
            Err(error) => Err(other_version(&text).map_or(error, ReadError::Version)),
        }
    }
}

fn decode(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks::<2>();
        let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
        text.ok().filter(|_| rest.is_empty()).map(Cow::Owned)
    };
    // JSON begins with an ASCII character, so a zero byte shows UTF-16 and its order.
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => str::from_utf8(rest).ok().map(Cow::Borrowed),
        [0xFF, 0xFE, rest @ ..] | rest @ [_, 0, ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] | rest @ [0, ..] => utf16(rest, u16::from_be_bytes),
        _ => str::from_utf8(bytes).ok().map(Cow::Borrowed),
    }
}

fn parse(text: &str) -> Result<Witnessed, ReadError> {
    within_nesting(text)?;
    let mut deserializer = serde_json::Deserializer::from_str(text);
    deserializer.disable_recursion_limit();
    let witnessed = Witnessed::deserialize(&mut deserializer)?;
    deserializer.end()?;
    Ok(witnessed)
}

/// The parser recurses, so the depth is measured first.
fn within_nesting(text: &str) -> Result<(), ReadError> {
    let (mut depth, mut line, mut quoted) = (0usize, 1, false);
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match (byte, quoted) {
            (b'"', _) => quoted = !quoted,
            (b'\\', true) => drop(bytes.next()),
            (b'\n', _) => line += 1,
            (b'[' | b'{', false) if depth == MAX_CERTIFICATE_NESTING => return Err(ReadError::TooDeep(line)),
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// Skipping the other fields takes no recursion, however deep they are.
fn other_version(text: &str) -> Option<String> {
    #[derive(Deserialize)]
    struct Header {
        format: serde_json::Value,
    }
    let Header { format } = serde_json::from_str(text).ok()?;
    FORMATS.into_iter().all(|known| format != known).then(|| format.to_string().chars().take(40).collect())
}
