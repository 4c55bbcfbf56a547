//! What joins the fluid to the world outside it: sources and their reservoirs, taps, meters and gauges.

mod gauges;
mod instruments;
mod keys;
mod loads;
mod ports;
mod rings;
mod source;
mod sources;
mod surfaces;
mod survey;
mod watch;
mod windkessel;

pub(crate) use instruments::Instruments;
pub(crate) use keys::{CirculationKeys, DrainKeys, LoadKeys, SourceKeys, SurfaceKeys, TapKeys};
pub(crate) use loads::Loads;
pub(crate) use ports::{PortKeys, ProfileKey};
pub(crate) use sources::Circulation;
pub(crate) use survey::survey;
