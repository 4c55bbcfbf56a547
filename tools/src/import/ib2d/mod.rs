//! From IB2d's `input2d` to a case.

mod concentration;
mod files;
mod input;
mod user_code;

use std::path::Path;

use chordae::Result;

use self::files::{Files, KINDS};
use self::input::{FLUID, GRID, Input, NAME, OUTPUT, STRUCTURE, TIME};
use super::draft::Draft;
use super::grid::Grid;
use super::structure_name;

/// The acceleration that IB2d gives masses, in m/s².
const GRAVITY: f64 = 9.80665;

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Matlab,
    Python,
}

/// One of IB2d's models, as far as the tables of its case need to know it.
struct Example<'a> {
    input: Input<'a>,
    files: Files,
    dialect: Dialect,
    grid: Grid,
    /// The unit vector of gravity, if that is on.
    down: Option<[f64; 2]>,
}

pub fn convert(path: &Path, text: &str, dialect: Option<Dialect>, draft: &mut Draft) -> Result<()> {
    let input = Input::parse(path, text)?;
    let grid = Grid {
        cells: vec![input.count(GRID, "Nx")?, input.count(GRID, "Ny")?],
        size: vec![input.positive(GRID, "Lx")?, input.positive(GRID, "Ly")?],
    };
    let mut files = choose_files(&input, draft)?;
    let (dialect, evidence) = match dialect {
        Some(dialect) => (dialect, "as --format says"),
        None => files.dialect(path)?,
    };
    if dialect == Dialect::Matlab && files.exists("geo_connect") {
        files.loaded.push("geo_connect");
    }
    let example = Example { down: gravity_direction(&input)?, input, files, dialect, grid };

    let written = example.grid.write(draft);
    example.write_fluid(draft)?;
    example.write_time(draft)?;
    example.write_structure(evidence, written != example.grid, draft)?;
    user_code::omit_all(&example, draft)?;
    concentration::write(&example, draft)?;
    for (key, line) in example.input.unread() {
        draft.warn(format_args!("`{key}`, on line {line}, is misspelt, misplaced or repeated; IB2d ignores it, and so does this case"));
    }
    Ok(())
}

/// The files that the input switches on.
fn choose_files(input: &Input, draft: &mut Draft) -> Result<Files> {
    let mut files = Files::new(draft.folder(), input.text(NAME, "string_name")?);
    for kind in &KINDS {
        if input.is_on(STRUCTURE, kind.switch)? {
            files.loaded.push(kind.extension);
        }
    }
    if files.loads("3_muscle") && !files.exists("3_muscle") && files.exists("muscle") {
        files.loaded.retain(|extension| !extension.ends_with("muscle"));
        files.loaded.push("muscle");
        draft.warn(format_args!(
            "`3_element_muscle` is on, but there is no {}. The case loads {} as Hill's muscles, with no elastic elements",
            files.name("3_muscle"),
            files.name("muscle")
        ));
    }
    let wanted = ["vertex"].iter().chain(&files.loaded);
    let missing: Vec<String> =
        wanted.filter(|kind| !files.exists(kind)).map(|kind| files.name(kind)).collect();
    if !missing.is_empty() {
        draft.warn(format_args!(
            "the case cannot run without {}; run the script that makes them",
            missing.join(", ")
        ));
    }
    Ok(files)
}

fn gravity_direction(input: &Input) -> Result<Option<[f64; 2]>> {
    let x = input.number(STRUCTURE, "x_gravity_vec_comp")?.unwrap_or(0.0);
    let y = input.number(STRUCTURE, "y_gravity_vec_comp")?.unwrap_or(0.0);
    if !input.is_on(STRUCTURE, "gravity")? {
        return Ok(None);
    }
    let length = x.hypot(y);
    if length == 0.0 {
        return Err(input.refuse(
            STRUCTURE,
            "gravity",
            "is on, but has no direction; set y_gravity_vec_comp",
        ));
    }
    Ok(Some([x / length, y / length]))
}

impl Example<'_> {
    /// The length with which IB2d weights each point's force.
    fn ds(&self) -> f64 {
        match self.dialect {
            Dialect::Matlab => self.grid.spacing() / 2.0,
            Dialect::Python => self.grid.size[0] / self.grid.cells[0] as f64 / 2.0,
        }
    }

    fn write_fluid(&self, draft: &mut Draft) -> Result<()> {
        draft.table("[fluid]");
        draft.explained("solver", "midpoint", "IB2d's own scheme, in a periodic box");
        draft.explained("advection", "convective", "nearest to IB2d's; leave it out with another solver");
        draft.key("density", self.input.positive(FLUID, "rho")?);
        match self.input.number(FLUID, "mu")? {
            Some(0.0) => draft.key("viscosity", 0.0),
            _ => draft.key("viscosity", self.input.positive(FLUID, "mu")?),
        }
        if let Some(width) = self.input.number(GRID, "supp")?
            && width != 4.0
        {
            draft.omit(
                format_args!("`supp = {width}`; the case has the 4-point kernel"),
                "kernel = \"peskin6\"",
            );
        }
        Ok(())
    }

    fn write_time(&self, draft: &mut Draft) -> Result<()> {
        draft.table("[time]");
        draft.key("dt", self.input.positive(TIME, "dt")?);
        draft.key("end", self.input.positive(TIME, "Tfinal")?);
        if self.input.is_on(TIME, "Restart_Flag")? {
            draft.omit("the restart from IB2d's output. The case starts from rest at time 0; --resume goes on from chordae's own checkpoints", "");
        }
        let dump = self.input.number(OUTPUT, "print_dump")?.or(self.input.number(OUTPUT, "print_Dump")?);
        if let Some(steps) = dump.filter(|steps| *steps >= 1.0) {
            draft.table("[output]");
            draft.explained("every", steps.round() as i64, "print_dump");
        }
        Ok(())
    }

    fn write_structure(&self, evidence: &str, has_other_grid: bool, draft: &mut Draft) -> Result<()> {
        let files = &self.files;
        draft.table("[[structure]]");
        draft.key("name", structure_name(&files.base));
        draft.key("file", draft.reference_to(&files.base));
        let format = if self.dialect == Dialect::Matlab { "ib2d-matlab" } else { "ib2d-python" };
        draft.explained("format", format, evidence);
        draft.explained("files", files.loaded.clone(), "those that the input switches on");
        if has_other_grid {
            draft.explained("ds", self.ds(), "the weight of each force on IB2d's grid");
        }
        self.write_trust(draft)?;
        if files.loads("beam") {
            draft.explained("beam_law", "ib2d", "as in IB2d, which leaves a net force; \"energy\" does not");
        }
        if let Some(down) = self.down
            && !files.counted("mass")?.rows.is_empty()
            && files.loads("mass")
        {
            draft.key("gravity", down.map(|part| GRAVITY * part).to_vec());
        }
        if files.loads("porous") && self.dialect == Dialect::Python {
            draft.explained("porous_law", "componentwise", "as in IB2d's Python; its MATLAB has \"darcy\"");
        }
        if files.loads("poroelastic") {
            let why = "poroelastic points slip in inverse proportion; keep it the fluid's";
            draft.explained("viscosity", self.input.positive(FLUID, "mu")?, why);
        }
        Ok(())
    }

    /// IB2d reads every row whatever the count says; except that MATLAB obeys the count of points.
    fn write_trust(&self, draft: &mut Draft) -> Result<()> {
        let mut keys = Vec::new();
        let counted = ["vertex"].iter().chain(&self.files.loaded).filter(|kind| **kind != "geo_connect");
        for &kind in counted {
            let file = self.files.counted(kind)?;
            let rows = file.rows.len();
            if file.count == rows as f64 {
                continue;
            }
            let obeys_count = self.dialect == Dialect::Matlab && ["vertex", "tracer"].contains(&kind);
            let (key, reads) = if obeys_count {
                (("trust_points", "count"), "obeys the count")
            } else {
                (("trust", "rows"), "reads every row")
            };
            let name = self.files.name(kind);
            draft.warn(format_args!(
                "{name} has a count of {} and {rows} rows; like IB2d, the case {reads}",
                file.count
            ));
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
        keys.into_iter().for_each(|(key, value)| draft.key(key, value));
        Ok(())
    }
}
