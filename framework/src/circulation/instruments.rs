//! Taps, flow meters and volume gauges. Each rank sums its own part, and one reduction serves them all.

use super::gauges::Gauges;
use super::keys::{CirculationKeys, TapKeys};
use super::sources::Circulation;
use super::surfaces::Meter;
use super::watch::{Place, Watch, profile};
use crate::coupling::Coupler;
use crate::domain::AXES;
use crate::fluid::{Fluid, Physics, Profile, Sources, Window};
use crate::input::{require, require_positive};
use crate::material::{Tissue, check_name};
use crate::pgas::{Team, share};
use crate::{Domain, Error, Result, Vec3};

struct Tap {
    place: Place,
    profiles: [Profile; 3],
    velocity: bool,
}

impl Tap {
    fn new(keys: &TapKeys, watch: &mut Watch, tissue: &Tissue, domain: &Domain) -> Result<Self> {
        let mut profiles = [profile(domain, keys.radius)?; 3];
        if let Some(size) = &keys.size {
            require(keys.radius.is_none(), "size", "give a `size` or a `radius`, not both")?;
            let lengths = domain.read_vector(size, "size")?;
            size.iter().try_for_each(|&length| require_positive(length, "size"))?;
            require(
                lengths.cmple(domain.size() * (1.0 + 1e-9)).all(),
                "size",
                "must be no larger than the box",
            )?;
            profiles = lengths.to_array().map(Profile::Span);
        }
        let place = watch.place(tissue, domain, (&keys.position, &keys.structure, &keys.points))?;
        Ok(Self { place, profiles, velocity: keys.velocity })
    }
}

pub(crate) struct Instruments {
    physics: Physics,
    watch: Watch,
    taps: Vec<Tap>,
    meters: Vec<Meter>,
    gauges: Gauges,
    /// The name of each reading, in the order of [`Instruments::read`].
    pub columns: Vec<String>,
}

/// The names of the readings, as they are claimed.
#[derive(Default)]
struct Columns(Vec<String>);

impl Columns {
    fn add(&mut self, name: &str, quantities: &[impl AsRef<str>]) -> Result<()> {
        for quantity in quantities {
            let column = format!("{name}.{}", quantity.as_ref());
            let remedy = format_args!("two instruments would report `{column}`; rename one");
            require(!self.0.contains(&column), "name", remedy)?;
            self.0.push(column);
        }
        Ok(())
    }
}

/// Makes something of each entry of a case's `list`, naming the entry that fails.
fn each<K, T>(list: &str, entries: &[K], mut make: impl FnMut(&K) -> Result<T>) -> Result<Vec<T>> {
    let named = |(index, keys): (usize, &K)| {
        make(keys).map_err(|fault: Error| fault.for_key(format_args!("{list}[{index}]")))
    };
    entries.iter().enumerate().map(named).collect()
}

impl Instruments {
    pub fn new(
        team: &Team,
        physics: &Physics,
        keys: &CirculationKeys,
        circulation: &Circulation,
        tissue: &Tissue,
    ) -> Result<Self> {
        let domain = &physics.domain;
        let mut watch = Watch::default();
        let mut columns = Columns::default();
        for (index, (source, stores)) in circulation.names().enumerate() {
            let quantities = &["pressure", "flow", "stored_pressure"][..2 + usize::from(stores)];
            columns.add(source, quantities).map_err(|fault| fault.for_key(circulation.key_of(index)))?;
        }
        let taps = each("tap", &keys.taps, |keys| {
            let mut quantities = vec!["pressure".to_owned()];
            if keys.velocity {
                quantities.extend(AXES[..domain.dimension].iter().map(|axis| format!("velocity_{axis}")));
            }
            columns.add(&keys.name, &quantities)?;
            check_name(&keys.name)?;
            Tap::new(keys, &mut watch, tissue, domain)
        })?;
        let meters = each("meter", &keys.meters, |keys| {
            check_name(&keys.name)?;
            columns.add(&keys.name, &["flow"])?;
            let (arity, slots) = watch.add(tissue, &keys.structure, &keys.points)?;
            Meter::new(domain.dimension, arity, slots).map_err(|fault| fault.for_key("points"))
        })?;
        let mut gauges = Gauges::new(domain);
        each("gauge", &keys.gauges, |keys| {
            check_name(&keys.name)?;
            columns.add(&keys.name, &["volume"])?;
            gauges.add(team, tissue, keys)
        })?;
        let mut instruments =
            Self { physics: physics.clone(), watch, taps, meters, gauges, columns: columns.0 };
        instruments.locate(team, tissue);
        Ok(instruments)
    }

    /// Needed after every partition.
    pub fn locate(&mut self, team: &Team, tissue: &Tissue) {
        self.watch.locate(tissue);
        self.gauges.locate(team, tissue);
    }

    pub fn needs_pressure(&self) -> bool {
        self.columns.iter().any(|column| column.ends_with(".pressure"))
    }

    /// Every reading. `probe` is a coupler that nothing else needs meanwhile.
    pub fn read(
        &self,
        team: &Team,
        fluid: &dyn Fluid,
        circulation: &Circulation,
        tissue: &Tissue,
        probe: &mut Coupler,
    ) -> Vec<f64> {
        let Physics { domain, solver, .. } = &self.physics;
        let motion = self.watch.gather(team, tissue);
        // What all ranks know alike is counted by the leader alone.
        let known = |value: f64| if team.leads() { value } else { 0.0 };
        let absolute =
            |window: &Window| window.average(fluid.pressure()) + known(circulation.viscous_pressure(window));
        let zero = circulation.drain().map_or(0.0, absolute);
        let stored = circulation.stored();
        let mut parts = Vec::new();
        for (index, (_, stores)) in circulation.names().enumerate() {
            parts.push(match circulation.port_pressure(index) {
                Some(pressure) => known(pressure),
                None => absolute(&circulation.windows()[index]) - zero,
            });
            parts.push(known(circulation.flow(index)));
            if stores {
                parts.push(known(stored[index]));
            }
        }
        for tap in &self.taps {
            let window = |c: Option<usize>| {
                Window::new(domain, tap.place.centre(&motion[0]), tap.profiles, solver.offset(c))
            };
            parts.push(absolute(&window(None)) - zero);
            if tap.velocity {
                parts.extend(fluid.velocity().iter().enumerate().map(|(c, u)| window(Some(c)).average(u)));
            }
        }
        parts.extend(self.flows(team, fluid, &motion, probe));
        let before_gauges = parts.len();
        parts.extend(self.gauges.partial_sums(team, tissue));
        team.sum(&mut parts);
        let of_gauges = parts.split_off(before_gauges);
        parts.extend(self.gauges.volumes(&of_gauges));
        parts
    }

    /// This rank's share of the flow through each meter, relative to the meter.
    ///
    /// The velocity is interpolated as for the structures, so that these flows account for their change of volume.
    fn flows(
        &self,
        team: &Team,
        fluid: &dyn Fluid,
        motion: &[Vec<Vec3>; 2],
        probe: &mut Coupler,
    ) -> Vec<f64> {
        let domain = &self.physics.domain;
        let mut facets = Vec::new();
        let mut meter_of = Vec::new();
        for (index, meter) in self.meters.iter().enumerate() {
            meter.facets(domain.dimension, domain.h, motion, &mut facets);
            meter_of.resize(facets.len(), index);
        }
        let own = share(facets.len(), team.ranks(), team.rank());
        let mut flows = vec![0.0; self.meters.len()];
        if !flows.is_empty() {
            let x: Vec<Vec3> = facets[own.clone()].iter().map(|facet| facet.position).collect();
            for (index, u) in own.zip(probe.sample(team, fluid.velocity(), x)) {
                flows[meter_of[index]] += (u - facets[index].velocity).dot(facets[index].area);
            }
        }
        flows
    }
}
