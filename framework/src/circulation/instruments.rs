//! Taps, flow meters and volume gauges. Each rank sums its own part, and one reduction serves them all.

use super::keys::{CirculationKeys, SurfaceKeys, TapKeys};
use super::sources::Circulation;
use super::surfaces::{Gauge, Meter};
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
        check_name(&keys.name)?;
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
    gauges: Vec<Gauge>,
    /// The name of each reading, in the order of [`Instruments::read`].
    pub columns: Vec<String>,
}

impl Instruments {
    pub fn new(
        physics: &Physics,
        keys: &CirculationKeys,
        circulation: &Circulation,
        tissue: &Tissue,
    ) -> Result<Self> {
        let domain = &physics.domain;
        let mut watch = Watch::default();
        let mut columns = Vec::new();
        let mut name = |name: &str, quantity: &str| {
            let column = format!("{name}.{quantity}");
            require(
                !columns.contains(&column),
                "name",
                format_args!("two instruments would report `{column}`; rename one"),
            )?;
            columns.push(column);
            Ok(())
        };
        let entry = |list: &'static str, index: usize| {
            move |fault: Error| fault.for_key(format_args!("{list}[{index}]"))
        };
        for (index, (source, stores)) in circulation.names().enumerate() {
            let quantities = &["pressure", "flow", "stored_pressure"][..2 + usize::from(stores)];
            quantities
                .iter()
                .try_for_each(|quantity| name(source, quantity))
                .map_err(|fault: Error| fault.for_key(circulation.key_of(index)))?;
        }
        let mut taps = Vec::new();
        for (index, keys) in keys.taps.iter().enumerate() {
            let velocities = AXES[..domain.dimension]
                .iter()
                .filter(|_| keys.velocity)
                .map(|axis| format!("velocity_{axis}"));
            let named = ["pressure".into()]
                .into_iter()
                .chain(velocities)
                .try_for_each(|quantity| name(&keys.name, &quantity));
            taps.push(
                named
                    .and_then(|()| Tap::new(keys, &mut watch, tissue, domain))
                    .map_err(entry("tap", index))?,
            );
        }
        let mut surface = |keys: &SurfaceKeys, quantity: &str| {
            check_name(&keys.name).and_then(|()| name(&keys.name, quantity))?;
            watch.add(tissue, &keys.structure, &keys.points)
        };
        let mut meters = Vec::new();
        let mut gauges = Vec::new();
        let at_points = |fault: Error| fault.for_key("points");
        for (index, keys) in keys.meters.iter().enumerate() {
            let meter = surface(keys, "flow")
                .and_then(|(arity, slots)| Meter::new(domain.dimension, arity, slots).map_err(at_points));
            meters.push(meter.map_err(entry("meter", index))?);
        }
        for (index, keys) in keys.gauges.iter().enumerate() {
            let gauge = surface(keys, "volume")
                .and_then(|(arity, slots)| Gauge::new(domain.dimension, arity, slots).map_err(at_points));
            gauges.push(gauge.map_err(entry("gauge", index))?);
        }
        watch.locate(tissue);
        Ok(Self { physics: physics.clone(), watch, taps, meters, gauges, columns })
    }

    /// Needed after every partition.
    pub fn locate(&mut self, tissue: &Tissue) {
        self.watch.locate(tissue);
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
            parts.extend(
                fluid
                    .velocity()
                    .iter()
                    .enumerate()
                    .filter(|_| tap.velocity)
                    .map(|(c, u)| window(Some(c)).average(u)),
            );
        }
        parts.extend(self.flows(team, fluid, &motion, probe));
        parts.extend(self.gauges.iter().map(|gauge| known(gauge.volume(&motion[0]))));
        team.sum(&mut parts);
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
