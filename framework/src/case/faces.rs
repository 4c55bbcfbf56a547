//! The keys of the boundary conditions: `[walls]`, `[faces]` and `[[port]]`.

use serde::Deserialize;

use crate::circulation::{PortKeys, ProfileKey};
use crate::domain::{AXES, FACES, Face, Normal, Tangential};
use crate::fluid::{BACKFLOW, Conditions, FaceValues, Port, PortProfile, Solver};
use crate::input::{require, require_positive, suggest};
use crate::{Domain, Error, Formula, Result, Vec3};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WallsKeys {
    x: Option<WallKeys>,
    y: Option<WallKeys>,
    z: Option<WallKeys>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WallKeys {
    low_velocity: Option<Vec<f64>>,
    high_velocity: Option<Vec<f64>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FacesKeys {
    x_low: Option<FaceKeys>,
    x_high: Option<FaceKeys>,
    y_low: Option<FaceKeys>,
    y_high: Option<FaceKeys>,
    z_low: Option<FaceKeys>,
    z_high: Option<FaceKeys>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FaceKeys {
    velocity: Option<Vec<Formula>>,
    pressure: Option<Formula>,
    #[serde(default)]
    slip: bool,
    backflow: Option<f64>,
}

/// A vector of formulas from a case file, which is zero unless given.
pub(super) fn formulas(domain: &Domain, given: &Option<Vec<Formula>>, key: &str) -> Result<[Formula; 3]> {
    let Some(parts) = given else { return Ok(Default::default()) };
    let is_finite = parts.iter().all(|part| part.constant().is_none_or(f64::is_finite));
    let remedy = format_args!("give {} finite numbers or formulas, one for each axis", domain.dimension);
    require(parts.len() == domain.dimension && is_finite, key, remedy)?;
    Ok(std::array::from_fn(|axis| parts.get(axis).cloned().unwrap_or_default()))
}

/// Gives the domain its faces, and returns the values on them.
pub(super) fn read(
    domain: &mut Domain,
    solver: Solver,
    walls: WallsKeys,
    faces: FacesKeys,
    ports: &[PortKeys],
) -> Result<Conditions> {
    let mut conditions = Conditions::default();
    let faces = [[faces.x_low, faces.x_high], [faces.y_low, faces.y_high], [faces.z_low, faces.z_high]];
    for (axis, (walls, faces)) in [walls.x, walls.y, walls.z].into_iter().zip(faces).enumerate() {
        let given = faces.iter().position(Option::is_some);
        let key = match given {
            Some(side) => format!("faces.{}", FACES[axis][side]),
            None if walls.is_some() => format!("walls.{}", AXES[axis]),
            None => continue,
        };
        require(axis < domain.dimension, &key, "a 2D run has only x and y")?;
        let remedy = format_args!(
            "the `{}` solver is periodic, and cannot have walls or other faces; use solver = \"projection\"",
            solver.name()
        );
        require(solver.takes_walls(), &key, remedy)?;
        domain.faces[axis] = Some(match (walls, faces) {
            (Some(walls), [None, None]) => walls.read(domain, axis).map_err(|fault| fault.for_key(&key))?,
            (None, [Some(low), Some(high)]) => {
                let mut read = |side: usize, keys: FaceKeys| {
                    let face = keys.read(domain, solver, axis, &mut conditions.faces[axis][side]);
                    face.map_err(|fault| fault.for_key(format_args!("faces.{}", FACES[axis][side])))
                };
                [read(0, low)?, read(1, high)?]
            }
            (Some(_), _) => {
                let fault = format!("`[walls.{}]` gives this face too; keep one of the two", AXES[axis]);
                return Err(Error::input(fault).for_key(key));
            }
            (None, [low, _]) => {
                let missing = FACES[axis][usize::from(low.is_some())];
                let fault = format!(
                    "an axis has both faces or neither; add `[faces.{missing}]`, which if empty is a wall"
                );
                return Err(Error::input(fault).for_key(key));
            }
        });
    }
    for (index, keys) in ports.iter().enumerate() {
        let port = read_port(domain, solver, keys, &conditions.ports, ports);
        conditions.ports.push(port.map_err(|fault| fault.for_key(format_args!("port[{index}]")))?);
    }
    require_free_opening(domain, &conditions.ports, ports)?;
    Ok(conditions)
}

impl WallKeys {
    fn read(&self, domain: &Domain, axis: usize) -> Result<[Face; 2]> {
        let wall = |given: &Option<Vec<f64>>, key: &str| {
            let velocity = given.as_ref().map_or(Ok(Vec3::ZERO), |parts| domain.read_vector(parts, key))?;
            let remedy = format_args!("a wall moves in its own plane; make the {} part 0", AXES[axis]);
            require(velocity[axis] == 0.0, key, remedy)?;
            Ok::<_, Error>(Face::wall(velocity))
        };
        Ok([wall(&self.low_velocity, "low_velocity")?, wall(&self.high_velocity, "high_velocity")?])
    }
}

fn require_all_faces(solver: Solver, key: &str, what: &str) -> Result<()> {
    let remedy = format_args!(
        "the `{}` solver takes walls, which may slide at a constant velocity, and slip faces, but not {what}; \
         use solver = \"projection\"",
        solver.name()
    );
    require(solver.takes_all_faces(), key, remedy)
}

impl FaceKeys {
    fn read(self, domain: &Domain, solver: Solver, axis: usize, values: &mut FaceValues) -> Result<Face> {
        let kinds = [self.velocity.is_some(), self.pressure.is_some(), self.slip];
        if kinds.iter().filter(|is_given| **is_given).count() > 1 {
            return Err(Error::input("give only one of `velocity`, `pressure` and `slip`"));
        }
        if let Some(pressure) = self.pressure {
            require_all_faces(solver, "pressure", "an open face")?;
            require(pressure.constant().is_none_or(f64::is_finite), "pressure", "must be finite")?;
            values.pressure = pressure;
            values.backflow = self.backflow.unwrap_or(BACKFLOW);
            require((0.0..=1.0).contains(&values.backflow), "backflow", "must be from 0 to 1")?;
            return Ok(Face::OPEN);
        }
        require(
            self.backflow.is_none(),
            "backflow",
            "only a face with a `pressure` has back-flow to steady",
        )?;
        if self.slip {
            return Ok(Face::SLIP);
        }
        values.velocity = formulas(domain, &self.velocity, "velocity")?;
        let constants = values.velocity.each_ref().map(Formula::constant);
        let normal = if constants[axis] == Some(0.0) { Normal::Sealed } else { Normal::Given };
        let along = |c: usize| if c == axis { Some(0.0) } else { constants[c] };
        let tangential = match [0, 1, 2].map(along) {
            [Some(x), Some(y), Some(z)] => Tangential::Uniform(Vec3::new(x, y, z)),
            _ => Tangential::Varying,
        };
        if normal == Normal::Given {
            require_all_faces(solver, "velocity", "a velocity through a face")?;
        }
        if tangential == Tangential::Varying {
            require_all_faces(solver, "velocity", "a formula for a face's velocity")?;
        }
        Ok(Face { normal, tangential })
    }
}

/// Checks a port's shape against its face and the ports `before` it. A port opens a face that was sealed.
fn read_port(
    domain: &mut Domain,
    solver: Solver,
    keys: &PortKeys,
    before: &[Port],
    all: &[PortKeys],
) -> Result<Port> {
    let names = FACES[..domain.dimension].as_flattened();
    let Some(index) = names.iter().position(|name| *name == keys.face) else {
        let fault =
            format!("there is no face `{}`; {}", keys.face, suggest(&keys.face, names.iter().copied()));
        return Err(Error::input(fault).for_key("face"));
    };
    let axis = index / 2;
    let side = index % 2;
    let Some(faces) = &mut domain.faces[axis] else {
        let [low, high] = FACES[axis];
        let fault =
            format!("the box is periodic along {}; add `[faces.{low}]` and `[faces.{high}]`", AXES[axis]);
        return Err(Error::input(fault).for_key("face"));
    };
    require_all_faces(solver, "face", "a port")?;
    let is_open = faces[side].normal == Normal::Open;
    if !is_open {
        faces[side].normal = Normal::Given;
    }

    let centre = domain.read_vector(&keys.position, "position")?;
    let at = domain.in_cells(centre);
    let plane = (side * domain.cells[axis]) as f64;
    let remedy = format_args!(
        "this is not on the face `{}`; make its {} {}",
        keys.face,
        AXES[axis],
        domain.origin[axis] + plane * domain.h
    );
    require((at[axis] - plane).abs() <= 0.5, "position", remedy)?;
    require_positive(keys.radius, "radius")?;
    let radius = keys.radius / domain.h;
    let remedy = format_args!(
        "a port is at least two cells across; make this {} or more, or refine the grid",
        domain.h
    );
    require(radius >= 1.0 - 1e-9, "radius", remedy)?;
    for k in (0..domain.dimension).filter(|&k| k != axis) {
        let n = domain.cells[k] as f64;
        // A port may lie across a periodic seam.
        let overhang = if domain.faces[k].is_some() { radius } else { 0.0 };
        let fits = at[k] - overhang >= -1e-6 && at[k] + overhang <= n + 1e-6 && 2.0 * radius <= n + 1e-6;
        require(
            fits,
            "position",
            format_args!("the port runs off its face along {}; move it, or shrink it", AXES[k]),
        )?;
    }
    for (other, other_keys) in
        before.iter().zip(all).filter(|(other, _)| other.axis == axis && other.side == side)
    {
        let apart = domain.vector(|k| {
            let gap = if k == axis { 0.0 } else { (centre[k] - other.centre[k]).abs() };
            if domain.faces[k].is_some() { gap } else { gap.min(domain.size()[k] - gap) }
        });
        let is_clear = apart.length() >= (keys.radius + other.radius) * (1.0 - 1e-9);
        require(is_clear, "position", format_args!("this port overlaps `{}`; move one", other_keys.name))?;
    }
    Ok(Port { axis, side, centre, radius: keys.radius, profile: read_profile(keys, is_open)? })
}

fn read_profile(keys: &PortKeys, is_open: bool) -> Result<PortProfile> {
    let Some(profile) = keys.profile else { return Ok(PortProfile::Parabolic) };
    let remedy = format_args!(
        "on an open face a port has one pressure, and the flow finds its own profile; leave this out, or make \
         `[faces.{}]` a wall",
        keys.face
    );
    require(!is_open, "profile", remedy)?;
    match (profile, keys.period) {
        (ProfileKey::Flat, _) => Ok(PortProfile::Flat),
        (ProfileKey::Parabolic, _) => Ok(PortProfile::Parabolic),
        (ProfileKey::Womersley, Some(period)) if keys.rate.is_some() => {
            require_positive(period, "period")?;
            Ok(PortProfile::Womersley { period })
        }
        (ProfileKey::Womersley, _) => Err(Error::input(
            "Womersley's profile is that of a flow that repeats; give a `rate` and a `period`",
        )
        .for_key("profile")),
    }
}

/// Refuses open faces that are all taken up by ports with a given rate, as they can be in 2D.
fn require_free_opening(domain: &Domain, ports: &[Port], keys: &[PortKeys]) -> Result<()> {
    let is_full = |(axis, side, _): (usize, usize, Face)| {
        let is_given =
            |(port, keys): &(&Port, &PortKeys)| port.axis == axis && port.side == side && keys.rate.is_some();
        let taken: f64 = ports.iter().zip(keys).filter(is_given).map(|(port, _)| 2.0 * port.radius).sum();
        domain.dimension == 2 && taken >= domain.size()[1 - axis] * (1.0 - 1e-6)
    };
    let mut open = domain.all_faces().filter(|(.., face)| face.normal == Normal::Open);
    let remedy =
        "ports with a `rate` take up every open face, so nothing sets the pressure; make those faces walls";
    require(!domain.has_open_face() || !open.all(is_full), "port", remedy)
}
