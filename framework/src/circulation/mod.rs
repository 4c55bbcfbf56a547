//! What joins the fluid to the world outside it: sources and their reservoirs, taps, meters and gauges.

mod instruments;
mod keys;
mod sources;
mod surfaces;
mod watch;
mod windkessel;

pub(crate) use instruments::Instruments;
pub(crate) use keys::{CirculationKeys, DrainKeys, SourceKeys, SurfaceKeys, TapKeys};
pub(crate) use sources::Circulation;
