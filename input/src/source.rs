//! From a file's name to its text, however the file was saved.

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{InputError, Place, Result};

const BUILT_IN_PREFIX: &str = "built-in:";
pub(crate) const MAX_BYTES: u64 = 512 << 20;
pub(crate) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// Of the container that older Office files are.
pub(crate) const OLE_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file on disk, or one embedded in the program.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// A path, absolute or relative to the working folder.
    File(PathBuf),
    /// A path among the built-ins.
    BuiltIn(String),
}

impl Source {
    /// The file that `name` means on the command line.
    pub fn named(name: &str) -> Self {
        match name.strip_prefix(BUILT_IN_PREFIX) {
            Some(path) => Self::BuiltIn(path.to_owned()),
            None => Self::File(name.into()),
        }
    }

    /// The file that `name` means when this file mentions it.
    pub fn beside(&self, name: &str) -> Self {
        match (self, Self::named(name)) {
            (_, built_in @ Self::BuiltIn(_)) => built_in,
            (Self::File(parent), Self::File(path)) => {
                let folder = parent.parent().unwrap_or(Path::new(""));
                // A file that was written on Windows may have `\` between its folders.
                let portable = Some(folder.join(name.replace('\\', "/"))).filter(|other| other.exists());
                Self::File(portable.unwrap_or_else(|| folder.join(path)))
            }
            (Self::BuiltIn(parent), Self::File(_)) => {
                let folder = parent.rsplit_once('/').map_or("", |(folder, _)| folder);
                Self::BuiltIn(format!("{folder}/{name}"))
            }
        }
    }

    /// A name that means this file from any folder.
    pub fn absolute_name(&self) -> String {
        match self {
            Self::File(path) => {
                let absolute = path.canonicalize().or_else(|_| std::path::absolute(path));
                absolute.as_deref().unwrap_or(path).display().to_string()
            }
            Self::BuiltIn(_) => self.to_string(),
        }
    }

    /// The file's bytes, unpacked if it is gzipped.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        let failed = |error: std::io::Error| InputError::new(format!("cannot read {self}: {error}"));
        let bytes = match self {
            Self::File(path) => read_file(path).map_err(failed)?,
            Self::BuiltIn(path) => crate::embedded::file(path)
                .ok_or_else(|| InputError::new(format!("there is no file {self}")))?
                .to_vec(),
        };
        if bytes.starts_with(&GZIP_MAGIC) {
            return read_limited(flate2::read::MultiGzDecoder::new(bytes.as_slice())).map_err(failed);
        }
        Ok(bytes)
    }

    /// The file's text, with `\n` for every kind of line end.
    pub fn text(&self) -> Result<Text> {
        self.text_of(self.bytes()?)
    }

    /// As [`Source::text`], from bytes that were read already.
    pub fn text_of(&self, bytes: Vec<u8>) -> Result<Text> {
        let is_workbook = bytes.starts_with(ZIP_MAGIC) || bytes.starts_with(OLE_MAGIC);
        let content = decode(bytes);
        if content.contains('\0') {
            let error = InputError::new(format!("{self} is not a text file"));
            return Err(if is_workbook {
                error.hint("save a workbook as CSV, and unpack an archive")
            } else {
                error
            });
        }
        Ok(Text::new(self.clone(), content))
    }
}

impl fmt::Display for Source {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(out),
            Self::BuiltIn(path) => write!(out, "{BUILT_IN_PREFIX}{path}"),
        }
    }
}

fn too_large() -> std::io::Error {
    std::io::Error::other(format!("it is over the limit of {} MiB", MAX_BYTES >> 20))
}

fn read_file(path: &Path) -> std::io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    crate::note_input(path);
    if file.metadata()?.len() > MAX_BYTES { Err(too_large()) } else { read_limited(file) }
}

fn read_limited(mut reader: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.by_ref().take(MAX_BYTES).read_to_end(&mut bytes)?;
    if reader.read(&mut [0])? > 0 { Err(too_large()) } else { Ok(bytes) }
}

/// Keys and numbers are ASCII in every legacy code page, so the choice of one changes only comments and titles.
fn decode(bytes: Vec<u8>) -> String {
    let marked = Encoding::for_bom(&bytes).or(match bytes[..] {
        [1..=255, 0, _, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, 0, _, ..] => Some((UTF_16BE, 0)),
        _ => None,
    });
    match marked {
        Some((encoding, mark)) => encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()
        }),
    }
}

/// The text of a file, which can point at places in itself.
#[derive(Clone, Debug)]
pub struct Text {
    /// Where it came from.
    pub source: Source,
    /// What it says.
    pub content: String,
}

impl Text {
    /// Text that stands for the content of `source`.
    pub fn new(source: Source, content: impl Into<String>) -> Self {
        let mut content = content.into();
        if content.contains('\r') {
            content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        // DOS programs end a file with Ctrl-Z.
        content.truncate(content.trim_end_matches('\x1a').len());
        Self { source, content }
    }

    /// Itself, unless it is over the limit that its kind of file has.
    pub fn within(self, mebibytes: usize) -> Result<Self> {
        if self.content.len() > mebibytes << 20 {
            return Err(self
                .whole()
                .error(format!("the file is over the limit of {mebibytes} MiB for its kind")));
        }
        Ok(self)
    }

    /// The file as a whole.
    pub fn whole(&self) -> Place {
        Place::Named(self.source.to_string())
    }

    /// The place of a range of bytes, cut to its first line.
    pub fn place(&self, bytes: Range<usize>) -> Place {
        let (before, after) = self.content.split_at(self.content.floor_char_boundary(bytes.start));
        let head = before.rsplit('\n').next().unwrap_or("");
        let tail = after.split('\n').next().unwrap_or("");
        let start = head.chars().count();
        let length = tail[..tail.floor_char_boundary(bytes.len())].chars().count();
        Place::Line {
            file: self.source.to_string(),
            number: before.matches('\n').count() + 1,
            text: format!("{head}{tail}"),
            columns: start..start + length,
        }
    }

    /// Where `part`, a slice of the content, lies in it.
    pub fn range_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr().saturating_sub(self.content.as_ptr().addr());
        start..start + part.len()
    }

    /// The place of `part`, a slice of the content.
    pub fn place_of(&self, part: &str) -> Place {
        self.place(self.range_of(part))
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn read(bytes: &[u8]) -> Result<String> {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(bytes).unwrap();
        Ok(Source::File(file.path().into()).text()?.content)
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "# 20 °C\na = 1\n";
        let utf16: Vec<u8> = clean.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(clean.as_bytes()).unwrap();
        for saved in [
            format!("\u{feff}{clean}").into_bytes(),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            b"# 20 \xb0C\na = 1\n".to_vec(),
            [&[0xff, 0xfe], &utf16[..]].concat(),
            utf16,
            gzip.finish().unwrap(),
        ] {
            assert_eq!(read(&saved).unwrap(), clean);
        }
    }

    #[test]
    fn binary_files_are_refused() {
        assert!(read(b"MATLAB\0\0\x01").unwrap_err().to_string().contains("not a text file"));
    }
}
