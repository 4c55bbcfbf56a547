//! IB2d's concentration, with its source and its buoyancy, as a `[[scalar]]`.

use chordae::Result;
use toml::Value;

use super::input::{CONCENTRATION, STRUCTURE};
use super::{Dialect, Example};
use crate::import::draft::Draft;
use crate::import::structure_name;

/// The gravity of buoyancy, in m/s²: in MATLAB's solver, and in the script that Python's examples bring.
const MATLAB_GRAVITY: f64 = 9.81;
const PYTHON_GRAVITY: f64 = 0.981;

pub(super) fn write(example: &Example, draft: &mut Draft) -> Result<()> {
    let Example { input, files, .. } = example;
    let number = |key| input.number(CONCENTRATION, key);
    let diffusivity = number("kDiff")?;
    let is_upwind = !input.is_on(CONCENTRATION, "advection")?;
    let source = number("source")?.unwrap_or(0.0);
    let rate = number("k_source")?.unwrap_or(0.0);
    let saturation = number("c_inf")?.unwrap_or(1.0);
    let expansion = input.number(STRUCTURE, "expansion_coeff")?.unwrap_or(0.0);
    let is_buoyant = input.is_on(STRUCTURE, "boussinesq")?;
    if !input.is_on(CONCENTRATION, "concentration")? {
        let refusal = || input.refuse(STRUCTURE, "boussinesq", "needs a concentration; switch that on");
        return if is_buoyant { Err(refusal()) } else { Ok(()) };
    }

    draft.table("[[scalar]]");
    if is_upwind {
        draft.comment("IB2d carries it by first-order upwinding, which smears it more than this does.");
    }
    draft.key("name", "concentration");
    draft.key("initial_file", draft.reference_to(&files.name("concentration")));
    draft.explained("file_cells", example.grid.cells.clone(), "so that the file serves any grid");
    if !files.exists("concentration") {
        draft.warn(format_args!(
            "the case cannot run without {}; run the script that makes it",
            files.name("concentration")
        ));
    }
    match files.rows("concentration")?.first().map(Vec::as_slice) {
        Some(&[own]) => {
            draft.key("skip_lines", 1);
            draft.explained("diffusivity", own, "from that file's first line");
        }
        _ => draft.key("diffusivity", diffusivity.unwrap_or(0.0)),
    }
    if is_buoyant {
        write_buoyancy(example, expansion, draft)?;
    }
    if source == 0.0 {
        return Ok(());
    }

    draft.table("[[scalar.release]]");
    draft.key("structure", structure_name(&files.base));
    if files.loads("tracer") {
        draft.explained("points", ".vertex", "not the tracers");
    }
    match source {
        1.0 => draft.key("flux", rate),
        2.0 => {
            draft.key("transfer", rate);
            draft.key("value", saturation);
        }
        3.0 => {
            draft.explained("transfer", -rate, "IB2d adds k_source times the concentration");
            draft.key("value", 0.0);
        }
        _ => return Err(input.refuse(CONCENTRATION, "source", "must be 0, 1, 2 or 3")),
    }
    if files.loads("geo_connect") {
        draft.warn("the concentration's source is weighted by the lengths of .geo_connect as built, where IB2d follows them as they stretch");
        draft.key("weights", built_lengths(example)?);
    } else {
        draft.explained("weights", example.ds(), "ds");
    }
    Ok(())
}

fn write_buoyancy(example: &Example, expansion: f64, draft: &mut Draft) -> Result<()> {
    let refusal = || example.input.refuse(STRUCTURE, "boussinesq", "needs gravity; switch that on");
    let down = example.down.ok_or_else(refusal)?;
    // IB2d takes a coefficient of 0 to mean 1.
    let expansion = if expansion == 0.0 { 1.0 } else { expansion };
    match example.dialect {
        Dialect::Matlab => {
            let eased = |part: f64| match expansion * MATLAB_GRAVITY * part {
                0.0 => Value::from(0.0),
                full => Value::from(format!("{full:?} * tanh(20 * t)")),
            };
            draft.explained("buoyancy", down.map(eased).to_vec(), "IB2d eases it in");
        }
        Dialect::Python => {
            draft.key("buoyancy", down.map(|part| expansion * PYTHON_GRAVITY * part).to_vec());
            let what = format!(
                "the script please_Form_Boussinesq_Forcing_Terms. Buoyancy acts in the whole box, with the gravity of \
                 {PYTHON_GRAVITY} that IB2d's own example of that script has"
            );
            draft.omit(what, "");
        }
    }
    Ok(())
}

/// For each point, half the length of the links of `.geo_connect` that start at it.
fn built_lengths(example: &Example) -> Result<Vec<f64>> {
    let mut vertex = example.files.counted("vertex")?;
    vertex.rows.truncate(vertex.count as usize);
    let place = |index: Option<&f64>| vertex.rows.get((*index? as usize).checked_sub(1)?)?.first_chunk::<2>();
    let mut lengths = vec![0.0; vertex.rows.len()];
    // The structure's reader refuses any row that is passed over here.
    for link in example.files.rows("geo_connect")? {
        if let (Some(from), Some(to)) = (place(link.first()), place(link.get(1))) {
            lengths[link[0] as usize - 1] += 0.5 * (to[0] - from[0]).hypot(to[1] - from[1]);
        }
    }
    Ok(lengths)
}
