//! What IB2d leaves to a user's scripts, and what it has that chordae has not: each named, with lines for its place.

use chordae::Result;
use toml::Value;

use super::Example;
use super::input::STRUCTURE;
use crate::import::draft::Draft;
use crate::import::{files_ending, read_text, rows_of};

/// A script that changes the rows of one kind of file as a run goes on.
struct Update {
    switch: &'static str,
    script: &'static str,
    extension: &'static str,
    material: &'static str,
    example: &'static str,
}

const CONTRACTION: &str =
    "rest_length = \"value * (1 - 0.2 * sin(pi * t)^2)\"   # or stiffness; `value` is the row's own";

const UPDATES: [Update; 5] = [
    Update {
        switch: "update_springs",
        script: "update_Springs",
        extension: "spring",
        material: "spring",
        example: CONTRACTION,
    },
    Update {
        switch: "update_damp_springs",
        script: "update_Damped_Springs",
        extension: "d_spring",
        material: "ib2d_damped_spring",
        example: CONTRACTION,
    },
    Update {
        switch: "update_beams",
        script: "update_Beams",
        extension: "beam",
        material: "ib2d_unbalanced_beam",
        example: "rest_cross = \"value * cos(2 * pi * t)\"   # the file's curvature C; or stiffness",
    },
    Update {
        switch: "update_nonInv_beams",
        script: "update_nonInv_Beams",
        extension: "nonInv_beam",
        material: "beam",
        example: "curvature = [\"value\", \"value * cos(2 * pi * t)\"]   # or stored shapes, as docs/driven.md shows",
    },
    Update {
        switch: "update_target",
        script: "update_Target_Point_Positions",
        extension: "target",
        material: "tether",
        example: "target = [\"x + 0.01 * sin(2 * pi * t)\", \"y\"]   # x and y are where the point was built",
    },
];

/// Switches of features that chordae lacks.
const ABSENT: [(&str, &str); 2] = [
    ("coagulation", "coagulation, which chordae does not have; cells will not bond"),
    (
        "electro_phys",
        "electrophysiology, which chordae does not have; drive the muscles or springs by a formula",
    ),
];

/// It comes straight after the structure's own keys.
pub(super) fn omit_all(example: &Example, draft: &mut Draft) -> Result<()> {
    let is_on = |switch| example.input.is_on(STRUCTURE, switch);
    omit_activation(example, draft);
    for update in &UPDATES {
        if is_on(update.switch)? && example.files.loads(update.extension) {
            omit_update(example, update, draft)?;
        }
    }
    if is_on("user_force_model")? {
        let lines = "[[structure.material]]
            type = \"formula_spring\"   # or any other material; a program can add its own
            nodes = [[0, 1]]
            stiffness = 1.0           # times ds, half a cell, as IB2d weights its forces
            tension = \"k * (R - L)\"";
        draft.omit("the forces of the script give_Me_General_User_Defined_Force_Densities", lines);
    }
    if is_on("arb_ext_force")? {
        let what = "the force of the script please_Compute_External_Forcing, which is usually -k (u - target) in a box";
        draft.omit(what, &zone(example, "[\"0.1 * tanh(2 * t)\", 0]"));
    }
    if is_on("brinkman")? {
        let what = format!(
            "the Brinkman drag of {}; give each region a zone whose stiffness is mu times the file's value there",
            example.files.name("brinkman")
        );
        draft.omit(what, &zone(example, "[0, 0]"));
    }
    for (switch, what) in ABSENT {
        if is_on(switch)? {
            draft.omit(what, "");
        }
    }
    Ok(())
}

fn zone(example: &Example, velocity: &str) -> String {
    let corner = |shares: [f64; 2]| {
        Value::from(vec![example.grid.size[0] * shares[0], example.grid.size[1] * shares[1]])
    };
    let low = corner([0.125, 0.25]);
    let high = corner([0.25, 0.75]);
    format!("[[zone]]\nlow = {low}\nhigh = {high}\nstiffness = 1e4\nvelocity = {velocity}")
}

fn omit_activation(example: &Example, draft: &mut Draft) {
    let has_three_elements = example.files.loads("3_muscle");
    if !has_three_elements && !example.files.loads("muscle") {
        return;
    }
    let script =
        if has_three_elements { "give_3_Element_Muscle_Activation" } else { "give_Muscle_Activation" };
    draft.omit(
        format_args!("the muscles' activation, from the script {script}; they stay relaxed until you set it"),
        "",
    );
    draft.comment("Give a formula in place of the 0, such as \"mod(t, 0.1) < 0.05 && X > 2\". X and Y are where a muscle's first point is now.");
    draft.key("activation", 0);
    if has_three_elements {
        draft.explained("parallel", 0, "the factor on the parallel element, likewise");
    }
}

fn omit_update(example: &Example, update: &Update, draft: &mut Draft) -> Result<()> {
    let Update { script, extension, material, .. } = update;
    let rows = example.files.counted(extension)?.rows;
    let is_power_law =
        |row: &Vec<f64>| row.get(4).is_some_and(|exponent| *exponent != 1.0 && !exponent.is_nan());
    let has_power_laws = *extension == "spring" && rows.iter().any(is_power_law);
    let mut lines = format!(
        "[[structure.vary]]\ntype = \"{material}\"{}\non = \".{extension}\"\n\
         rows = [0, {}]   # the first and the last that it changes, counted from 0\n",
        if has_power_laws { "   # \"ib2d_spring\", for rows whose exponent is not 1" } else { "" },
        rows.len().saturating_sub(1)
    );
    let shapes = files_ending(draft.folder(), &["pts"]);
    if *extension == "target" && shapes.len() > 1 {
        let table = |name: &String| {
            let text = read_text(&draft.folder().join(name)).unwrap_or_default();
            let has_count = rows_of(&text).next().is_some_and(|row| row.len() == 1);
            format!(
                "{{ csv = {}{} }}",
                Value::from(draft.reference_to(name)),
                if has_count { ", skip_lines = 1" } else { "" }
            )
        };
        let tables: Vec<String> = shapes.iter().map(table).collect();
        let times: Vec<usize> = (0..shapes.len()).collect();
        lines += &format!(
            "target.shapes = [{}]\ntarget.times = {times:?}\ntarget.blend = \"linear\"   # or \"smooth\"",
            tables.join(", ")
        );
    } else {
        lines += update.example;
    }
    draft.omit(
        format_args!("the script {script}; the rows of {} stay as they are", example.files.name(extension)),
        &lines,
    );
    Ok(())
}
