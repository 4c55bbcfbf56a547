//! Reading files whose headings are text, and whose numbers are text or binary.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

use chordae::{Error, Result, Vec3, decode_text};

use crate::files::text::{number, quoted, whole};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// A binary number, with its size in bytes.
#[derive(Clone, Copy)]
pub(super) enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Scalar {
    /// A number type by its name in PLY or VTK.
    pub fn named(name: &str) -> Result<Self, String> {
        Ok(match name.to_ascii_lowercase().trim_start_matches("vtktype") {
            "char" | "signed_char" | "int8" => Self::Signed(1),
            "uchar" | "unsigned_char" | "uint8" => Self::Unsigned(1),
            "short" | "int16" => Self::Signed(2),
            "ushort" | "unsigned_short" | "uint16" => Self::Unsigned(2),
            "int" | "int32" | "vtkidtype" => Self::Signed(4),
            "uint" | "unsigned_int" | "uint32" => Self::Unsigned(4),
            "long" | "int64" => Self::Signed(8),
            "unsigned_long" | "uint64" => Self::Unsigned(8),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            _ => return Err(format!("{} is not a type of number", quoted(name))),
        })
    }

    pub fn size(self) -> usize {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    pub fn is_integer(self) -> bool {
        !matches!(self, Self::Float(_))
    }

    /// The number in so many `bytes` as its size.
    pub fn decode(self, bytes: &[u8], encoding: Encoding) -> f64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match encoding {
            Encoding::BigEndian => bytes.iter().fold(0, push),
            _ => bytes.iter().rfold(0, push),
        };
        let unused = 64 - 8 * self.size();
        match self {
            Self::Signed(_) => ((bits << unused) as i64 >> unused) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
        }
    }
}

/// A number in an array, where NaN and infinity are faults only if they are used.
pub(super) fn any_number(word: &str) -> Result<f64, String> {
    // Under NumPy 2, meshio writes Gmsh's arrays as `np.float64(0.5)`.
    let wrapped = word.strip_prefix("np.").and_then(|rest| rest.split_once('(')?.1.strip_suffix(')'));
    number(word).or_else(|cause| wrapped.unwrap_or(word).parse().map_err(|_| cause))
}

pub(super) struct Cursor<'a> {
    pub path: &'a Path,
    bytes: Cow<'a, [u8]>,
    pub encoding: Encoding,
    at: usize,
    /// Where the last thing read began.
    mark: usize,
}

const CUT_SHORT: &str = "the file ends too soon; it was cut short, or a count in it is too high";

impl<'a> Cursor<'a> {
    /// `declared` says whether a line near the top of the file names an encoding.
    pub fn new(path: &'a Path, bytes: &'a [u8], declared: fn(&str) -> Option<Encoding>) -> Self {
        let head = decode_text(&bytes[..bytes.len().min(1 << 16)]);
        let encoding = head.lines().find_map(declared).unwrap_or(Encoding::Text);
        let bytes = match encoding {
            Encoding::Text => decode_text(bytes).replace('\u{A0}', " ").into_bytes().into(),
            _ => bytes.into(),
        };
        Self { path, bytes, encoding, at: 0, mark: 0 }
    }

    pub fn mark(&self) -> usize {
        self.mark
    }

    pub fn error(&self, message: impl Display) -> Error {
        self.error_at(self.mark, message)
    }

    pub fn error_at(&self, mark: usize, message: impl Display) -> Error {
        if self.encoding != Encoding::Text {
            return Error::input(format!("at byte {mark}: {message}")).in_file(self.path);
        }
        Error::input(message)
            .at_line(self.path, 1 + self.bytes[..mark].iter().filter(|&&byte| byte == b'\n').count())
    }

    /// Passes over space, and then takes bytes up to the first that `ends`.
    fn take(&mut self, ends: fn(&u8) -> bool) -> Option<Cow<'_, str>> {
        self.mark = self.at + self.bytes[self.at..].iter().position(|byte| !byte.is_ascii_whitespace())?;
        let rest = &self.bytes[self.mark..];
        self.at = self.mark + rest.iter().position(ends).unwrap_or(rest.len());
        Some(String::from_utf8_lossy(&self.bytes[self.mark..self.at]))
    }

    /// The words of the next line that holds any; none at the end of the file.
    pub fn heading(&mut self) -> Vec<String> {
        let mut words = Vec::new();
        while words.is_empty() {
            let Some(line) = self.take(|&byte| byte == b'\n') else { break };
            words.extend(line.split_whitespace().map(String::from));
            self.at = self.bytes.len().min(self.at + 1);
        }
        words
    }

    /// Passes over the rest of this line, though it be empty.
    pub fn skip_line(&mut self) -> Result<()> {
        let length = self.bytes[self.at..].iter().position(|&byte| byte == b'\n');
        self.at += length.ok_or_else(|| self.error(CUT_SHORT))? + 1;
        Ok(())
    }

    /// The words of the next line that holds any, which is left to be read.
    pub fn peek(&mut self) -> Vec<String> {
        let at = self.at;
        let mark = self.mark;
        let words = self.heading();
        (self.at, self.mark) = (at, mark);
        words
    }

    /// Passes over everything up to the end of the next `word`.
    pub fn skip_past(&mut self, word: &str) -> Result<()> {
        let found = self.bytes[self.at..].windows(word.len()).position(|here| here == word.as_bytes());
        self.at += found.ok_or_else(|| self.error(CUT_SHORT))? + word.len();
        Ok(())
    }

    pub fn take_bytes(&mut self, count: usize) -> Result<&[u8]> {
        if count > self.bytes.len() - self.at {
            return Err(self.error(CUT_SHORT));
        }
        self.mark = self.at;
        self.at += count;
        Ok(&self.bytes[self.mark..self.at])
    }

    /// Whether the next thing in the file is `word`.
    pub fn comes_to(&self, word: &str) -> bool {
        self.bytes[self.at..].trim_ascii_start().starts_with(word.as_bytes())
    }

    /// Refuses more numbers on this line of a text file.
    pub fn end_line(&self) -> Result<()> {
        let mut rest = self.bytes[self.at..].iter().take_while(|&&byte| byte != b'\n');
        if self.encoding == Encoding::Text && !rest.all(u8::is_ascii_whitespace) {
            return Err(self.error("the numbers here do not match the header; is a count in it wrong?"));
        }
        Ok(())
    }

    /// A count from a heading. Each thing counted takes a byte at least, which bounds it.
    pub fn count(&self, word: &str) -> Result<usize> {
        let count = number(word).and_then(whole).map_err(|cause| self.error(cause))?;
        if count > self.bytes.len() {
            return Err(
                self.error(format_args!("the count {count} is more than a file of this size can hold"))
            );
        }
        Ok(count)
    }

    pub fn scalar(&self, name: &str) -> Result<Scalar> {
        Scalar::named(name).map_err(|cause| self.error(cause))
    }

    /// The next number, or why it is not one. Only the end of the file is an error.
    fn next(
        &mut self,
        scalar: Scalar,
        parse: fn(&str) -> Result<f64, String>,
    ) -> Result<Result<f64, String>> {
        let encoding = self.encoding;
        if encoding == Encoding::Text {
            let value = self.take(u8::is_ascii_whitespace).map(|word| parse(&word));
            return value.ok_or_else(|| self.error(CUT_SHORT));
        }
        Ok(Ok(scalar.decode(self.take_bytes(scalar.size())?, encoding)))
    }

    /// Passes over a number that is not needed.
    pub fn skip(&mut self, scalar: Scalar) -> Result<()> {
        self.next(scalar, |_| Ok(0.0)).map(drop)
    }

    /// So many numbers, which may be NaN.
    pub fn values(&mut self, count: usize, scalar: Scalar) -> Result<Vec<f64>> {
        (0..count).map(|_| self.next(scalar, any_number)?.map_err(|cause| self.error(cause))).collect()
    }

    pub fn value(&mut self, scalar: Scalar) -> Result<f64> {
        match self.next(scalar, number)? {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(value) => Err(self.error(format_args!("{value} is not a finite number"))),
            Err(cause) => Err(self.error(cause)),
        }
    }

    pub fn point(&mut self, scalar: Scalar) -> Result<Vec3> {
        Ok(Vec3::new(self.value(scalar)?, self.value(scalar)?, self.value(scalar)?))
    }

    pub fn index(&mut self, scalar: Scalar) -> Result<usize> {
        whole(self.value(scalar)?).map_err(|cause| self.error(cause))
    }

    /// Grows as it reads, so that a false `count` allocates nothing.
    pub fn indices(&mut self, count: usize, scalar: Scalar) -> Result<Vec<usize>> {
        (0..count).map(|_| self.index(scalar)).collect()
    }
}
