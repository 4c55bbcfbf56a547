//! IBAMR's flow meters and sources.

use std::collections::BTreeMap;

use chordae::{Result, Structure};

use crate::files::family::Family;
use crate::files::records::{Layout, Numbering, Records};
use crate::files::text::{Line, quoted};

const METER: Layout<1> = Layout { names: "vertex meter position", values: 2..=2, unsigned: 2 };
const SOURCE: Layout<1> = Layout { names: "vertex source", values: 1..=1, unsigned: 1 };

/// One meter or source as its file lists it.
struct Site<'a> {
    name: Line<'a>,
    /// The line of a source's radius.
    radius: Option<Line<'a>>,
    /// Each point's position on a meter's ring (0 in a source), and its index.
    points: Vec<(usize, usize)>,
}

pub(super) fn add(body: &mut Structure, family: &Family, numbering: Numbering) -> Result<()> {
    for (kind, layout, has_radii) in [("inst", METER, false), ("source", SOURCE, true)] {
        let Some(file) = family.open(kind)? else { continue };
        read(&file, &layout, has_radii, numbering)?.into_iter().try_for_each(|site| site.add_to(body))?;
    }
    Ok(())
}

fn read<'a>(
    file: &'a Records,
    layout: &Layout<1>,
    has_radii: bool,
    numbering: Numbering,
) -> Result<Vec<Site<'a>>> {
    let lines = file.lines();
    let (count, rest) = file.count(&lines)?;
    let Some((head, rest)) = rest.split_at_checked(if has_radii { 2 * count } else { count }) else {
        return Err(lines[0].error(format_args!("the count is {count}, but the file ends too soon for that")));
    };
    let site = |k: usize| Site { name: head[k], radius: head.get(count + k).copied(), points: Vec::new() };
    let mut sites: Vec<Site> = (0..count).map(site).collect();
    // A point that is listed twice keeps its last entry.
    let mut entries = BTreeMap::new();
    for &line in file.counted(rest)? {
        let record = layout.read(line, numbering)?;
        let site = line.whole(record.values[0])?;
        let place = line.whole(*record.values.get(1).unwrap_or(&0.0))?;
        if site >= count {
            return Err(
                line.error(format_args!("the file has {count} names, counted from 0; {site} is not one"))
            );
        }
        entries.insert(record.points[0], (site, place));
    }
    for (point, (site, place)) in entries {
        sites[site].points.push((place, point));
    }
    Ok(sites)
}

impl Site<'_> {
    fn add_to(mut self, body: &mut Structure) -> Result<()> {
        let name = self.name.text;
        let refuse = |cause: &str| Err(self.name.error(format_args!("{} {cause}", quoted(name))));
        if name.contains(char::REPLACEMENT_CHARACTER) {
            return refuse("is in an unknown encoding; save the file as UTF-8");
        }
        let taken =
            body.set::<1>(name).is_some() || body.set::<2>(name).is_some() || body.set::<3>(name).is_some();
        if taken || name == "points" {
            return refuse("already names a set, a meter or a source; rename it");
        }
        if self.points.is_empty() {
            return refuse("has no points");
        }
        self.points.sort_unstable();
        let points = self.points.iter().map(|&(_, point)| point);
        match self.radius {
            Some(line) => match line.numbers()?[..] {
                [radius] if radius > 0.0 => body.add_source(name, points, radius),
                _ => Err(line.error("a source's radius, one number above 0, belongs here")),
            },
            None if self.points.iter().map(|&(place, _)| place).eq(0..self.points.len()) => {
                body.add_meter(name, points)
            }
            None => refuse("has a gap or a repeat in its positions, which must run 0, 1, 2, ..."),
        }
    }
}
