//! Where everything goes: the heart stood upright, its valves' seats, its ducts and its sources.

use chordae::{Error, Result, Vec3, require};

use super::cavities::{Cavities, Survey, cavity_volume, pieces};
use super::labels::{Hand, Part};
use super::room::Room;
use super::tissues::{Face, Tissues, signed_volume, triangles};
use crate::heart::axis::LongAxis;
use crate::heart::duct::{self, Duct};
use crate::heart::frame::Frame;
use crate::heart::leaflet::LEAST_RADIUS;
use crate::heart::nearby::Nearby;
use crate::heart::seat::Seat;
use crate::heart::surface::{area, mean, points_of};
use crate::heart::vessels::{Port, Ports};
use crate::unit::rounded;

/// In mL: the left ventricles of a newborn and of a failing giant.
const PLAUSIBLE_VOLUMES: [f64; 2] = [3.0, 1000.0];

/// The least mean thickness of a ventricle's wall, in cells.
const LEAST_THICKNESS: f64 = 0.75;

/// A source's radius over its distance from the atrium's walls.
const SOURCE_SIZE: f64 = 0.7;

/// The width of a root over that of its orifice, where there is room and where there is not; and its height above the
/// orifice, in radii. A real root is wider too, and on a coarse grid open cusps would otherwise halve the orifice.
const ROOT_WIDTHS: [f64; 2] = [1.15, 1.0];
const ROOT_LIFT: f64 = 0.2;

/// A duct may turn from its seat's axis by up to so many steps of this angle, in radians.
const TURNS: u32 = 6;
const TURN: f64 = 0.17;
/// The heights at which its axis is to be clear of other tissue, in radii of its seat.
const CLEAR_HEIGHTS: [f64; 5] = [1.5, 2.0, 2.5, 3.0, 3.5];
/// The least clearance that will do, and the most that is of any use, in radii of the duct.
const CLEARANCES: [f64; 2] = [0.6, 1.3];
/// The clearance that is worth giving up to head a radian nearer to the long axis, along which the base moves.
const WORTH_OF_UPRIGHT: f64 = 0.25;

pub struct SidePlan {
    pub hand: Hand,
    pub inlet: Seat,
    pub outlet: Seat,
    /// It stands just above the outlet.
    pub artery: Duct,
    /// What stands on the inlet, if there is no atrium.
    pub vein: Option<Duct>,
    pub ports: Ports,
    /// Where the ventricle's pressure is taken, and the atrium's.
    pub ventricle_tap: Vec3,
    pub atrium_tap: Vec3,
    /// Where the atrium is first excited.
    pub pacemaker: Vec3,
    /// The point of the ventricle's cavity that is furthest from the base.
    pub tip: Vec3,
    /// Places evenly through the ventricle.
    pub room: Room,
    pub ventricle_volume: f64,
    pub atrium_volume: Option<f64>,
    pub wall_thickness: f64,
}

pub struct Plan {
    /// In the run's frame, and without the great vessels.
    pub tissues: Tissues,
    /// The run's frame, in the file's.
    pub frame: Frame,
    pub axis: LongAxis,
    pub sides: Vec<SidePlan>,
}

fn centre(points: &[Vec3], chosen: &[usize]) -> Vec3 {
    mean(chosen.iter().map(|&point| points[point]))
}

fn long_axis(left: &Cavities, points: &[Vec3]) -> LongAxis {
    let base = centre(points, &left.rims[0]).midpoint(centre(points, &left.rims[1]));
    let lining = left.ventricle.iter().flat_map(|face| face.corners).map(|point| points[point]);
    LongAxis { base, tip: lining.max_by_key(|place| place.distance(base).to_bits()).unwrap_or(base) }
}

/// The frame in which the apex is towards −z, and y = 0 is the four-chamber view, or else cuts both left valves.
fn upright(survey: &Survey, points: &[Vec3]) -> Frame {
    let left = &survey.sides[0];
    let LongAxis { base, tip } = long_axis(left, points);
    let mitral = centre(points, &left.rims[0]);
    let other = centre(points, survey.sides.get(1).map_or(&left.rims[1], |right| &right.rims[0]));
    let y = (mitral - tip).cross(other - tip).normalize();
    let z = (base - tip).reject_from_normalized(y).normalize();
    Frame { centre: mitral, axes: [y.cross(z), y, z] }
}

/// A duct on the first of some `seats` that has room for one. It is then added to the `obstacles`.
fn steer(seats: &[Seat], plug: Part, obstacles: &mut Vec<Vec3>) -> Result<Duct> {
    let remedy =
        "other tissue leaves no room for a vessel beyond this plug; give that tissue's label in `vessels`";
    let duct = seats.iter().find_map(|seat| clearest(seat, obstacles)).ok_or_else(|| plug.fault(remedy))?;
    obstacles.extend(duct.hull());
    Ok(duct)
}

/// The duct on a `seat` that keeps clearest of the `obstacles`, if that is clear enough.
fn clearest(seat: &Seat, obstacles: &[Vec3]) -> Option<Duct> {
    let radius = duct::WIDTH * seat.radius;
    let nearby = Nearby::new(obstacles, 0..obstacles.len(), CLEARANCES[1] * radius);
    let clearance = |duct: &Duct| {
        let along_axis = CLEAR_HEIGHTS.map(|height| nearby.clearance(duct.on_axis(height)) / radius);
        along_axis.into_iter().fold(f64::INFINITY, f64::min)
    };
    let mut candidates = Vec::new();
    for turn in 0..=TURNS {
        let bearings = (6 * turn).max(1);
        for bearing in 0..bearings {
            let (sin, cos) = (TURN * f64::from(turn)).sin_cos();
            let heading =
                seat.frame.around(f64::from(bearing) / f64::from(bearings), sin, cos) - seat.frame.centre;
            let duct = Duct::new(seat.clone(), heading);
            candidates.push((clearance(&duct) - WORTH_OF_UPRIGHT * heading.angle_between(Vec3::Z), duct));
        }
    }
    let best = candidates.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, duct)| duct);
    best.filter(|duct| clearance(duct) >= CLEARANCES[0])
}

/// The middle of each of an atrium's vein caps, from the nearest to a `place` to the furthest.
fn caps(atrium: &[Face], points: &[Vec3], place: Vec3) -> Vec<Vec3> {
    let faces: Vec<Face> = atrium.iter().copied().filter(|face| face.part == Part::VeinCap).collect();
    let mut caps: Vec<Vec3> =
        pieces(&faces).iter().map(|cap| centre(points, &points_of(&triangles(cap)))).collect();
    caps.sort_by_key(|cap| cap.distance(place).to_bits());
    caps
}

impl SidePlan {
    /// The `aorta` is where the aortic valve is. The superior vena cava is the vein that is nearest to it.
    fn new(
        tissues: &Tissues,
        side: &Cavities,
        axis: LongAxis,
        artery: Duct,
        aorta: Vec3,
        obstacles: &mut Vec<Vec3>,
    ) -> Result<Self> {
        let points = &tissues.points;
        let inlet = seat(side, 0, points);
        let above_inlet = inlet.frame.on_axis(4.0 * inlet.radius);
        let mut vein = None;
        let (veins, atrium_tap, pacemaker) = if let Some(atrium) = &side.atrium {
            let mut caps = caps(atrium, points, aorta);
            if caps.is_empty() {
                caps.push(above_inlet);
            }
            let targets = match side.hand {
                Hand::Left => vec![mean(caps.iter().copied())],
                Hand::Right => vec![caps[0], caps[caps.len() - 1]],
            };
            let room = Room::new(atrium, points);
            let sites = targets.into_iter().map(|target| room.site_near(target));
            let ports = sites.map(|site| Port { position: site.place, radius: SOURCE_SIZE * site.clearance });
            (ports.collect(), room.site_near(inlet.frame.centre).place, caps[0])
        } else {
            let duct = vein.insert(steer(std::slice::from_ref(&inlet), Part::Inlet(side.hand), obstacles)?);
            (vec![duct.port(); side.hand.names().veins.len()], duct.on_axis(1.0), above_inlet)
        };

        let lining = side.lining();
        let places = lining.as_flattened().iter().map(|&point| points[point]);
        let tip = places.max_by(|a, b| axis.depth(*a).total_cmp(&axis.depth(*b))).unwrap_or(axis.tip);
        let room = Room::new(&side.ventricle, points);
        let wall = tissues.cells_of(|part| part == Part::Ventricle(side.hand));
        let wall_volume: f64 = wall.iter().map(|&cell| signed_volume(points, cell).abs()).sum();
        let own_lining = side.ventricle.iter().filter(|face| face.part == Part::Ventricle(side.hand));
        Ok(Self {
            hand: side.hand,
            ports: Ports { veins, artery: artery.port() },
            ventricle_tap: room.site_near(inlet.frame.centre.midpoint(tip)).place,
            ventricle_volume: cavity_volume(&side.ventricle, points),
            atrium_volume: side.atrium.as_ref().map(|atrium| cavity_volume(atrium, points)),
            wall_thickness: wall_volume / own_lining.map(|face| area(points, face.corners)).sum::<f64>(),
            inlet,
            outlet: seat(side, 1, points),
            artery,
            vein,
            atrium_tap,
            pacemaker,
            tip,
            room,
        })
    }

    /// Those of the inlet's orifice and the outlet's.
    pub fn radii(&self) -> [f64; 2] {
        [self.inlet.radius, self.outlet.radius]
    }
}

/// The seat of a side's inlet (0) or outlet (1). Its first leaflet is the one that is nearest the other valve.
fn seat(side: &Cavities, valve: usize, points: &[Vec3]) -> Seat {
    let rim: Vec<Vec3> = side.rims[valve].iter().map(|&point| points[point]).collect();
    Seat::fitted(&rim, centre(points, &side.rims[1 - valve]))
}

impl Plan {
    pub fn new(mut tissues: Tissues) -> Result<Self> {
        let survey = Survey::new(&tissues)?;
        let volume = cavity_volume(&survey.sides[0].ventricle, &tissues.points);
        let remedy = format_args!(
            "the left ventricle would hold {} mL; give the units that the file is in",
            rounded(volume)
        );
        require((PLAUSIBLE_VOLUMES[0]..PLAUSIBLE_VOLUMES[1]).contains(&volume), "units", remedy)?;
        let frame = upright(&survey, &tissues.points);
        tissues.points.iter_mut().for_each(|point| *point = frame.local(*point));
        survey.drop_vessels(&mut tissues);

        let survey = Survey::new(&tissues)?;
        let points = &tissues.points;
        let axis = long_axis(&survey.sides[0], points);
        let walls = triangles(&tissues.faces(|part| !part.is_plug()));
        let mut obstacles: Vec<Vec3> = points_of(&walls).into_iter().map(|point| points[point]).collect();
        let root = |side: &Cavities| {
            let outlet = seat(side, 1, points);
            let seats = ROOT_WIDTHS.map(|width| outlet.flared(width, ROOT_LIFT));
            steer(&seats, Part::Outlet(side.hand), &mut obstacles)
        };
        let arteries = survey.sides.iter().map(root).collect::<Result<Vec<_>>>()?;
        let aorta = arteries[0].seat.frame.centre;
        let side = |(side, artery)| SidePlan::new(&tissues, side, axis, artery, aorta, &mut obstacles);
        let sides = survey.sides.iter().zip(arteries).map(side).collect::<Result<_>>()?;
        Ok(Self { tissues, frame, axis, sides })
    }

    /// Refuses a grid of cell width `h` that is too coarse for an orifice or a wall.
    pub fn require_resolved(&self, h: f64) -> Result<()> {
        for side in &self.sides {
            let orifices = side.hand.names().valves.into_iter().zip(side.radii());
            let orifices =
                orifices.map(|(valve, radius)| (format!("{valve} orifice's radius"), radius, LEAST_RADIUS));
            let wall = (
                format!("mean thickness of `{}`", Part::Ventricle(side.hand).key()),
                side.wall_thickness,
                LEAST_THICKNESS,
            );
            if let Some((what, length, least)) =
                orifices.chain([wall]).find(|(_, length, least)| *length < least * h)
            {
                let remedy = format_args!(
                    "the {what} is {} cm, and must span {least} cells; give {} or less",
                    rounded(length),
                    rounded(0.99 * length / least)
                );
                return Err(Error::input(remedy).for_key("cell_size"));
            }
        }
        Ok(())
    }

    pub fn wall_volume(&self) -> f64 {
        self.tissues.cells.iter().map(|(cell, _)| signed_volume(&self.tissues.points, *cell).abs()).sum()
    }

    /// Points round it, enough to fit a box to, once its walls have grown by `swelling` about their middle.
    pub fn hull(&self, swelling: f64) -> impl Iterator<Item = Vec3> {
        let middle = mean(self.tissues.points.iter().copied());
        let walls = self.tissues.points.iter().map(move |&point| middle.lerp(point, swelling));
        let ducts =
            self.sides.iter().flat_map(|side| side.vein.iter().chain([&side.artery])).flat_map(Duct::hull);
        walls.chain(ducts)
    }
}
