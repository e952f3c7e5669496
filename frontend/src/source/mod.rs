//! Source files: finding them, and decoding them to one form whatever editor saved them.

mod project;

pub use project::{gather, project_of};

use crate::diagnostic::{Error, Kind};
use crate::limits;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct File {
    /// For certificates: relative to the folder or project that was given.
    pub path: String,
    /// For messages: as the user would open it.
    pub shown: String,
    pub text: String,
    line_starts: Vec<usize>,
}

impl File {
    pub fn decode(path: String, shown: String, bytes: &[u8]) -> Result<File, Error> {
        if bytes.len() > limits::FILE_BYTES {
            let message = format!("the file is larger than {} MiB", limits::FILE_BYTES >> 20);
            return Err(Error::about(&shown, Kind::Limit, message, Some("split it into several files")));
        }
        let text = decode(bytes)
            .map_err(|message| Error::about(&shown, Kind::Io, message, Some("save the P source as UTF-8")))?;
        Ok(File::of(path, shown, &text))
    }

    fn of(path: String, shown: String, text: &str) -> File {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        File { path, shown, text, line_starts }
    }

    /// The number, from 1, and the start of the line that holds a byte.
    pub fn line_of(&self, offset: usize) -> (u32, usize) {
        let line = self.line_starts.partition_point(|start| *start <= offset);
        (line as u32, self.line_starts[line - 1])
    }
}

/// Files that are given by path and text, within the limits of those on disk.
pub fn in_memory(texts: &[(&str, &str)]) -> Result<Vec<File>, Error> {
    if texts.is_empty() {
        return Err(Error::about("", Kind::Io, "no source was given", None));
    }
    if texts.len() > limits::PATHS_OPENED
        || texts.iter().map(|(_, text)| text.len()).sum::<usize>() > limits::TOTAL_BYTES
    {
        let (count, size) = (limits::PATHS_OPENED, limits::TOTAL_BYTES >> 20);
        return Err(Error::about(
            "",
            Kind::Limit,
            format!("more than {count} files, or more than {size} MiB of source"),
            None,
        ));
    }
    Ok(texts.iter().map(|(path, text): &(&str, &str)| File::of((*path).into(), (*path).into(), text)).collect())
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0, 0xFE, 0xFF]) {
        return Err("the file is UTF-32, which is not read".into());
    }
    // P starts with an ASCII character, so a zero byte beside it gives away UTF-16 that has no mark.
    // Other characters occur only in comments and strings, so the choice of code page changes no verdict.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, ..] => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if text.contains('\0') => Err("the file holds zero bytes, so it is not text".into()),
        Some(text) => Ok(text.into_owned()),
        None => Err(format!("the file starts as {} but is not valid in that encoding", encoding.name())),
    }
}
