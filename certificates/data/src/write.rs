//! From a certificate to its text: compact, with each node, transition and claim on a line of its
//! own, so that a change to a proof is a small diff.

use crate::{Certificate, Test, Witness};
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use std::io::{Result, Write};

#[derive(Serialize)]
struct Written<'a> {
    #[serde(flatten)]
    certificate: &'a Certificate,
    #[serde(skip_serializing_if = "<[Witness]>::is_empty")]
    witnesses: &'a [Witness],
    #[serde(skip_serializing_if = "Option::is_none")]
    test: Option<&'a Test>,
}

impl Certificate {
    /// UTF-8 JSON that ends in a newline. Equal certificates give equal bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.to_bytes_with(&[])
    }

    /// The same, with witness runs.
    #[doc(hidden)]
    pub fn to_bytes_with(&self, witnesses: &[Witness]) -> Vec<u8> {
        self.to_bytes_of(None, witnesses)
    }

    /// The same, for a test.
    #[doc(hidden)]
    pub fn to_bytes_of(&self, test: Option<&Test>, witnesses: &[Witness]) -> Vec<u8> {
        let mut bytes = Vec::new();
        Written { certificate: self, witnesses, test }
            .serialize(&mut Serializer::with_formatter(&mut bytes, Lines::default()))
            .expect("a certificate holds only lists, strings and integers");
        bytes.push(b'\n');
        bytes
    }
}

/// Breaks lines down to the elements of the outermost lists, and not inside them.
#[derive(Default)]
struct Lines {
    objects: usize,
    lists: usize,
    has_elements: bool,
}

fn new_line<W: ?Sized + Write>(writer: &mut W, indent: usize) -> Result<()> {
    write!(writer, "\n{:1$}", "", 2 * indent)
}

fn comma<W: ?Sized + Write>(writer: &mut W, first: bool) -> Result<()> {
    if first { Ok(()) } else { writer.write_all(b",") }
}

impl Formatter for Lines {
    fn begin_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> Result<()> {
        self.objects += 1;
        writer.write_all(b"{")
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> Result<()> {
        comma(writer, first)?;
        if self.lists == 0 { new_line(writer, self.objects) } else { Ok(()) }
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, writer: &mut W) -> Result<()> {
        writer.write_all(if self.lists == 0 { b": " } else { b":" })
    }

    fn end_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> Result<()> {
        self.objects -= 1;
        if self.lists == 0 {
            new_line(writer, self.objects)?;
        }
        writer.write_all(b"}")
    }

    fn begin_array<W: ?Sized + Write>(&mut self, writer: &mut W) -> Result<()> {
        self.has_elements = self.lists > 0;
        self.lists += 1;
        writer.write_all(b"[")
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> Result<()> {
        self.has_elements = true;
        comma(writer, first)?;
        if self.lists == 1 { new_line(writer, self.objects + 1) } else { Ok(()) }
    }

    fn end_array<W: ?Sized + Write>(&mut self, writer: &mut W) -> Result<()> {
        self.lists -= 1;
        if self.lists == 0 && self.has_elements {
            new_line(writer, self.objects)?;
        }
        writer.write_all(b"]")
    }
}
