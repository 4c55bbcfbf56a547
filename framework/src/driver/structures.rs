//! A case's `[[structure]]` tables: where the points come from, and any further materials on them.

use serde::Deserialize;

use crate::input::{from_table, require};
use crate::material::{Materials, Points, check_name, native, split};
use crate::{Case, Error, Grid, Recipe, Registry, Result, Structure, Team};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StructureKeys {
    name: String,
    file: Option<String>,
    format: Option<String>,
    positions: Option<Vec<Vec<f64>>>,
    anchor: Option<Points>,
    #[serde(default)]
    material: Vec<toml::Table>,
    #[serde(default)]
    vary: Vec<toml::Table>,
}

impl Registry {
    /// Lets a `[[structure.material]]` have `type = name`. The grids that it adds need [`Registry::add_form`].
    pub fn add_recipe<R: Recipe>(&mut self, name: &'static str) -> &mut Self {
        self.materials.add_recipe::<R>(name);
        self
    }

    /// Lets native structure files hold `G`, one of the grids of a [`Recipe`].
    ///
    /// Such grids may share a name, if the [`Grid::check`] of each refuses the others' properties.
    pub fn add_form<G: Grid<N>, const N: usize>(&mut self) -> &mut Self {
        self.materials.add_form::<G, N>();
        self
    }
}

/// Adds the structure that `table` describes to `all`; or with no points of its own, adds to its namesake there.
pub(super) fn add(
    team: &Team,
    in_blocks: bool,
    materials: &Materials,
    case: &Case,
    (key, table): (&str, toml::Table),
    all: &mut Vec<Structure>,
) -> Result<()> {
    let (keys, rest) = match table.contains_key("file") && table.contains_key("format") {
        true => split::<StructureKeys>(
            table,
            &["name", "file", "format", "positions", "anchor", "material", "vary"],
        )?,
        false => (from_table(table)?, toml::Table::new()),
    };
    check_name(&keys.name)?;
    let domain = case.domain();
    let namesake = all.iter().position(|structure| structure.name == keys.name);
    let made = match (&keys.file, &keys.format, &keys.positions) {
        (Some(file), Some(format), None) => {
            let path = case.document.path(&format!("{key}.file"), file);
            Some(match format.as_str() {
                "native" => native::read(
                    team,
                    in_blocks && keys.material.is_empty() && keys.vary.is_empty(),
                    materials,
                    rest,
                    &path,
                    &keys.name,
                    domain,
                )?,
                format => materials.read(format, rest, &path, domain)?,
            })
        }
        (None, None, Some(rows)) => Some(Structure::new(
            "",
            rows.iter().map(|row| domain.read_vector(row, "positions")).collect::<Result<_>>()?,
        )),
        (None, None, None) if namesake.is_some() => None,
        _ => return Err(Error::input("give a `file` and its `format`, or else `positions`")),
    };
    require(
        made.is_none() || namesake.is_none(),
        "name",
        format_args!("two structures are called `{}`; rename one", keys.name),
    )?;
    all.extend(made.map(|structure| Structure { name: keys.name, ..structure }));
    let index = namesake.unwrap_or(all.len() - 1);
    // Of a structure that is read in blocks, only the leader has the sets. It hands on the anchors later.
    let has_sets = team.leads() || !all[index].shared;
    if has_sets && let Some(points) = keys.anchor {
        let set = points.resolve(&all[index]).map_err(|fault| fault.for_key("anchor"))?;
        all[index].anchors.extend(set.nodes);
    }
    keys.material.into_iter().enumerate().try_for_each(|(entry, table)| {
        materials
            .dress(&mut all[index], table, domain.dimension)
            .map_err(|fault| fault.for_key(format_args!("material[{entry}]")))
    })?;
    keys.vary.into_iter().enumerate().try_for_each(|(entry, table)| {
        all[index].vary(table).map_err(|fault| fault.for_key(format_args!("vary[{entry}]")))
    })
}
