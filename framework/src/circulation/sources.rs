//! Sources and ports, the reservoirs behind them, and the drain that balances them.
//!
//! A reservoir's flow is solved for together with the pressure that it causes. Using the last step's pressure
//! is unstable, and the more so the smaller dt is.

use num_complex::Complex64;

use super::keys::{CirculationKeys, DrainKeys, SourceKeys};
use super::ports::{Harmonics, ProfileKey};
use super::source::Source;
use super::watch::{Place, Watch, profile};
use super::windkessel::Link;
use crate::fluid::{Law, Physics, Profile, Sources, Window};
use crate::input::{require, suggest};
use crate::material::{Points, Site, Tissue};
use crate::pgas::Team;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Circulation {
    physics: Physics,
    /// The sources, and after them the ports.
    sources: Vec<Source>,
    ports: Vec<PortState>,
    links: Vec<Link>,
    watch: Watch,
    /// One for each source, then the drain's if there is a drain.
    windows: Vec<Window>,
    /// Through each window.
    flows: Vec<f64>,
    placement: u64,
    /// The μq/3 in each window for a unit flow through each.
    viscous: Vec<f64>,
    /// The source and key of each number that has been set since the start, and its value.
    changes: Vec<((String, String), f64)>,
}

/// What a port has beyond its drive.
#[derive(Clone, Default)]
struct PortState {
    /// Those of the last step.
    flow: f64,
    pressure: f64,
    harmonics: Harmonics,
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

/// The key of one of the sources and ports, of which the first `in_fluid` are sources.
fn entry(index: usize, in_fluid: usize) -> String {
    if index < in_fluid { format!("source[{index}]") } else { format!("port[{}]", index - in_fluid) }
}

impl Circulation {
    pub fn new(team: &Team, physics: &Physics, keys: &CirculationKeys, tissue: &Tissue) -> Result<Self> {
        let mut watch = Watch::default();
        let mut all = with_sites(&keys.sources, tissue);
        let in_fluid = all.len();
        all.extend(keys.ports.iter().map(|port| port.drive()));
        let mut sources = Vec::new();
        let mut ports = Vec::new();
        let mut links = Vec::new();
        for (index, own) in all.iter().enumerate() {
            let named = |fault: Error| fault.for_key(entry(index, in_fluid));
            if let Some(port) = index.checked_sub(in_fluid) {
                sources.push(Source::of_port(own.clone()).map_err(named)?);
                let is_womersleys = keys.ports[port].profile == Some(ProfileKey::Womersley);
                let harmonics =
                    if is_womersleys { Harmonics::of(own).map_err(named)? } else { Harmonics::default() };
                ports.push(PortState { harmonics, ..Default::default() });
            } else {
                sources.push(Source::new(own.clone(), &mut watch, tissue, &physics.domain).map_err(named)?);
            }
            links.extend(Link::leaving(index, &all).map_err(named)?);
        }
        let remedy = "fluid comes and goes through the open face, so leave the drain out";
        require(keys.drain.is_none() || !physics.domain.has_open_face(), "drain", remedy)?;
        // Where fluid crosses the faces, a drain that no one asked for would hide flows that do not balance.
        let has_drain = keys.drain.is_some() || (in_fluid > 0 && !physics.domain.is_crossed());
        let drain = drain(physics, &keys.drain.clone().unwrap_or_default())
            .map_err(|fault| fault.for_key("drain"))?;
        let windows = vec![drain; in_fluid + usize::from(has_drain)];
        let flows = vec![0.0; windows.len()];
        let mut circulation = Self {
            physics: physics.clone(),
            sources,
            ports,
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

    /// How many of `sources` are not ports.
    fn in_fluid(&self) -> usize {
        self.sources.len() - self.ports.len()
    }

    /// The key of one of [`Circulation::names`].
    pub fn key_of(&self, index: usize) -> String {
        entry(index, self.in_fluid())
    }

    /// The window in which the pressure counts as zero, if there is a drain.
    pub fn drain(&self) -> Option<&Window> {
        self.windows.get(self.in_fluid())
    }

    /// The last step's flow through one of [`Circulation::names`].
    pub fn flow(&self, index: usize) -> f64 {
        index.checked_sub(self.in_fluid()).map_or_else(|| self.flows[index], |port| self.ports[port].flow)
    }

    /// The last step's pressure in it, if it is a port. A source's is to be read from its window.
    pub fn port_pressure(&self, index: usize) -> Option<f64> {
        Some(self.ports[index.checked_sub(self.in_fluid())?].pressure)
    }

    /// Needed after every partition.
    pub fn locate(&mut self, tissue: &Tissue) {
        self.watch.locate(tissue);
    }

    fn place_windows(&mut self, team: &Team, tissue: &Tissue) {
        let [x, _] = self.watch.gather(team, tissue);
        let Physics { domain, solver, .. } = &self.physics;
        let in_fluid = self.in_fluid();
        for (window, source) in self.windows.iter_mut().zip(&self.sources[..in_fluid]) {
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
        let in_fluid = self.in_fluid();
        for (index, source) in self.sources.iter_mut().enumerate() {
            let flow = source.begin(time, dt).map_err(|fault| fault.for_key(entry(index, in_fluid)))?;
            match index.checked_sub(in_fluid) {
                None => self.flows[index] = flow,
                Some(port) => {
                    self.ports[port].flow = flow;
                    self.ports[port].harmonics.turn(source, time);
                }
            }
        }
        self.balance();
        Ok(())
    }

    fn balance(&mut self) {
        let in_fluid = self.in_fluid();
        if let (flows, [drain]) = self.flows.split_at_mut(in_fluid) {
            *drain = -flows.iter().sum::<f64>();
        }
    }

    /// Fills or empties the Windkessels by the step's flows, and by those between them.
    pub fn end(&mut self, time: f64, dt: f64) {
        for index in 0..self.sources.len() {
            let [stored, lag] = self.sources[index].compliance(time, dt);
            self.sources[index].stored = stored - lag * self.flow(index);
        }
        for link in &self.links {
            if link.ends.iter().all(|&end| self.sources[end].ramp(time) == 1.0) {
                let [from, to] = link.ends;
                [self.sources[from].stored, self.sources[to].stored] =
                    link.step(link.ends.map(|end| self.sources[end].stored), dt);
            }
        }
    }

    /// Each source's and port's name, and whether it has a Windkessel.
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

    /// The last step's flow through each window, and then each port's flow and pressure.
    pub fn last_flows(&self) -> Vec<f64> {
        self.flows
            .iter()
            .copied()
            .chain(self.ports.iter().flat_map(|port| [port.flow, port.pressure]))
            .collect()
    }

    /// Puts back [`Circulation::last_flows`], unless the sources are not the same.
    pub fn restore_flows(&mut self, saved: &[f64]) {
        if saved.len() != self.flows.len() + 2 * self.ports.len() {
            return;
        }
        let (flows, ports) = saved.split_at(self.flows.len());
        self.flows.copy_from_slice(flows);
        for (port, saved) in self.ports.iter_mut().zip(ports.as_chunks().0) {
            [port.flow, port.pressure] = *saved;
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
            return Err(Error::input(format!("there is no source or port `{name}`; {hint}")));
        };
        let port = index.checked_sub(self.in_fluid());
        let named = |fault: Error| {
            fault.for_key(format_args!("{}.{name}", if port.is_some() { "port" } else { "source" }))
        };
        if key == "rate" && port.is_some_and(|port| self.ports[port].harmonics.is_used()) {
            return Err(named(Error::input(
                "Womersley's profile needs the whole period's rate; use another profile",
            )));
        }
        self.sources[index].set(key, value).map_err(named)?;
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
            source.greatest_rate(times) * window.heaviest() * domain.h / domain.cell_volume()
        };
        self.sources[..self.in_fluid()].iter().zip(&self.windows).map(jet).fold(0.0, f64::max)
    }

    /// The peak of the fastest parabola that a port's given rate makes, at any of `times`.
    pub fn fastest_port(&self, times: &[f64]) -> f64 {
        let dimension = self.physics.domain.dimension;
        let ports = self.sources[self.in_fluid()..].iter().zip(&self.physics.conditions.ports);
        ports.map(|(drive, port)| 2.0 * drive.greatest_rate(times) / port.area(dimension)).fold(0.0, f64::max)
    }

    /// The shortest time over which a source or a port is ramped up; infinite if none is.
    pub fn shortest_ramp(&self) -> f64 {
        let ramps = self.sources.iter().filter_map(|source| source.keys.ramp);
        ramps.filter(|&ramp| ramp > 0.0).fold(f64::INFINITY, f64::min)
    }

    /// The pressure of each reservoir at `time`, and of each Windkessel now.
    pub fn pressures_behind(&self, time: f64) -> impl Iterator<Item = f64> {
        self.sources.iter().filter_map(move |source| source.pressure_behind(time))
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
        let n = self.windows.len();
        let drain = self.sources.len();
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

    fn laws(&self) -> Vec<Law> {
        let law = |(index, source): (usize, &Source)| match source.head {
            Some([pressure, resistance]) => Law::Head { pressure, resistance },
            None => Law::Flow(self.flow(index)),
        };
        let mut laws: Vec<Law> = self.sources.iter().enumerate().map(law).collect();
        if self.drain().is_some() {
            laws.insert(self.in_fluid(), Law::Head { pressure: 0.0, resistance: 0.0 });
        }
        laws
    }

    fn harmonics(&self, port: usize) -> &[Complex64] {
        &self.ports[port].harmonics.now
    }

    fn accept(&mut self, flows: &[f64], pressures: &[f64]) {
        let windows = self.flows.len();
        self.flows.copy_from_slice(&flows[..windows]);
        for (index, port) in (windows..).zip(&mut self.ports) {
            port.flow = flows[index];
            port.pressure = pressures[index];
        }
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
