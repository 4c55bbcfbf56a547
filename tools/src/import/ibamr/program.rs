//! The C++ program beside an IBAMR input, which may do what the input does not show.

use std::path::Path;

use super::geometry::Geometry;
use crate::import::draft::Draft;
use crate::import::{files_ending, read_input};

/// Calls that change the physics, and what each does. Those that the input's own blocks account for are not here.
const SIGNS: [(&str, &str); 5] = [
    (
        "public CartGridFunction",
        "a force or a field of its own; see `fluid.body_force`, [[zone]] and [[scalar]]",
    ),
    ("public RobinBcCoefStrategy", "a boundary condition of its own; see [faces] and [[port]]"),
    ("IBSpringForceSpec", "changes to springs as it runs; see [[structure.vary]]"),
    ("IBBeamForceSpec", "changes to beams as it runs; see [[structure.vary]]"),
    ("public IBLagrangianForceStrategy", "forces of its own on the points; see [[structure.material]]"),
];

/// Each source file's name, and its text with no blanks and no namespaces of IBAMR's.
pub struct Program(Vec<(String, String)>);

fn squeezed(text: &str) -> String {
    let text: String = text.split_whitespace().collect();
    ["IBTK::", "IBAMR::", "SAMRAI::solv::"].iter().fold(text, |text, namespace| text.replace(namespace, ""))
}

/// Lines that move a structure's targets.
pub fn moving_targets(geometry: &Geometry) -> String {
    let rest = if geometry.dimension() == 3 { "\"y\", \"z\"" } else { "\"y\"" };
    format!(
        "[[structure.vary]]\ntype = \"tether\"\ntarget = [\"x + 0.01 * sin(2 * pi * t)\", {rest}]   # or stored shapes"
    )
}

impl Program {
    pub fn read(folder: &Path) -> Self {
        let source = |name: String| Some((name.clone(), squeezed(&read_input(&folder.join(name)).ok()?)));
        Self(
            files_ending(folder, &["cpp", "cc", "cxx", "C", "h", "hpp"])
                .into_iter()
                .filter_map(source)
                .collect(),
        )
    }

    /// The first file that has this code.
    fn file_with(&self, code: &str) -> Option<&str> {
        let code = squeezed(code);
        self.0.iter().find(|(_, text)| text.contains(&code)).map(|(name, _)| name.as_str())
    }

    pub fn replacing_linear_springs(&self) -> Option<&str> {
        self.file_with("registerSpringForceFunction(0,")
    }

    /// It comes after the last structure.
    pub fn omit(&self, geometry: &Geometry, draft: &mut Draft) {
        if let Some(file) = self.file_with("getTargetPointPosition") {
            draft.omit(
                format_args!("the motion that {file} gives the targets; they stay still"),
                &moving_targets(geometry),
            );
        }
        for (code, what) in SIGNS {
            if let Some(file) = self.file_with(code) {
                draft.omit(format_args!("the code in {file}, which has {what}"), "");
            }
        }
        draft.table("# IBAMR's programs are its users' own, and may change any of the above.");
        match self.0.len() {
            0 => draft.warn("no C++ source lies beside the input, so any spring law, moving target or force in the program is not carried over"),
            count => draft.comment(format_args!("The {count} source file(s) beside the input were searched for the usual ways of doing so.")),
        }
    }
}
