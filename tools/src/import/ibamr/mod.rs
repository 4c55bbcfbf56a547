//! From IBAMR's input file to a case.

mod database;
mod faces;
mod formulas;
mod geometry;
mod program;
mod structures;

use std::path::Path;

use chordae::Result;

use self::database::Block;
use self::geometry::Geometry;
use self::program::Program;
use super::draft::Draft;

const KERNELS: [(&str, &str); 12] = [
    ("IB_3", "peskin3"),
    ("IB_4", "peskin4"),
    ("IB_5", "peskin5"),
    ("IB_6", "peskin6"),
    ("BSPLINE_3", "bspline3"),
    ("BSPLINE_4", "bspline4"),
    ("BSPLINE_5", "bspline5"),
    ("BSPLINE_6", "bspline6"),
    ("COMPOSITE_BSPLINE_32", "composite32"),
    ("COMPOSITE_BSPLINE_43", "composite43"),
    ("COMPOSITE_BSPLINE_54", "composite54"),
    ("COMPOSITE_BSPLINE_65", "composite65"),
];

/// How the names start of the blocks that are carried over, or that tune only IBAMR's own machinery.
const SETTLED: [&str; 17] = [
    "CartesianGeometry",
    "ForcingFunction",
    "GriddingAlgorithm",
    "IBHierarchyIntegrator",
    "IBInstrumentPanel",
    "IBMethod",
    "IBStandardInitializer",
    "INSCollocatedHierarchyIntegrator",
    "INSStaggeredHierarchyIntegrator",
    "LoadBalancer",
    "Main",
    "PenaltyIBMethod",
    "PressureInitialConditions",
    "StandardTagAndInitialize",
    "TimerManager",
    "VelocityBcCoefs_",
    "VelocityInitialConditions",
];

/// How the names of other blocks start, and what to say of them.
const ABSENT: [(&str, &str); 8] = [
    ("GeneralizedIBMethod", "Kirchhoff rods, which chordae does not have"),
    (
        "ConstraintIB",
        "free rigid and self-propelled bodies, which chordae does not have; the points are passive until you tether them",
    ),
    ("CIB", "free rigid bodies, which chordae does not have; the points are passive until you tether them"),
    ("IBFE", "a finite element body; give its mesh as a [[structure]] with a `solid` material"),
    ("IIMethod", "an immersed interface; give its surface as a [[structure]]"),
    (
        "IBRedundantInitializer",
        "structures that the program builds; write them to files, and give each a [[structure]]",
    ),
    ("AdvDiff", "a quantity that the flow carries; give it a [[scalar]]"),
    ("INSVC", "a density or viscosity that varies, which chordae does not have"),
];

struct Input {
    root: Block,
    geometry: Geometry,
}

pub fn convert(path: &Path, text: &str, draft: &mut Draft) -> Result<()> {
    let root = Block::parse(path, text)?;
    let input = Input { geometry: Geometry::read(&root)?, root };
    let program = Program::read(draft.folder());
    input.geometry.write(draft);
    input.write_fluid(draft)?;
    input.write_time(draft)?;
    faces::write(&input.root, &input.geometry, draft)?;
    input.write_drag(draft)?;
    structures::write(&input.root, &input.geometry, &program, draft)?;
    program.omit(&input.geometry, draft);
    input.omit_rest(draft);
    Ok(())
}

impl Input {
    /// The block of the fluid solver. An input often has two, and `Main` chooses.
    fn fluid(&self) -> Result<&Block> {
        let chosen = self.root.block("Main").map(|main| main.text("solver_type")).transpose()?.flatten();
        let name = if chosen == Some("COLLOCATED") {
            "INSCollocatedHierarchyIntegrator"
        } else {
            "INSStaggeredHierarchyIntegrator"
        };
        let any = || self.root.blocks.iter().find(|block| block.name.starts_with("INS"));
        self.root.block(name).or_else(any).ok_or_else(|| self.root.lacks(name))
    }

    fn write_fluid(&self, draft: &mut Draft) -> Result<()> {
        let fluid = self.fluid()?;
        let density = fluid.number("rho")?;
        let is_stokes = density == Some(0.0) && self.geometry.is_periodic.iter().all(|is| *is);
        draft.table("[fluid]");
        match is_stokes {
            true => draft.explained("solver", "stokes", "the input's density is 0"),
            false => draft.explained(
                "solver",
                "projection",
                "a staggered grid; its advection is centred, where IBAMR's is usually PPM",
            ),
        }
        for (key, value) in
            [("density", density.filter(|rho| *rho != 0.0)), ("viscosity", fluid.number("mu")?)]
        {
            draft.key(key, value.unwrap_or(1.0));
            if value.is_none() && !(is_stokes && key == "density") {
                draft.omit(
                    format_args!(
                        "the {key}, which {} does not give as one number above 0; the case has 1",
                        fluid.name
                    ),
                    "",
                );
            }
        }
        if fluid.truth("creeping_flow")? == Some(true) && !is_stokes {
            draft.omit("`creeping_flow`; the case has advection", "");
        }
        self.write_kernel(draft)?;
        for (block, key) in
            [("VelocityInitialConditions", "initial_velocity"), ("ForcingFunction", "body_force")]
        {
            let Some(block) = self.root.block(block) else { continue };
            match formulas::vector(block, &self.geometry) {
                Ok(parts) if parts.iter().all(formulas::is_zero) => {}
                Ok(parts) => draft.key(key, parts),
                Err(fault) => {
                    let zeros = vec![0; self.geometry.dimension()];
                    draft.omit(format_args!("{} ({fault})", block.name), &format!("{key} = {zeros:?}"));
                }
            }
        }
        Ok(())
    }

    fn write_kernel(&self, draft: &mut Draft) -> Result<()> {
        let mut names = Vec::new();
        for block in &self.root.blocks {
            for key in ["interp_delta_fcn", "spread_delta_fcn", "delta_fcn", "IB_delta_fcn"] {
                names.extend(block.text(key)?.map(str::to_uppercase));
            }
        }
        let Some(name) = names.first() else { return Ok(()) };
        match KERNELS.iter().find(|(known, _)| known == name) {
            Some((known, kernel)) => draft.explained("kernel", *kernel, known),
            None => draft.omit(format_args!("the kernel {name}; the case has IB_4"), "kernel = \"bspline3\""),
        }
        if let Some(other) = names.iter().find(|other| *other != name) {
            draft.omit(
                format_args!("the second kernel, {other}; one kernel both spreads and interpolates"),
                "",
            );
        }
        Ok(())
    }

    fn write_time(&self, draft: &mut Draft) -> Result<()> {
        let fluid = self.fluid()?;
        let outer = self.root.block("IBHierarchyIntegrator").unwrap_or(fluid);
        let number = |key: &str| Ok::<_, chordae::Error>(outer.number(key)?.or(fluid.number(key)?));
        let start = number("start_time")?.unwrap_or(0.0);
        let end = number("end_time")?.ok_or_else(|| outer.lacks("end_time"))?;
        let longest =
            [outer.number("dt_max")?, fluid.number("dt_max")?].into_iter().flatten().reduce(f64::min);
        draft.table("[time]");
        match longest {
            Some(dt) => draft.explained(
                "dt",
                dt,
                "dt_max, which IBAMR shortens to keep its CFL limit; \"adaptive\" does that",
            ),
            None => draft.explained("dt", "adaptive", "the input has no dt_max"),
        }
        match (number("max_integrator_steps")?, longest) {
            (Some(steps), Some(dt)) if steps * dt < end - start => {
                draft.explained("steps", steps as i64, "max_integrator_steps")
            }
            _ => draft.key("end", end - start),
        }
        if start != 0.0 {
            draft.omit(
                format_args!(
                    "the start at time {start}. The case starts at 0, so add {start} to t in its formulas"
                ),
                "",
            );
        }
        let dump =
            self.root.block("Main").map(|main| main.number("viz_dump_interval")).transpose()?.flatten();
        if let Some(steps) = dump.filter(|steps| *steps >= 1.0) {
            draft.table("[output]");
            draft.explained("every", steps as i64, "viz_dump_interval");
        }
        Ok(())
    }

    fn write_drag(&self, draft: &mut Draft) -> Result<()> {
        if let Some(lambda) = self.fluid()?.number("lambda")?.filter(|lambda| *lambda != 0.0) {
            draft.table("[[zone]]");
            draft.key("low", self.geometry.low.clone());
            draft.key("high", self.geometry.high.clone());
            draft.explained("stiffness", lambda, "lambda, a drag on the whole fluid");
            draft.key("velocity", vec![0.0; self.geometry.dimension()]);
        }
        Ok(())
    }

    fn omit_rest(&self, draft: &mut Draft) {
        for Block { name, .. } in &self.root.blocks {
            if SETTLED.iter().any(|start| name.starts_with(start)) {
                continue;
            }
            let known = ABSENT.iter().find(|(start, _)| name.starts_with(start));
            draft.omit(
                format_args!(
                    "the block {name}: {}",
                    known.map_or("the program gives it its meaning", |known| known.1)
                ),
                "",
            );
        }
        let unread = self.root.entries.iter().filter(|entry| !entry.is_read.get());
        let keys: Vec<&str> = unread.map(|entry| entry.key.as_str()).collect();
        if !keys.is_empty() {
            draft.warn(format_args!(
                "nothing in the input uses {}; if the program reads them, they are not carried over",
                keys.join(", ")
            ));
        }
    }
}
