//! Sources, the reservoirs behind them, and the drain that balances them.
//!
//! A reservoir's flow is solved for together with the pressure that it causes. Using the last step's pressure
//! is unstable, and the more so the smaller dt is.

use super::keys::{CirculationKeys, DrainKeys, SourceKeys};
use super::source::Source;
use super::watch::{Place, Watch, profile};
use super::windkessel::Link;
use crate::fluid::{Physics, Profile, Sources, Window};
use crate::input::{require, suggest};
use crate::material::{Points, Site, Tissue};
use crate::pgas::Team;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Circulation {
    physics: Physics,
    sources: Vec<Source>,
    links: Vec<Link>,
    watch: Watch,
    /// One for each source, then the drain's. None at all if there is neither.
    windows: Vec<Window>,
    flows: Vec<f64>,
    placement: u64,
    /// The μq/3 in each window for a unit flow through each.
    viscous: Vec<f64>,
    /// The source and key of each number that has been set since the start, and its value.
    changes: Vec<((String, String), f64)>,
}

/// The case's sources and the structures' own, which the case's of the same name complete.
fn with_sites(keys: &[SourceKeys], tissue: &Tissue) -> Vec<SourceKeys> {
    let mut all = keys.to_vec();
    for structure in tissue.bodies.iter().map(|body| &body.packed.structure) {
        for (name, site) in &structure.sites {
            let Site::Source { radius } = site else { continue };
            if !all.iter().any(|keys| keys.name == *name) {
                all.push(SourceKeys { name: name.clone(), rate: Some(0.0.into()), ..Default::default() });
            }
            for keys in all
                .iter_mut()
                .filter(|keys| keys.name == *name && keys.position.is_none() && keys.points.is_none())
            {
                (keys.structure, keys.points) =
                    (Some(structure.name.clone()), Some(Points::Set(name.clone())));
                keys.radius.get_or_insert(*radius);
            }
        }
    }
    all
}

/// By default, the plane across the last axis at the box's low face.
fn drain(physics: &Physics, keys: &DrainKeys) -> Result<Window> {
    let domain = &physics.domain;
    let centre = keys
        .position
        .as_ref()
        .map_or(Ok(domain.origin), |position| domain.read_place(position, "position"))?;
    let across =
        keys.across.map(|axis| axis as usize).or(keys.position.is_none().then_some(domain.dimension - 1));
    require(across < Some(domain.dimension), "across", "a 2D run has only x and y")?;
    let profile = profile(domain, keys.radius)?;
    let profiles = [0, 1, 2]
        .map(|axis| if across.is_some_and(|across| across != axis) { Profile::Everywhere } else { profile });
    Ok(Window::new(domain, centre, profiles, physics.solver.offset(None)))
}

impl Circulation {
    pub fn new(team: &Team, physics: &Physics, keys: &CirculationKeys, tissue: &Tissue) -> Result<Self> {
        let (mut watch, mut sources, mut links) = (Watch::default(), Vec::new(), Vec::new());
        let all = with_sites(&keys.sources, tissue);
        for (index, keys) in all.iter().enumerate() {
            let named = |fault: Error| fault.for_key(format_args!("source[{index}]"));
            sources.push(Source::new(keys.clone(), &mut watch, tissue, &physics.domain).map_err(named)?);
            links.extend(Link::leaving(index, &all).map_err(named)?);
        }
        let mut windows = Vec::new();
        if !sources.is_empty() || keys.drain.is_some() {
            let drain = drain(physics, &keys.drain.clone().unwrap_or_default())
                .map_err(|fault| fault.for_key("drain"))?;
            windows = vec![drain; sources.len() + 1];
        }
        let flows = vec![0.0; windows.len()];
        let mut circulation = Self {
            physics: physics.clone(),
            sources,
            links,
            watch,
            windows,
            flows,
            placement: 0,
            viscous: Vec::new(),
            changes: Vec::new(),
        };
        circulation.locate(tissue);
        circulation.place_windows(team, tissue);
        Ok(circulation)
    }

    /// Needed after every partition.
    pub fn locate(&mut self, tissue: &Tissue) {
        self.watch.locate(tissue);
    }

    fn place_windows(&mut self, team: &Team, tissue: &Tissue) {
        let ([x, _], Physics { domain, solver, .. }) = (self.watch.gather(team, tissue), &self.physics);
        for (window, source) in self.windows.iter_mut().zip(&self.sources) {
            *window = Window::new(domain, source.place.centre(&x), [source.profile; 3], solver.offset(None));
        }
        self.viscous = self.windows.iter().flat_map(|window| self.viscous_pressures(window)).collect();
        self.placement += 1;
    }

    /// The μq/3 in a window, for a unit flow through each of ours.
    fn viscous_pressures<'a>(&'a self, window: &'a Window) -> impl Iterator<Item = f64> + 'a {
        self.windows
            .iter()
            .map(|other| self.viscous_factor() * window.overlap(other, self.physics.domain.cells))
    }

    fn viscous_factor(&self) -> f64 {
        self.physics.mu / 3.0 / self.physics.domain.cell_volume()
    }

    /// The μq/3 that belongs to the pressure in a window, which no solver includes.
    pub fn viscous_pressure(&self, window: &Window) -> f64 {
        self.viscous_pressures(window).zip(&self.flows).map(|(pressure, flow)| pressure * flow).sum()
    }

    /// The same cell by cell: each window, and the factor on it.
    pub fn viscous_windows(&self) -> impl Iterator<Item = (&Window, f64)> {
        self.windows.iter().zip(&self.flows).map(|(window, flow)| (window, self.viscous_factor() * flow))
    }

    /// Moves the sources that ride on points, and sets what is known of the flows in the step that ends at `time`.
    pub fn begin(&mut self, team: &Team, tissue: &Tissue, time: f64, dt: f64) -> Result<()> {
        if self.sources.iter().any(|source| matches!(source.place, Place::Riding(_))) {
            self.place_windows(team, tissue);
        }
        for (index, (source, flow)) in self.sources.iter_mut().zip(&mut self.flows).enumerate() {
            *flow = source.begin(time, dt).map_err(|fault| fault.for_key(format_args!("source[{index}]")))?;
        }
        self.balance();
        Ok(())
    }

    fn balance(&mut self) {
        if let Some((drain, flows)) = self.flows.split_last_mut() {
            *drain = -flows.iter().sum::<f64>();
        }
    }

    /// Fills or empties the Windkessels by the step's flows, and by those between them.
    pub fn end(&mut self, time: f64, dt: f64) {
        for (source, flow) in self.sources.iter_mut().zip(&self.flows) {
            let [stored, lag] = source.compliance(time, dt);
            source.stored = stored - lag * flow;
        }
        for link in &self.links {
            if link.ends.iter().all(|&end| self.sources[end].ramp(time) == 1.0) {
                let [from, to] = link.ends;
                [self.sources[from].stored, self.sources[to].stored] =
                    link.step(link.ends.map(|end| self.sources[end].stored), dt);
            }
        }
    }

    /// Each source's name, and whether it has a Windkessel.
    pub fn names(&self) -> impl Iterator<Item = (&str, bool)> {
        self.sources.iter().map(|source| (source.keys.name.as_str(), source.keys.windkessel.is_some()))
    }

    /// The pressure in each source's Windkessel; 0 for one that has none.
    pub fn stored(&self) -> Vec<f64> {
        self.sources.iter().map(|source| source.stored).collect()
    }

    /// The name and the stored pressure of each source that has a Windkessel.
    pub fn windkessels(&self) -> impl Iterator<Item = (&str, f64)> {
        let with_one = self.sources.iter().filter(|source| source.keys.windkessel.is_some());
        with_one.map(|source| (source.keys.name.as_str(), source.stored))
    }

    pub fn restore_windkessel(&mut self, name: &str, stored: f64) {
        for source in self.sources.iter_mut().filter(|source| source.keys.name == name) {
            source.stored = stored;
        }
    }

    /// Puts back the last step's flows, unless the sources are not the same.
    pub fn restore_flows(&mut self, flows: &[f64]) {
        if flows.len() == self.flows.len() {
            self.flows.copy_from_slice(flows);
        }
    }

    /// Goes back to an `earlier` state. The solver is told that the windows may have moved.
    pub fn return_to(&mut self, earlier: &Self) {
        *self = Self { placement: self.placement + 1, ..earlier.clone() };
    }

    /// Sets one number of the source `name`.
    pub fn set(&mut self, name: &str, key: &str, value: f64) -> Result<()> {
        let Some(index) = self.names().position(|(known, _)| known == name) else {
            let hint = suggest(name, self.names().map(|(known, _)| known));
            return Err(Error::input(format!("there is no source `{name}`; {hint}")));
        };
        self.sources[index].set(key, value).map_err(|fault| fault.for_key(format_args!("source.{name}")))?;
        if key.starts_with("windkessel") && !self.links.is_empty() {
            let all: Vec<SourceKeys> = self.sources.iter().map(|source| source.keys.clone()).collect();
            self.links = (0..all.len())
                .filter_map(|from| Link::leaving(from, &all).transpose())
                .collect::<Result<_>>()?;
        }
        // The stored pressure goes on changing, and is saved as it then is.
        if key != Source::STORED_PRESSURE {
            self.changes.retain(|((source, changed), _)| source != name || changed != key);
            self.changes.push(((name.into(), key.into()), value));
        }
        Ok(())
    }

    pub fn changes(&self) -> &Vec<((String, String), f64)> {
        &self.changes
    }

    /// The speed of the fastest fixed-rate source's own jet, for choosing a time step. A formula is tried at `times`.
    pub fn fastest_jet(&self, times: &[f64]) -> f64 {
        let domain = &self.physics.domain;
        let jet = |(source, window): (&Source, &Window)| {
            let heaviest =
                |weights: &Vec<(usize, f64)>| weights.iter().map(|cell| cell.1).fold(0.0, f64::max);
            let peak: f64 = window.0.iter().map(heaviest).product();
            source.greatest_rate(times) * peak * domain.h / domain.cell_volume()
        };
        self.sources.iter().zip(&self.windows).map(jet).fold(0.0, f64::max)
    }
}

impl Sources for Circulation {
    fn windows(&self) -> &[Window] {
        &self.windows
    }

    fn placement(&self) -> u64 {
        self.placement
    }

    fn flows(&self) -> &[f64] {
        &self.flows
    }

    fn responsive(&self) -> bool {
        self.sources.iter().any(|source| source.head.is_some())
    }

    /// Solves (R + M)·Q = P₀ − P*, with pressures measured from the drain's and the drain taking the total flow.
    fn settle(&mut self, free: &[f64], response: &[f64]) {
        let (n, drain) = (self.windows.len(), self.sources.len());
        let m = |i: usize, j: usize| response[i * n + j] + self.viscous[i * n + j];
        let m = |i: usize, j: usize| m(i, j) - m(i, drain) - m(drain, j) + m(drain, drain);
        let (unknown, given): (Vec<usize>, Vec<usize>) =
            (0..drain).partition(|&i| self.sources[i].head.is_some());
        let equation = |&i: &usize| {
            let [pressure, resistance] = self.sources[i].head.unwrap_or_default();
            let known: f64 = given.iter().map(|&j| m(i, j) * self.flows[j]).sum();
            let left = unknown.iter().map(|&j| m(i, j) + if i == j { resistance } else { 0.0 });
            left.chain([pressure - (free[i] - free[drain]) - known]).collect()
        };
        let solved = eliminate(unknown.iter().map(equation).collect());
        unknown.iter().zip(solved).for_each(|(&i, flow)| self.flows[i] = flow);
        self.balance();
    }
}

/// Solves a small system that is symmetric and positive, given as rows that end with their right-hand sides.
///
/// An unknown that the others already determine, as with two sources in one place and no resistance, is zero.
fn eliminate(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let (n, diagonal): (usize, Vec<f64>) =
        (rows.len(), rows.iter().enumerate().map(|(i, row)| row[i]).collect());
    for i in 0..n {
        let scale = if rows[i][i] > 1e-12 * diagonal[i] { 1.0 / rows[i][i] } else { 0.0 };
        let pivot: Vec<f64> = rows[i].iter().map(|value| value * scale).collect();
        for row in &mut rows {
            let factor = row[i];
            row.iter_mut().zip(&pivot).for_each(|(value, pivot)| *value -= factor * pivot);
        }
        rows[i] = pivot;
    }
    rows.into_iter().map(|row| row[n]).collect()
}
