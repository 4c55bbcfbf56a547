//! What each of a mesh's labels stands for.

use chordae::{Error, Result};
use serde::Deserialize;

use crate::heart::side::{LEFT, Names, RIGHT};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hand {
    Left,
    Right,
}

impl Hand {
    pub fn names(self) -> &'static Names {
        match self {
            Self::Left => &LEFT,
            Self::Right => &RIGHT,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Ventricle(Hand),
    Atrium(Hand),
    /// The plugs that stand where the valves belong.
    Inlet(Hand),
    Outlet(Hand),
    VeinCap,
    Vessel,
}

impl Part {
    /// Its key in `labels`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Ventricle(Hand::Left) => "left_ventricle",
            Self::Ventricle(Hand::Right) => "right_ventricle",
            Self::Atrium(Hand::Left) => "left_atrium",
            Self::Atrium(Hand::Right) => "right_atrium",
            Self::Inlet(hand) => hand.names().valves[0],
            Self::Outlet(hand) => hand.names().valves[1],
            Self::VeinCap => "vein_caps",
            Self::Vessel => "vessels",
        }
    }

    pub fn is_plug(self) -> bool {
        matches!(self, Self::Inlet(_) | Self::Outlet(_))
    }

    /// A fault of this part, under its key.
    pub fn fault(self, remedy: impl std::fmt::Display) -> Error {
        Error::input(remedy).for_key(format_args!("labels.{}", self.key()))
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a label, which is a whole number, or a list of them")]
enum Numbers {
    One(i64),
    Many(Vec<i64>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Labels {
    left_ventricle: Numbers,
    right_ventricle: Numbers,
    left_atrium: Numbers,
    right_atrium: Numbers,
    mitral: Numbers,
    tricuspid: Numbers,
    aortic: Numbers,
    pulmonary: Numbers,
    vein_caps: Numbers,
    vessels: Numbers,
}

impl Labels {
    /// Each label, with its part.
    pub fn all(&self) -> Result<Vec<(i64, Part)>> {
        let keys = [
            (&self.left_ventricle, Part::Ventricle(Hand::Left)),
            (&self.right_ventricle, Part::Ventricle(Hand::Right)),
            (&self.left_atrium, Part::Atrium(Hand::Left)),
            (&self.right_atrium, Part::Atrium(Hand::Right)),
            (&self.mitral, Part::Inlet(Hand::Left)),
            (&self.tricuspid, Part::Inlet(Hand::Right)),
            (&self.aortic, Part::Outlet(Hand::Left)),
            (&self.pulmonary, Part::Outlet(Hand::Right)),
            (&self.vein_caps, Part::VeinCap),
            (&self.vessels, Part::Vessel),
        ];
        let mut all: Vec<(i64, Part)> = Vec::new();
        for (numbers, part) in keys {
            let numbers = match numbers {
                Numbers::One(number) => std::slice::from_ref(number),
                Numbers::Many(numbers) => numbers,
            };
            for &number in numbers {
                if let Some((_, other)) = all.iter().find(|(known, _)| *known == number) {
                    return Err(part.fault(format_args!(
                        "{number} is also the label of `{}`; give each part its own, or [] if the mesh lacks it",
                        other.key()
                    )));
                }
                all.push((number, part));
            }
        }
        Ok(all)
    }
}
