//! The binary arrays of VTK's XML files: a header of sizes, then the numbers, perhaps in compressed blocks.

use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::cursor::{Encoding, Scalar};

/// Room for the dictionary of LZMA's strongest setting, in KiB.
const LZMA_MEMORY: u32 = 80 << 10;

const CUT_SHORT: &str = "the data ends too soon; the file was cut short, or an offset in it is wrong";

#[derive(Clone, Copy)]
pub(super) enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

impl Compressor {
    /// A block's bytes, if they are whole and there are `size` of them.
    fn expand(self, block: &[u8], size: usize) -> Option<Vec<u8>> {
        let bytes = match self {
            Self::Zlib => miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(block, size).ok()?,
            // LZ4 cannot do better than this, and its reader sets the room aside first.
            Self::Lz4 if size / 256 > block.len() => return None,
            Self::Lz4 => lz4_flex::block::decompress(block, size).ok()?,
            Self::Lzma => {
                let mut bytes = Vec::new();
                let reader = lzma_rust2::XzReader::new_mem_limit(block, false, LZMA_MEMORY);
                reader.take(size as u64 + 1).read_to_end(&mut bytes).ok()?;
                bytes
            }
        };
        (bytes.len() == size).then_some(bytes)
    }
}

/// Bytes, raw or in base 64. Some writers encode a header and its data together, and some apart.
pub(super) struct Source<'a> {
    rest: &'a [u8],
    is_base64: bool,
    /// Decoded, and not yet taken.
    spare: Vec<u8>,
}

impl<'a> Source<'a> {
    pub fn new(rest: &'a [u8], is_base64: bool) -> Self {
        Self { rest, is_base64, spare: Vec::new() }
    }

    fn take(&mut self, count: usize) -> Result<Vec<u8>, String> {
        let mut bytes = std::mem::take(&mut self.spare);
        while bytes.len() < count {
            let wanted = count - bytes.len();
            let length = if self.is_base64 { wanted.div_ceil(3).saturating_mul(4) } else { wanted };
            let (part, rest) = self.rest.split_at_checked(length).ok_or(CUT_SHORT)?;
            self.rest = rest;
            if self.is_base64 {
                STANDARD.decode_vec(part, &mut bytes).map_err(|_| "the data is not whole base 64")?;
            } else {
                bytes.extend_from_slice(part);
            }
        }
        self.spare = bytes.split_off(count);
        Ok(bytes)
    }
}

/// How a file stores all its binary arrays.
pub(super) struct Packing {
    pub order: Encoding,
    pub header: Scalar,
    pub compressor: Option<Compressor>,
}

impl Packing {
    fn sizes(&self, source: &mut Source, count: usize) -> Result<Vec<usize>, String> {
        let bytes = source.take(count.saturating_mul(self.header.size()))?;
        Ok(bytes
            .chunks(self.header.size())
            .map(|size| self.header.decode(size, self.order) as usize)
            .collect())
    }

    /// An array of `count` numbers. A header that claims any other size is refused before anything is expanded.
    pub fn unpack(&self, mut source: Source, scalar: Scalar, count: usize) -> Result<Vec<f64>, String> {
        let size = count * scalar.size();
        let check = |claimed: usize| match claimed == size {
            true => Ok(()),
            false => Err(format!("its header gives {claimed} bytes, where {count} numbers take {size}")),
        };
        let bytes = match self.compressor {
            None => {
                check(self.sizes(&mut source, 1)?[0])?;
                source.take(size)?
            }
            Some(compressor) => {
                let head = self.sizes(&mut source, 3)?;
                let [blocks, full, last] = [head[0], head[1], head[2]];
                let last = if last == 0 { full } else { last };
                check(full.saturating_mul(blocks.saturating_sub(1)).saturating_add(last))?;
                let mut bytes = Vec::new();
                for (index, packed) in self.sizes(&mut source, blocks)?.into_iter().enumerate() {
                    let block = compressor
                        .expand(&source.take(packed)?, if index + 1 < blocks { full } else { last });
                    bytes.extend(block.ok_or("a compressed block is damaged")?);
                }
                bytes
            }
        };
        Ok(bytes.chunks_exact(scalar.size()).map(|number| scalar.decode(number, self.order)).collect())
    }
}
