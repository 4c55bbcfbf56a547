//! The structures that IBAMR's `IBStandardInitializer` lists, as `[[structure]]` tables.

use std::collections::BTreeSet;

use chordae::Result;
use toml::Value;

use super::database::Block;
use super::geometry::Geometry;
use super::program::Program;
use crate::import::draft::Draft;
use crate::import::{read_text, rows_of, structure_name};

/// Each kind of file: its extension, its switch, and how its overrides' names start.
const KINDS: [(&str, &str, &str); 8] = [
    ("spring", "enable_springs", "uniform_spring_"),
    ("xspring", "enable_xsprings", "uniform_xspring_"),
    ("beam", "enable_beams", "uniform_beam_"),
    ("target", "enable_target_points", "uniform_target_"),
    ("anchor", "enable_anchor_points", "uniform_anchor_"),
    ("mass", "enable_bdry_mass", "uniform_bdry_mass"),
    ("inst", "enable_instrumentation", "uniform_inst_"),
    ("source", "enable_sources", "uniform_source_"),
];

/// The overrides that the format `ibamr` has under the same names.
const OVERRIDES: [&str; 12] = [
    "uniform_spring_stiffness",
    "uniform_spring_rest_length",
    "uniform_spring_force_fcn_idx",
    "uniform_xspring_stiffness",
    "uniform_xspring_rest_length",
    "uniform_xspring_force_fcn_idx",
    "uniform_beam_bend_rigidity",
    "uniform_beam_curvature",
    "uniform_target_stiffness",
    "uniform_target_damping",
    "uniform_bdry_mass",
    "uniform_bdry_mass_stiffness",
];

/// The laws that the heart_valves programs give the numbers 1 to 4.
const VALVE_LAWS: [&str; 4] = ["collagen", "aortic_circumferential", "aortic_radial", "compression_only"];

/// The files of one base name, and what the input says of them.
struct Part {
    base: String,
    level: usize,
    /// The kinds of file that are switched on, whether they exist or not.
    kinds: Vec<&'static str>,
    overrides: Vec<(&'static str, Value)>,
    /// Keys of its block that the case lacks.
    unknown: Vec<String>,
}

impl Part {
    fn read(
        base: &str,
        level: Option<usize>,
        initializer: &Block,
        dimension: usize,
        has_masses: bool,
    ) -> Result<Self> {
        let empty = Block::default();
        let block = initializer.block(base).unwrap_or(&empty);
        let level = level.or(block.number("level_number")?.map(|level| level as usize)).unwrap_or(usize::MAX);
        let mut part =
            Self { base: base.into(), level, kinds: Vec::new(), overrides: Vec::new(), unknown: Vec::new() };
        for (kind, switch, prefix) in KINDS {
            let is_on = block.truth(switch)?.unwrap_or(true) && (has_masses || kind != "mass");
            if is_on {
                part.kinds.push(kind);
            }
            for key in OVERRIDES.into_iter().filter(|key| key.starts_with(prefix)) {
                if !is_on {
                    continue;
                }
                let Some(entry) = block.get(key) else { continue };
                let value = match key {
                    "uniform_beam_curvature" => entry.numbers(dimension)?.into(),
                    _ if key.ends_with("_idx") => (entry.number()? as i64).into(),
                    _ => entry.number()?.into(),
                };
                part.overrides.push((key, value));
            }
        }
        let unread = block.entries.iter().filter(|entry| !entry.is_read.get());
        part.unknown = unread.map(|entry| format!("`{}`", entry.key)).collect();
        Ok(part)
    }

    fn file(&self, kind: &str) -> String {
        format!("{}.{kind}", self.base)
    }

    fn has(&self, kind: &str, draft: &Draft) -> bool {
        draft.folder().join(self.file(kind)).exists()
    }

    fn loads(&self, kind: &str, draft: &Draft) -> bool {
        self.kinds.contains(&kind) && self.has(kind, draft)
    }

    fn value_of(&self, key: &str) -> Option<&Value> {
        self.overrides.iter().find(|(known, _)| *known == key).map(|(_, value)| value)
    }

    /// The numbers of its springs' laws.
    fn spring_laws(&self, draft: &Draft) -> Result<BTreeSet<i64>> {
        let mut laws = BTreeSet::new();
        for kind in ["spring", "xspring"].into_iter().filter(|kind| self.loads(kind, draft)) {
            if let Some(law) = self.value_of(&format!("uniform_{kind}_force_fcn_idx")) {
                laws.extend(law.as_integer());
                continue;
            }
            let text = read_text(&draft.folder().join(self.file(kind)))?;
            let mut rows = rows_of(&text);
            let count = rows.next().map_or(0, |row| row[0] as usize);
            laws.extend(rows.take(count).map(|row| row.get(4).map_or(0, |law| *law as i64)));
        }
        Ok(laws)
    }
}

/// What all the tables share.
struct Common<'a> {
    initializer: &'a Block,
    /// The block of the method that gives points mass, without which IBAMR gives them none.
    penalty: Option<&'a Block>,
    geometry: &'a Geometry,
    program: &'a Program,
}

pub fn write(root: &Block, geometry: &Geometry, program: &Program, draft: &mut Draft) -> Result<()> {
    let Some(initializer) = root.block("IBStandardInitializer") else { return Ok(()) };
    let common = Common { initializer, penalty: root.block("PenaltyIBMethod"), geometry, program };
    let mut parts = common.parts()?;
    while !parts.is_empty() {
        // An .xspring file numbers the points of all the structures on its level, so those become one.
        let level = parts[0].level;
        let is_joined = parts.iter().any(|part| part.level == level && part.loads("xspring", draft));
        let group: Vec<Part> = match is_joined {
            true => parts.extract_if(.., |part| part.level == level).collect(),
            false => vec![parts.remove(0)],
        };
        common.write_keys(&group, draft)?;
        common.omit_spring_laws(&group, draft)?;
        group.iter().try_for_each(|part| common.omit_rest(part, &group[0], draft))?;
    }
    Ok(())
}

impl Common<'_> {
    fn parts(&self) -> Result<Vec<Part>> {
        let Self { initializer, geometry, .. } = self;
        let lists: Vec<(String, Option<usize>)> = match initializer.get("structure_names") {
            Some(_) => vec![("structure_names".into(), None)],
            None => {
                (0..geometry.levels).map(|level| (format!("base_filenames_{level}"), Some(level))).collect()
            }
        };
        let mut parts = Vec::new();
        for (key, level) in lists {
            let Some(names) = initializer.get(&key) else { continue };
            for base in names.texts()? {
                parts.push(Part::read(
                    base,
                    level,
                    initializer,
                    geometry.dimension(),
                    self.penalty.is_some(),
                )?);
            }
        }
        if parts.is_empty() { Err(initializer.lacks("structure_names")) } else { Ok(parts) }
    }

    fn write_keys(&self, group: &[Part], draft: &mut Draft) -> Result<()> {
        let first = &group[0];
        let dimension = self.geometry.dimension();
        draft.table("[[structure]]");
        draft.key("name", structure_name(&first.base));
        draft.key("file", draft.reference_to(&first.base));
        draft.key("format", "ibamr");
        if group.len() > 1 {
            let way_back = "../".repeat(first.base.matches('/').count());
            let others: Vec<String> =
                group[1..].iter().map(|part| format!("{way_back}{}", part.base)).collect();
            draft.explained("join", others, "an .xspring file links them");
        }
        let mut files = first.kinds.clone();
        files.retain(|kind| group.iter().any(|part| part.has(kind, draft)));
        if first.has("vertex", draft) {
            draft.key("files", files.clone());
        }
        draft.explained("trust", "count", "as in IBAMR, rows beyond a file's count are left out");
        if let Some(scale) = self.initializer.number("length_scale_factor")? {
            draft.key("scale", scale);
        }
        if let Some(shift) = self.initializer.get("posn_shift") {
            draft.key("shift", shift.numbers(dimension)?);
        }
        first.overrides.iter().for_each(|(key, value)| draft.key(key, value.clone()));
        let has_mass = match first.value_of("uniform_bdry_mass") {
            Some(mass) => mass.as_float() > Some(0.0),
            None => files.contains(&"mass"),
        };
        if let Some(gravity) = self.penalty.and_then(|penalty| penalty.get("gravitational_acceleration"))
            && has_mass
        {
            draft.key("gravity", gravity.numbers(dimension)?);
        }
        Ok(())
    }

    fn omit_spring_laws(&self, group: &[Part], draft: &mut Draft) -> Result<()> {
        let mut laws = BTreeSet::new();
        for part in group {
            laws.extend(part.spring_laws(draft)?);
        }
        if laws.remove(&0)
            && let Some(file) = self.program.replacing_linear_springs()
        {
            let what = format!(
                "the law that {file} gives springs in place of IBAMR's own; here they have T = k (R - L)"
            );
            draft.omit(what, "spring_laws.0 = \"k * (R / L - 1)\"");
        }
        if laws.is_empty() {
            return Ok(());
        }
        let line = |law: &i64| match VALVE_LAWS.get((law - 1) as usize) {
            Some(name) => format!(
                "spring_laws.{law} = \"k * E\"   # or \"{name}\", as the heart_valves programs have it\n"
            ),
            None => format!("spring_laws.{law} = \"k * E\"\n"),
        };
        let what = format!(
            "the spring laws {laws:?}, which are in the user's program. The case will not run until each has a tension: a \
             formula of its row's k and L, its length R and its strain E, or a built-in law"
        );
        draft.omit(what, &laws.iter().map(line).collect::<String>());
        Ok(())
    }

    /// `first` is the part whose keys the table has.
    fn omit_rest(&self, part: &Part, first: &Part, draft: &mut Draft) -> Result<()> {
        let base = &part.base;
        if !part.has("vertex", draft) {
            draft.warn(format_args!(
                "the case cannot run without {}; make the structure's files, then import again",
                part.file("vertex")
            ));
        }
        if part.level < self.geometry.levels - 1 {
            draft.warn(format_args!("IBAMR has `{base}` on level {}, whose cells are wider than the case's; its points may be too far apart", part.level));
        }
        if part.overrides != first.overrides || part.kinds != first.kinds {
            draft.omit(
                format_args!(
                    "the overrides and switches of `{base}`; it is joined to `{}`, and has those",
                    first.base
                ),
                "",
            );
        }
        if !part.unknown.is_empty() {
            draft.omit(format_args!("{} of `{base}`", part.unknown.join(", ")), "");
        }
        if self.penalty.is_none() && part.has("mass", draft) {
            draft.warn(format_args!(
                "{} is left out, since IBAMR uses masses only under PenaltyIBMethod",
                part.file("mass")
            ));
        }
        if part.has("rod", draft) || part.has("director", draft) {
            draft.omit(format_args!("the Kirchhoff rods of `{base}`, which chordae does not have"), "");
        }
        if part.has("papillary", draft) {
            draft.omit(
                format_args!("the motion in {}; its targets stay still", part.file("papillary")),
                &super::program::moving_targets(self.geometry),
            );
        }
        if part.loads("source", draft) {
            let text = read_text(&draft.folder().join(part.file("source")))?;
            let count = rows_of(&text).next().map_or(0, |row| row[0] as usize);
            let names = text
                .lines()
                .skip(1)
                .take(count)
                .map(|line| line.split(['#', '!', '%']).next().unwrap_or("").trim());
            let lines: String =
                names.map(|name| format!("[[source]]\nname = {}\nrate = 0.1\n", Value::from(name))).collect();
            draft.omit(
                format_args!(
                    "the flows of the sources in {}, which the user's program sets; they stay shut",
                    part.file("source")
                ),
                &lines,
            );
        }
        Ok(())
    }
}
