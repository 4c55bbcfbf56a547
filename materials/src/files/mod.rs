//! Readers of other tools' structure files.

mod family;
mod ibamr;
mod records;
mod text;

pub(crate) fn register(materials: &mut chordae::Materials) {
    materials.add_format::<ibamr::Ibamr>("ibamr");
}
