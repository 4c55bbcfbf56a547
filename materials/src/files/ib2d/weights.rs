//! IB2d's `.geo_connect` file, which weights each point's force by the length of curve round it.

use chordae::{Corners, Grid, Node, Reaction, Result, Vec3, require_positive};
use serde::{Deserialize, Serialize};

use super::Reader;
use crate::files::records::Layout;

const LINK: Layout<2> = Layout { names: "i j", values: 0..=0, unsigned: 0 };

/// The links that start at a point together weight its force by half their present length, in place of `ds`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LengthWeight {
    ds: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Link {
    /// One over the number of links that start at its first point.
    share: f64,
}

impl Grid<2> for LengthWeight {
    const NAME: &'static str = "ib2d_length_weight";
    type Point = ();
    type Element = Link;

    fn element(&self, _: [Node<()>; 2]) -> Link {
        Link { share: 0.5 }
    }

    fn force(&self, _: &Link, _: [Node<()>; 2], _time: f64) -> [Vec3; 2] {
        [Vec3::ZERO; 2]
    }

    fn check(&self) -> Result<()> {
        require_positive(self.ds, "ds")
    }

    fn reacts_to(&self, _: &str) -> bool {
        true
    }

    fn react(&self, link: &Link, [a, b]: [Node<()>; 2], force: Vec3) -> Reaction {
        Reaction::force((0.5 * a.position.distance(b.position) / self.ds - link.share) * force)
    }
}

impl Reader<'_> {
    /// The file has no count.
    pub(super) fn add_weights(&mut self) -> Result<()> {
        let Some(file) = self.family.open("geo_connect")? else { return Ok(()) };
        let link = |line| self.corners(LINK.read(line, self.numbering)?.points, line);
        let mut links = file.lines().into_iter().map(link).collect::<Result<Vec<_>>>()?;
        let mut counts = vec![0_u32; self.numbering.count];
        links.iter().for_each(|link| counts[link.points[0]] += 1);
        // A point with no link has no length, and so no force.
        let bare: Vec<usize> = (0..counts.len()).filter(|&point| counts[point] == 0).collect();
        if !bare.is_empty() {
            log::warn!(
                "{}: {} point(s) start no link; as in IB2d, they put no force on the fluid",
                file.path.display(),
                bare.len()
            );
        }
        links.extend(bare.into_iter().map(|point| Corners::from([point; 2])));
        let element =
            |link: Corners<2>| (link, Link { share: 1.0 / f64::from(counts[link.points[0]].max(1)) });
        self.body.add_elements(LengthWeight { ds: self.ds }, &[], links.into_iter().map(element))
    }
}
