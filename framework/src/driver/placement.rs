//! Warnings of whatever a case puts outside its box, or outside its run.

use crate::pgas::Rows;
use crate::simulation::Setup;
use crate::{Case, Domain, Vec3};

const REMEDY: &str = "if that is not meant, check the units and domain.origin";

fn is_outside(domain: &Domain, position: Vec3) -> bool {
    let slack = 1e-6 * domain.h;
    let is_beyond =
        position.cmplt(domain.origin - slack) | position.cmpgt(domain.origin + domain.size() + slack);
    // Only a periodic axis has images. A wall may overhang a face that fluid crosses.
    (0..3).any(|axis| is_beyond.test(axis) && domain.faces[axis].is_none())
}

pub(super) fn warn(setup: &Setup) {
    let Setup { team, case, structures, .. } = setup;
    for structure in structures.iter().map(|packed| &packed.structure) {
        let rows = Rows { team, len: structure.count, width: 1 };
        let own = rows.held().zip(&structure.positions);
        let outside = own.filter(|(_, x)| is_outside(case.domain(), **x)).map(|(point, _)| point as f64);
        let mut count = [outside.clone().count() as f64];
        team.sum(&mut count);
        if count == [0.0] {
            continue;
        }
        let mut first = [outside.fold(f64::INFINITY, f64::min)];
        team.minimum(&mut first);
        let at = rows.get(&structure.positions, &[first[0] as u32])[0];
        log::warn!(
            "structure `{}` has {} of {} points outside the box, the first being point {} at {at}. They act at their \
             periodic images; {REMEDY}",
            structure.name,
            count[0],
            structure.count,
            first[0]
        );
    }
    warn_of_instruments(case);
    warn_of_tables(case);
    warn_of_long_step(case);
}

fn warn_of_long_step(case: &Case) {
    /// A step this many times the longest accurate one takes hundreds of steps to damp the shortest waves.
    const FAR_TOO_LONG: f64 = 20.0;
    let longest = case.physics.longest_step(f64::INFINITY);
    if case.physics.projects_its_start() && case.dt.is_some_and(|dt| dt > FAR_TOO_LONG * longest) {
        log::warn!(
            "viscosity crosses much of the box in one step, so the flow near its faces will settle far too slowly; use \
             time.dt = {longest:.1e} or less"
        );
    }
}

fn warn_of_instruments(case: &Case) {
    let keys = &case.circulation;
    let sources = keys.sources.iter().map(|source| (format!("source `{}`", source.name), &source.position));
    let taps = keys.taps.iter().map(|tap| (format!("tap `{}`", tap.name), &tap.position));
    let drain = keys.drain.iter().map(|drain| ("the drain".to_owned(), &drain.position));
    for (what, position) in sources.chain(taps).chain(drain) {
        // One that is beyond a wall is refused.
        let Some(Ok(at)) = position.as_ref().map(|parts| case.domain().read_place(parts, "position")) else {
            continue;
        };
        if is_outside(case.domain(), at) {
            log::warn!("{what} is outside the box, at {at}. It acts at its periodic image; {REMEDY}");
        }
    }
}

/// Rows in other units than the run's would be held at one value nearly throughout.
fn warn_of_tables(case: &Case) {
    let sources = case.circulation.sources.iter().map(|source| ("source", source.clone()));
    for (kind, source) in sources.chain(case.circulation.ports.iter().map(|port| ("port", port.drive()))) {
        let schedule =
            source.rate.as_ref().or(source.reservoir.as_ref().map(|reservoir| &reservoir.pressure));
        let Some([[first, _], .., [last, _]]) = schedule.and_then(|schedule| schedule.rows()) else {
            continue;
        };
        let name = &source.name;
        match (source.period, case.end()) {
            (Some(period), _) if last - first < period / 200.0 => log::warn!(
                "the rows of {kind} `{name}` cover {} of its period of {period}; check that their units are the same",
                last - first
            ),
            (None, Some(end)) if *first >= end => log::warn!(
                "the rows of {kind} `{name}` start at {first}, after the run's end, so their first value holds throughout"
            ),
            _ => {}
        }
    }
}
